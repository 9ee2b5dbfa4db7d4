"""Training on some windows and scoring on the others."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._detector import Detector
from eeg2img._recipe import Recipe
from eeg2img._windows import Windows
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import assign_folds, default_split, groups_for
from transfer._progress import progress
from transfer._sharing import shared_features

RecipeLike = str | Path | Mapping[str, Any] | Recipe


def evaluate(
    recipe: RecipeLike,
    windows: Windows,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    **overrides: Any,
) -> Result:
    """Cross-validate a recipe. Each fold learns everything, scaling too, from its own training part.

    Parameters
    ----------
    recipe : str, path, dict or Recipe
    windows : Windows
    split : {"record", "window"}, optional
        What stays together. ``"window"`` is what many papers do, and inflates the scores.
    folds : int
    seed : int
        Fixes the folds and the training.
    **overrides
        Entries of the recipe to replace.
    """
    return _run(Recipe.load(recipe, **overrides), windows, split, folds, range(folds), seed)


def holdout(
    recipe: RecipeLike,
    windows: Windows,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    **overrides: Any,
) -> Result:
    """Train once, and score on one part in ``folds``: the first fold of :func:`evaluate`.

    The detector is ``result.detectors[0]``.
    """
    return _run(Recipe.load(recipe, **overrides), windows, split, folds, [0], seed)


def _run(
    recipe: Recipe,
    windows: Windows,
    split: str | None,
    folds: int,
    tested: Sequence[int],
    seed: int,
) -> Result:
    if not isinstance(windows, Windows):
        raise TypeError(
            f"Evaluation takes Windows, such as data.windows(1024), not {type(windows).__name__}."
        )
    detectors = [Detector(recipe, seed=seed) for _ in tested]
    split = split or default_split(windows)
    groups = groups_for(windows, split)
    fold_of = assign_folds(windows, groups, split, folds, seed)
    tables = []
    with shared_features():
        for fold, detector in progress(
            list(zip(tested, detectors, strict=True)), "Folds", unit="fold"
        ):
            test = fold_of == fold
            table = detector.fit(windows[~test], groups[~test]).predict_table(windows[test])
            table.insert(3, "fold", fold)
            tables.append(table.set_index(np.flatnonzero(test)))
    predictions = pd.concat(tables).sort_index()
    rows = predictions.index.to_numpy()
    warnings = (
        ["Windows of one recording fall on both sides of this split, which inflates the scores."]
        if split == "window"
        else []
    )
    return Result(
        windows[rows],
        predictions.reset_index(drop=True),
        detectors,
        split=split,
        groups=groups[rows],
        warnings=warnings,
    )
