"""The default recipe and its baselines on Bonn and UCI, under each split."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import eeg2img

_FIVE = "A-B-C-D-E"


def run() -> Iterator[str]:
    yield "| Data | Split | fusion | Its seeds | Line length | Features, SVM | Random weights |"
    yield "|---|---|--:|---|--:|--:|--:|"
    for task in ("D-E", _FIVE):
        windows = eeg2img.load(f"bonn:{task}").windows(1024)
        for split in ("window", "record", "related"):
            honest = split != "window"
            fusion = _accuracies("fusion", windows, split, 3 if honest else 1)
            others = [
                _accuracies(name, windows, split, len(fusion))
                for name in ("line-length", "features")
            ]
            random = (
                f"{_accuracies('fusion', windows, split, 1, weights=None)[0]:.2f}" if honest else ""
            )
            cells = [f"{np.mean(fusion):.2f}", ", ".join(f"{score:.2f}" for score in fusion)]
            cells += [*(f"{np.mean(scores):.2f}" for scores in others), random]
            yield f"| {windows.source} | {split} | {' | '.join(cells)} |"
    metrics = eeg2img.evaluate("fusion", eeg2img.load(f"uci:{_FIVE}").windows(), "window").metrics
    fusion_score, baseline = (
        f"{100 * scores['accuracy']:.2f}" for scores in (metrics, metrics["baseline"])
    )
    yield f"| {metrics['data']} | window | {fusion_score} | {fusion_score} | {baseline} | | |"


def _accuracies(
    recipe: str, windows: eeg2img.Windows, split: str, n_seeds: int, **overrides: Any
) -> list[float]:
    results = (
        eeg2img.evaluate(recipe, windows, split, seed=seed, **overrides) for seed in range(n_seeds)
    )
    return [100 * result.metrics["accuracy"] for result in results]
