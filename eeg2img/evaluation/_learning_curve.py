"""Accuracy against the number of training records, with pretrained and with random weights."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img import report
from eeg2img._utils import counted
from eeg2img.data import Dataset, Windows
from eeg2img.evaluation._controls import with_random_weights
from eeg2img.evaluation._cross_validation import resolve
from eeg2img.evaluation._curve import Curve
from eeg2img.evaluation._fold import Fold, finish
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import make_folds
from eeg2img.evaluation._uncertainty import estimate
from eeg2img.evaluation._variants import CONTROLS
from eeg2img.recipe import RecipeLike
from transfer._utils import check_count, check_limit

_USUAL_SIZES, _MOST_REPEATS = (2, 5, 20), 100
_PRETRAINED, _RANDOM = CONTROLS[:2]


def learning_curve(
    recipe: RecipeLike,
    windows: Windows | Dataset,
    sizes: Sequence[int] | None = None,
    *,
    repeats: int = 3,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Curve:
    """Cross-validate a recipe on few training records, with its pretrained weights and with random ones.

    The test folds are those of :func:`evaluate`, whatever the size. Both models get the same records.
    ``frame()`` has the columns ``model``, ``size``, ``accuracy``, ``low`` and ``high``.

    Parameters
    ----------
    recipe, windows, split, folds, seed, checkpoint, **overrides
        As for :func:`evaluate`.
    sizes : list of int, optional
        Training records of each class; by default 2, 5 and 20, as far as the data has them. Records
        are drawn whole, and one that holds several classes counts for each.
    repeats : int
        How often the records are drawn anew. The scores are means over these draws.
    """
    check_count("repeats", repeats)
    check_limit("repeats", repeats, _MOST_REPEATS)
    pretrained, windows = resolve(recipe, windows, overrides)
    recipes = {_PRETRAINED: pretrained, _RANDOM: with_random_weights(pretrained)}
    division = make_folds(windows, split, folds, seed)
    tests = [division.fold_of == n for n in range(division.fold_of.max() + 1)]
    sizes, windows = _checked(sizes, windows, tests), pretrained.prepare(windows)
    drawn = {
        size: [[_drawn(windows, ~test, size, [seed, n]) for test in tests] for n in range(repeats)]
        for size in sizes
    }
    due = {
        (model, size): [
            [
                Fold(one, windows, division.groups, test, seed, training=training)
                for test, training in zip(tests, draw, strict=True)
            ]
            for draw in drawn[size]
        ]
        for model, one in recipes.items()
        for size in sizes
    }
    pretrained.new_model(windows.sfreq, seed).try_out(windows)
    finish([fold for runs in due.values() for run in runs for fold in run], checkpoint, False)
    results = {key: [Result(windows, division, run) for run in runs] for key, runs in due.items()}
    first = results[_PRETRAINED, sizes[-1]][0]
    scores = {
        key: estimate([result.scorer for result in runs], first.groups, True)["accuracy"]
        for key, runs in results.items()
    }
    rows = [(*key, one.score, *(one.interval() or [math.nan] * 2)) for key, one in scores.items()]
    table = pd.DataFrame(rows, columns=["model", "size", "accuracy", "low", "high"])
    caption = (
        f"{first.caption} It stands beside the same network with random initial weights. Sizes are "
        f"training records of each class, and scores are means of {counted(repeats, 'draw')}."
    )
    caption = " ".join([caption, *report.caveats(first.warnings)])
    label = report.labels_of(windows, recipes.values())
    finding = " ".join(report.describe_learning(scores, sizes, repeats))
    return Curve("learning-curve", label, table, report.learning_curve_figure, caption, finding)


def _checked(
    sizes: Sequence[int] | None, windows: Windows, tests: Sequence[np.ndarray]
) -> list[int]:
    if "" in windows.records:
        raise ValueError(
            "A learning curve draws whole records, so each window's record must be known."
        )
    most, scarcest = min(
        (len(set(windows.records[~test & (windows.labels == name)])), name)
        for test in tests
        for name in windows.classes
    )
    if sizes is None:
        return sorted({min(size, most) for size in _USUAL_SIZES})
    listed = np.atleast_1d(sizes).tolist()
    for size in listed or [None]:
        check_count("a size", size)
        if size > most:
            raise ValueError(
                f"The size {size} is larger than the data: one fold has only "
                f"{counted(most, 'training record')} of the class {scarcest}."
            )
    return sorted(set(listed))


def _drawn(windows: Windows, allowed: np.ndarray, size: int, seeds: list[int]) -> np.ndarray:
    """The windows of ``size`` records of each class. With the same seeds, a larger size adds to them."""
    records = np.random.default_rng(seeds).permutation(np.unique(windows.records[allowed]))
    chosen = [
        records[np.isin(records, windows.records[allowed & (windows.labels == name)])][:size]
        for name in windows.classes
    ]
    return allowed & np.isin(windows.records, np.concatenate(chosen))
