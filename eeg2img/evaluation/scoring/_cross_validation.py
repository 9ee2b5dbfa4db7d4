"""Training on some windows and scoring on the others."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from eeg2img.detection import Detector
from eeg2img.evaluation.scoring._fold import Callbacks, Fold, finish, give_callbacks
from eeg2img.evaluation.scoring._result import Result
from eeg2img.evaluation.scoring._splits import Folds, make_folds
from eeg2img.models import Recipe, RecipeLike
from eeg2img.signals import Dataset, Windows


def evaluate(
    recipe: RecipeLike | Detector,
    windows: Windows | Dataset,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    *,
    checkpoint: str | Path | None = None,
    callbacks: Callbacks | None = None,
    **overrides: Any,
) -> Result:
    """Cross-validate a recipe. Each fold learns all, scaling too, from its own training part.

    Parameters
    ----------
    recipe : str, path, dict, Recipe or an unfitted Detector
    windows : Windows
        Or a data set, which is then cut as the recipe says.
    split : {"source", "subject", "related", "record", "window"}, optional
        What stays together; by default each person, and records that are copies or near copies.
        ``"source"`` holds out each corpus in turn.
        ``"window"`` is what many papers do, and inflates the scores.
    folds : int
    seed : int
        Fixes the folds and the training.
    checkpoint : path, optional
        A folder that keeps each finished fold, so that the same call resumes after a kill.
    callbacks : function, optional
        From a fold's number to its Keras callbacks, such as
        ``lambda fold: [keras.callbacks.CSVLogger(f"{fold}.csv")]``.
    **overrides
        Entries of the recipe to replace.
    """
    resolved, windows = resolve(recipe, windows, overrides)
    division = make_folds(windows, split, folds, seed)
    tested = range(division.fold_of.max() + 1)
    return run_folds(resolved, windows, division, tested, seed, checkpoint, callbacks)


def holdout(
    recipe: RecipeLike | Detector,
    windows: Windows | Dataset,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    *,
    callbacks: Callbacks | None = None,
    **overrides: Any,
) -> Result:
    """Train once, and score on one part in ``folds``: the first fold of :func:`evaluate`.

    The detector is ``result.detector()``.
    """
    resolved, windows = resolve(recipe, windows, overrides)
    division = make_folds(windows, split, folds, seed)
    return run_folds(resolved, windows, division, [0], seed, None, callbacks)


def resolve(
    recipe: RecipeLike | Detector, data: Any, overrides: Mapping[str, Any]
) -> tuple[Recipe, Windows]:
    """The recipe and the windows that a call stands for."""
    if isinstance(recipe, Detector) and hasattr(recipe, "model_"):
        raise ValueError(
            "This detector is already trained, and evaluate trains anew in each fold. Score it with "
            "detector.evaluate(data), cross-validate its recipe with evaluate(detector.recipe, windows), "
            'or start from its network with evaluate("standard", windows, backbone=detector).'
        )
    if isinstance(recipe, Windows | Dataset):
        raise TypeError('The recipe comes first: evaluate("fusion", windows).')
    detector = (
        recipe if isinstance(recipe, Detector) else Detector(Recipe.load(recipe, **overrides))
    )
    windows = detector.training_windows(data)
    named = detector.recipe_for(windows)
    return Recipe.load(named, **overrides) if detector is recipe else named, windows


def run_folds(
    recipe: Recipe,
    windows: Windows,
    folds: Folds,
    tested: Iterable[int],
    seed: int,
    checkpoint: str | Path | None,
    callbacks: Callbacks | None = None,
) -> Result:
    windows = recipe.prepare(windows)  # once, and not in each fold
    to_run = folds_of(recipe, windows, folds, tested, seed)
    give_callbacks(to_run, callbacks)
    finish(to_run, checkpoint)
    return Result(windows, folds, to_run)


def folds_of(
    recipe: Recipe, windows: Windows, division: Folds, tested: Iterable[int], seed: int
) -> list[Fold]:
    return [Fold(recipe, windows, division.groups, division.fold_of == n, seed) for n in tested]
