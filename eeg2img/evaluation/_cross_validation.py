"""Training on some windows and scoring on the others."""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img._model_file import is_ready_made, warn_of_training_data
from eeg2img._utils import describe_machine, in_a_row
from eeg2img.data import Data, Dataset, Windows
from eeg2img.detector import Detector
from eeg2img.evaluation._fold import Callbacks, Fold, Outcome, finish, give_callbacks
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import Folds, as_one_test_set, make_folds
from eeg2img.evaluation._within import divide, training_of
from eeg2img.events import has_onsets
from eeg2img.recipe import Recipe, RecipeLike
from transfer._utils import check_option
from transfer.backbones import NO_NETWORK


def evaluate(
    recipe: RecipeLike | Detector,
    windows: Windows | Dataset,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    *,
    within: str | None = None,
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
    within : {"subject"}, optional
        Trains a model for each person, and tests it on one of their seizures at a time, with the
        background around it. For other classes, each person's records are dealt into ``folds``.
    checkpoint : path, optional
        A folder that keeps each finished fold, so that the same call resumes after a kill.
    callbacks : function, optional
        From a fold's number to its Keras callbacks, such as
        ``lambda fold: [keras.callbacks.CSVLogger(f"{fold}.csv")]``.
    **overrides
        Entries of the recipe to replace.
    """
    resolved, windows = resolve(recipe, windows, overrides)
    windows, division = divide(windows, split, within, folds, seed)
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
    refuse_idle_alarms(overrides, named, windows)
    return Recipe.load(named, **overrides) if detector is recipe else named, windows


def refuse_idle_alarms(given: Collection[str], recipe: Recipe, windows: Windows) -> None:
    """Raise if a setting of the alarms was ``given``, and would leave every score as it is."""
    for name in {"threshold", "false_alarms"} & set(given):
        if getattr(recipe, name) is not None and not has_onsets(windows):
            raise ValueError(
                f"{name} sets the alarms in long recordings, and does nothing for clips, which get their "
                "most probable class. Leave it out; result.probabilities allows any other rule."
            )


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
    return with_controls(folds, to_run)


def with_controls(
    division: Folds,
    folds: Sequence[Fold],
    grid: Mapping[str, list[Any]] | None = None,
    no_network: bool = True,
    known: dict[Any, Result] | None = None,
) -> Result:
    """The result of finished folds, beside the line length and the same images with no network.

    The variants of a study share their controls through ``known``.
    """
    windows, seed, results = folds[0].windows, folds[0].seed, {} if known is None else known

    def on_the_same_folds(recipe: Recipe) -> Result:
        def run() -> Result:
            if recipe == folds[0].recipe and not grid:
                return Result(windows, division, folds)
            others = [
                Fold(recipe, windows, division.groups, fold.test, seed, training=fold.training)
                for fold in folds
            ]
            finish(others, keep_detectors=False)
            return Result(windows, division, others)

        key = repr(recipe), windows, division
        results[key] = results.get(key) or run()
        return results[key]

    recipe = Recipe.from_dict(folds[0].outcome.record.get("recipe") or folds[0].recipe.to_dict())
    controls: dict[str, Any] = {"baseline": on_the_same_folds(Recipe.load("line-length"))}
    if no_network and recipe.model == "image" and recipe.settings["backbone"] != NO_NETWORK:
        controls["no_network"] = on_the_same_folds(Recipe.load(recipe, backbone=None))
    return Result(windows, division, folds, grid, **controls)


def folds_of(
    recipe: Recipe, windows: Windows, division: Folds, tested: Iterable[int], seed: int
) -> list[Fold]:
    return [
        Fold(
            recipe,
            windows,
            division.groups,
            division.fold_of == n,
            seed,
            training=training_of(windows, division, n),
        )
        for n in tested
    ]


def evaluate_on(trained: Detector, data: Data, classes: Mapping[str, str] | None) -> Result:
    """See :meth:`Detector.evaluate`."""
    learned = trained.training_data_
    windows = _with_classes_of(trained, trained.labelled_windows(data), classes or {})
    learned.refuse_as_test(windows, "The detector")
    division = as_one_test_set(windows)
    known = (
        warn_of_training_data(learned, windows.recordings.values())
        if is_ready_made(learned)
        else []
    )
    division.warnings.extend(known or learned.people_among(windows))
    # Another montage is no reason to refuse here, since the score itself shows what it costs.
    detector = copy.copy(trained)
    detector.takes_any_montage = True
    fold = Fold(trained.recipe, windows, division.groups, np.ones(len(windows), bool), trained.seed)
    record = {**trained.model_.record(), "machine": describe_machine()}
    fold.adopt(
        detector,
        Outcome(detector.predict_proba(windows), trained.history_, trained.alarms_, record),
    )
    return Result(windows, division, [fold], trained_on=learned.source)


def _with_classes_of(detector: Detector, windows: Windows, classes: Mapping[str, str]) -> Windows:
    if windows.y is None:
        raise ValueError(f"{windows.source} has no labels, so there is nothing to score against.")
    for theirs, ours in classes.items():
        check_option("class of the data", theirs, windows.classes)
        check_option("class of the detector", ours, detector.classes_)
    renamed = np.array([classes.get(name, name) for name in windows.classes])[windows.y]
    unknown = sorted(set(renamed.tolist()) - set(detector.classes_))
    if unknown:
        example = {
            name: detector.classes_[min(n, len(detector.classes_) - 1)]
            for n, name in enumerate(windows.classes)
        }
        raise ValueError(
            f"The detector knows the classes {in_a_row(detector.classes_)}, but the data has "
            f"{in_a_row(unknown)}. Say which is which, as in classes={example} (--as DATA=MODEL)."
        )
    labelled = windows.with_labels(renamed, detector.classes_)
    labelled.meanings = {
        ours: theirs
        for theirs, ours in classes.items()
        if list(classes.values()).count(ours) == 1 and ours != theirs
    } or windows.meanings
    return labelled
