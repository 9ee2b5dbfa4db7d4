"""Learning curves on five Bonn classes: labels for ranked windows, against labels for random ones."""

from collections.abc import Iterator

import numpy as np

import eeg2img
from eeg2img.evaluation import make_folds

_SEEDS, _ROUNDS, _PER_ROUND = 5, 6, 50
_RECIPE = eeg2img.Recipe.load("transfer")


def run() -> Iterator[str]:
    windows = eeg2img.load("bonn:A-B-C-D-E").windows(1024)
    curves = 100 * np.array(
        [[_curve(windows, seed, ranked) for seed in range(_SEEDS)] for ranked in (False, True)]
    )
    yield f"{windows.source}, a fifth of the records held out, {_SEEDS} seeds. {_RECIPE.caption}.\n"
    yield "| Labels | Random | Ranked | Gain, lowest to highest seed |\n|--:|--:|--:|--:|"
    for number, (random, ranked) in enumerate(curves.transpose(2, 0, 1), start=1):
        gain = f"{min(ranked - random):+.1f} to {max(ranked - random):+.1f}"
        yield f"| {number * _PER_ROUND} | {random.mean():.1f} | {ranked.mean():.1f} | {gain} |"


def _curve(windows: eeg2img.Windows, seed: int, ranked: bool) -> list[float]:
    held_out = make_folds(windows, "record", 5, seed).fold_of == 0
    pool, test = windows[~held_out], windows[held_out]
    order = np.random.default_rng(seed).permutation(len(pool))
    labelled, accuracies = np.isin(np.arange(len(pool)), order[:_PER_ROUND]), []
    for _ in range(_ROUNDS):
        detector = eeg2img.Detector(_RECIPE, seed=seed).fit(pool[labelled])
        accuracies.append(np.mean(detector.predict(test) == test.y))
        waiting = order[~labelled[order]]
        if ranked:
            waiting = waiting[eeg2img.rank_for_review(detector, pool[waiting], _PER_ROUND).rows]
        labelled[waiting[:_PER_ROUND]] = True
    return accuracies
