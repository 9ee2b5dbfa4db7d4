"""The recipe ``standard`` on Bonn D against E, with frozen networks."""

from collections.abc import Iterator

import eeg2img
from benchmarks._data import imagenet_weights

_ENCODERS = ("tqwt", "scalogram", "spectrogram", "waveform")
_BACKBONES = ("efficientnetv2-b0", "resnet50-a1", "xception")
_LEAST_ACCURACY, _BEST_ACCURACY = 0.96, 0.98


def run() -> Iterator[str]:
    grid = {"backbone": list(_BACKBONES), "encoder": list(_ENCODERS)}
    weights = {"xception": imagenet_weights("xception")}
    study = eeg2img.compare("standard", _windows(), grid, weights=weights)
    accuracy = study.frame()["accuracy"]
    yield f"\n{study.to_markdown('encoder', 'backbone')}\n{study.describe_best()}"
    yield f"Every pair at {_LEAST_ACCURACY:.0%}: {_verdict(accuracy.min() >= _LEAST_ACCURACY)}"
    yield f"The best at {_BEST_ACCURACY:.0%}: {_verdict(accuracy.max() >= _BEST_ACCURACY)}"


def _windows() -> eeg2img.Windows:
    return eeg2img.load("bonn:D-E").windows(1024)


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
