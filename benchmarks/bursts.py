"""How often a map peaks on a burst that was planted in real Bonn background."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import eeg2img
from eeg2img.datasets import planted_bursts
from eeg2img.scoring import make_folds

_ENTRIES: dict[str, dict[str, Any]] = {
    "finetune": {"start": "random", "validation": 0},
    "fusion": {},
}


def run() -> Iterator[str]:
    background = eeg2img.load("bonn:A-B-C-D").windows(1024)
    yield "Simulated bursts in Bonn A to D, 100 windows of unseen records. ImageNet weights.\n"
    yield "| Recipe | Seed | Method | Found | Deletion (random map) | Insertion (random map) |"
    yield "|---|--:|---|--:|--:|--:|"
    for recipe, seed in (("finetune", 0), ("finetune", 1), ("finetune", 2), ("fusion", 0)):
        rng, unseen = (
            np.random.default_rng(seed),
            make_folds(background, "record", 5, seed).fold_of == 0,
        )
        (training, _), (test, truth) = (
            planted_bursts(
                into=background[rng.permutation(np.flatnonzero(rows))[:200]],
                seed=100 + 2 * seed + n,
            )
            for n, rows in enumerate((~unseen, unseen))
        )
        detector = eeg2img.Detector(recipe, seed=seed, **_ENTRIES[recipe]).fit(training)
        for method in ("gradcam", "exact"):
            found = _found(detector.explain(test[1::2], method, target="burst"), *truth[1::2].T)
            areas = detector.faithfulness(test[1:33:2], method).areas
            cells = (
                f"{areas[kind]:.2f} ({areas[f'random {kind}']:.2f})"
                for kind in ("deletion", "insertion")
            )
            yield f"| {recipe} | {seed} | {method} | {found} | {' | '.join(cells)} |"


def _found(
    explanation: eeg2img.Explanation, start: np.ndarray, end: np.ndarray, hertz: np.ndarray
) -> int:
    """How many maps have their highest pixel inside the burst, and within half an octave of it."""
    maps, axes = explanation.maps[:, 0, 0], explanation.axes[0]
    rows, columns = np.unravel_index(maps.reshape(len(maps), -1).argmax(axis=1), maps.shape[1:])
    times, octaves = axes.times[rows, columns], np.log2(axes.frequencies[rows] / hertz)
    return int(np.sum((start <= times) & (times <= end) & (np.abs(octaves) <= 0.5)))
