"""Training on some windows and scoring on the others."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eeg2img._recipe import Recipe, RecipeLike
from eeg2img._windows import Windows
from eeg2img.evaluation._fold import Fold
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import Folds, make_folds
from transfer._progress import progress
from transfer._sharing import shared_features


def evaluate(
    recipe: RecipeLike,
    windows: Windows,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    *,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Result:
    """Cross-validate a recipe. Each fold learns all, scaling too, from its own training part.

    Parameters
    ----------
    recipe : str, path, dict or Recipe
    windows : Windows
    split : {"subject", "related", "record", "window"}, optional
        What stays together; by default subjects where they are known, and else records.
        ``"window"`` is what many papers do, and inflates the scores.
    folds : int
    seed : int
        Fixes the folds and the training.
    checkpoint : path, optional
        A folder that keeps each finished fold, so that the same call resumes after a kill.
    **overrides
        Entries of the recipe to replace.
    """
    resolved = Recipe.load(recipe, **overrides)
    return run_folds(
        resolved, windows, make_folds(windows, split, folds, seed), range(folds), seed, checkpoint
    )


def holdout(
    recipe: RecipeLike,
    windows: Windows,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    **overrides: Any,
) -> Result:
    """Train once, and score on one part in ``folds``: the first fold of :func:`evaluate`.

    The detector is ``result.detector()``.
    """
    resolved = Recipe.load(recipe, **overrides)
    return run_folds(resolved, windows, make_folds(windows, split, folds, seed), [0], seed, None)


def run_folds(
    recipe: Recipe,
    windows: Windows,
    folds: Folds,
    tested: Iterable[int],
    seed: int,
    checkpoint: str | Path | None,
) -> Result:
    with shared_features():
        finished = [
            Fold(recipe, windows, folds.groups, folds.fold_of == number, seed, checkpoint)
            for number in progress(list(tested), "Folds", unit="fold")
        ]
    return Result(windows, folds, finished)
