"""The recipe ``standard`` on Bonn D against E: frozen networks, fine-tuning, and where its maps point."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import eeg2img
from benchmarks._data import imagenet_weights
from benchmarks.pointing import seizures

_LEAST_FOCUS = {"tqwt": 0.6, "scalogram": 0.6, "spectrogram": 0.75, "waveform": 0.75}
_BACKBONES = ("efficientnetv2-b0", "resnet50-a1", "xception")
_LEAST_ACCURACY, _BEST_ACCURACY = 0.96, 0.98
_TRAININGS: dict[str, dict[str, Any]] = {
    "head": {},
    "upper": {"trainable": "upper"},
    "upper, augmented": {"trainable": "upper", "augment": ["shift", "polarity"]},
    "lower": {"trainable": "lower"},
    "all": {"trainable": "all"},
    "all, from random weights": {"trainable": "all", "weights": None},
}


def run() -> Iterator[str]:
    for part in (focus, frozen, fine_tuned):
        yield from part()


def focus() -> Iterator[str]:
    yield "| Encoder | Share of the map on a spliced seizure | Target |\n|---|--:|---|"
    for encoder, target in _LEAST_FOCUS.items():
        new = partial(eeg2img.Detector, "standard", encoder=encoder)
        share = seizures(new, np.random.default_rng(0))["focus"]
        yield f"| {encoder} | {share:.2f} | {_verdict(share >= target)} |"


def frozen() -> Iterator[str]:
    grid = {"backbone": list(_BACKBONES), "encoder": list(_LEAST_FOCUS)}
    weights = {"xception": imagenet_weights("xception")}
    study = eeg2img.compare("standard", _windows(), grid, weights=weights)
    accuracy = study.frame()["accuracy"]
    yield f"\n{study.to_markdown('encoder', 'backbone')}\n{study.describe_best()}"
    yield f"Every pair at {_LEAST_ACCURACY:.0%}: {_verdict(accuracy.min() >= _LEAST_ACCURACY)}"
    yield f"The best at {_BEST_ACCURACY:.0%}: {_verdict(accuracy.max() >= _BEST_ACCURACY)}"


def fine_tuned() -> Iterator[str]:
    yield "\n| Layers that train | Accuracy | Folds undone | No worse than the head |"
    yield "|---|--:|--:|---|"
    windows, accuracies = _windows(), {}
    for name, settings in _TRAININGS.items():
        result = eeg2img.evaluate("standard", windows, folds=3, **settings)
        accuracies[name], (low, high) = result.metrics["accuracy"], result.interval()
        verdict = "" if "weights" in settings else _verdict(accuracies[name] >= accuracies["head"])
        score = f"{100 * accuracies[name]:.2f} ({100 * low:.1f}-{100 * high:.1f})"
        yield f"| {name} | {score} | {result.n_undone} | {verdict} |"


def _windows() -> eeg2img.Windows:
    return eeg2img.load("bonn:D-E").windows(1024)


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
