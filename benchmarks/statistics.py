"""Whether the study's intervals, tests and correction hold, on simulated predictions with a known truth."""

import time
from collections.abc import Callable, Iterator
from math import comb

import numpy as np
import pandas as pd
from scipy.stats import norm

import eeg2img
from eeg2img.evaluation import LEVEL, Scorer, estimate
from eeg2img.evaluation._significance import differences, luck_of_winner

_RUNS, _RUNS_CORRECTED = 400, 100  # the correction takes most of the time
_SIZES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "equal": lambda _, n_groups: np.full(n_groups, 8),
    # The largest of 200 groups is typically 400 times the smallest.
    "very unequal": lambda rng, n_groups: np.ceil(rng.lognormal(2.5, 1.2, n_groups)).astype(int),
}
# Shares in the variance of a window's difficulty: its group's, its own, and the same for one variant.
_GROUP, _WINDOW, _GROUP_IN_VARIANT, _WINDOW_IN_VARIANT = 0.35, 0.35, 0.05, 0.25

Study = tuple[list[Scorer], np.ndarray, np.ndarray]  # scorers, groups and true accuracies


def with_accuracies(rng: np.random.Generator, sizes: np.ndarray, truths: np.ndarray) -> Study:
    """Variants that find the same groups and windows hard, though not quite the same."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    y, n_variants = rng.integers(2, size=len(groups)), len(truths)
    difficulty = (
        _GROUP**0.5 * rng.normal(size=len(sizes))[groups]
        + _WINDOW**0.5 * rng.normal(size=len(y))
        + _GROUP_IN_VARIANT**0.5 * rng.normal(size=(n_variants, len(sizes)))[:, groups]
        + _WINDOW_IN_VARIANT**0.5 * rng.normal(size=(n_variants, len(y)))
    )
    predicted = np.where(difficulty < norm.ppf(truths)[:, None], y, 1 - y)
    return [Scorer(y, np.eye(2)[labels]) for labels in predicted], groups, truths


def with_nothing_to_learn(rng: np.random.Generator, sizes: np.ndarray, n_variants: int) -> Study:
    """Ridge regression that is really cross-validated, on groups whose labels mean nothing."""
    n_groups, groups = len(sizes), np.repeat(np.arange(len(sizes)), sizes)
    labels, fold_of, scorers = rng.integers(2, size=n_groups), np.arange(n_groups) % 4, []
    for _ in range(n_variants):
        X, weights = rng.normal(size=(n_groups, 30)), np.empty((n_groups, 30))
        for fold in range(4):
            seen = fold_of != fold
            covariance = X[seen].T @ X[seen] + 30 * np.eye(30)
            weights[~seen] = np.linalg.solve(covariance, X[seen].T @ (labels[seen] - 0.5))
        noise = 0.2 * rng.normal(size=len(groups)) * np.linalg.norm(weights, axis=1)[groups]
        predicted = (X * weights).sum(axis=1)[groups] + noise > 0
        scorers.append(Scorer(labels[groups], np.eye(2)[predicted.astype(int)]))
    return scorers, groups, np.full(n_variants, 0.5)


def judged(
    scorers: list[Scorer], groups: np.ndarray, truths: np.ndarray, corrects: bool = False
) -> dict[str, float]:
    """What the table of one study got right and wrong, against its best variant."""
    estimates = [estimate([scorer], groups, True)["accuracy"] for scorer in scorers]
    best = int(np.argmax([variant.score for variant in estimates]))
    low, high = estimates[-1].interval() or (0, 1)
    pair = differences(estimates[-1:], estimates[0])
    table = differences(estimates, estimates[best], comb(len(estimates), 2))
    error = luck = np.nan
    if corrects:
        error = estimates[best].score - truths[best]
        luck = luck_of_winner([[scorer] for scorer in scorers], best, groups, "accuracy", 0)
    return {
        "score covered": low <= truths[-1] <= high,
        "difference covered": pair.low[0] <= truths[-1] - truths[0] <= pair.high[0],
        "false positive": (table.p[truths >= truths[best]] < LEVEL).any(),
        "found": table.p[-1] < LEVEL,
        "plain error": error,
        "corrected error": error - luck,
    }


def run() -> Iterator[str]:
    rng = np.random.default_rng(1)
    yield (
        "| Groups | Variants | Truth | Score covered | Difference covered | False positives "
        "| Last found worse | Winner's error | Corrected | |"
    )
    yield "|---|--:|---|--:|--:|--:|--:|--:|--:|---|"
    designs = [(20, 2), (20, 50), (200, 2), (200, 50)]
    for kind, (n_groups, n_variants), truth in (
        (kind, design, truth)
        for kind in _SIZES
        for design in designs
        for truth in ("all 50", "all 85", "all 97", "85, the last 75")
    ):
        truths = np.full(n_variants, int(truth.removeprefix("all ")[:2]) / 100)
        truths[-1] -= 0.1 if "last" in truth else 0
        runs = pd.DataFrame(
            judged(*with_nothing_to_learn(rng, sizes, n_variants), corrects)
            if truth == "all 50"
            else judged(*with_accuracies(rng, sizes, truths), corrects)
            for corrects in np.arange(_RUNS) < _RUNS_CORRECTED
            for sizes in [_SIZES[kind](rng, n_groups)]
        )
        means = 100 * runs.mean()
        holds = means.iloc[:2].min() >= 92 and means["false positive"] <= 5
        holds &= "last" not in truth or n_groups < 200 or means["found"] >= 80
        rates = " | ".join(f"{rate:.1f}" for rate in means.iloc[:4])
        errors = [
            f"{100 * runs[name].mean():+.2f}, {100 * runs[name].abs().mean():.2f}"
            for name in ("plain error", "corrected error")
        ]
        verdict = "met" if holds else "MISSED"
        yield f"| {n_groups} {kind} | {n_variants} | {truth} | {rates} | {' | '.join(errors)} | {verdict} |"
    yield "\nAll in %. An error is the mean, and then the mean size, of a score less its truth."
    yield _time_of_printing()


def _time_of_printing() -> str:
    rng, y = np.random.default_rng(0), np.arange(800) // 4 % 2
    X = np.exp(rng.normal(0.5 * y, 0.3))[:, None] * rng.normal(size=(800, 256))
    windows = eeg2img.Windows(X, y, sfreq=128, records=(np.arange(800) // 4).astype(str))
    grid = {"preprocessing": [{"bandpass": [None, 10 + hertz]} for hertz in range(40)]}
    study, start = eeg2img.compare("line-length", windows, grid), time.perf_counter()
    repr(study)
    seconds = time.perf_counter() - start
    return f"Printing 40 variants on 200 groups takes {seconds:.2f} s: {'met' if seconds < 2 else 'MISSED'}"
