"""Training on some windows and scoring on the others."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eeg2img.evaluation._fold import Fold, finish
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import Folds, make_folds
from eeg2img.recipes import Recipe, RecipeLike
from eeg2img.signals import Windows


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
    own = folds_of(recipe, windows, folds, tested, seed)
    finish(own, checkpoint)
    return Result(windows, folds, own)


def folds_of(
    recipe: Recipe, windows: Windows, division: Folds, tested: Iterable[int], seed: int
) -> list[Fold]:
    return [Fold(recipe, windows, division.groups, division.fold_of == n, seed) for n in tested]
