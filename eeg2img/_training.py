"""Training a recipe's model: validation data, fewer or more windows, and calibration."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.data import Windows, default_groups, require_labels
from eeg2img.models import Model, fit_blend, thin_background, with_copy
from eeg2img.recipe import Recipe
from transfer.training import split_rows


class Trained(NamedTuple):
    """``unseen_logits()`` has each window's logits from a model that did not learn it, or else NaN."""

    model: Model
    unseen_logits: Callable[[], np.ndarray]


def train(
    recipe: Recipe,
    windows: Windows,
    groups: ArrayLike | None,
    validation: ArrayLike | None,
    seed: int,
    refits: bool = False,
    callbacks: Sequence[Any] = (),
) -> Trained:
    """Run a recipe on labelled windows; the arguments are those of ``Detector.fit``.

    Validation windows are learned in the end only if ``refits`` allows it, and nothing else needs them.
    """
    y, shape = require_labels(windows), (len(windows), len(windows.classes))
    model = recipe.new_model(windows.sfreq, seed)
    model.refits = refits and validation is None and not recipe.calibrate
    kept = thin_background(windows, recipe.background, seed)
    groups = default_groups(windows, kept) if groups is None else groups
    keys, held = split_rows(y, groups, validation, model.validation_fraction(recipe.settings), seed)
    if len(kept) < len(windows):
        windows, keys, held = windows[kept], keys[kept], held[kept]
    changes = () if model.augmentations else recipe.augmentations
    training, origins = with_copy(windows, held, changes, seed)
    given = training, keys[origins], held[origins]

    model.callbacks = callbacks if model.trains_in_epochs(recipe.settings) else ()
    model.fit(*given)
    model.facts = {
        "n_training": int(np.sum(~held)),
        "validated": bool(held.any()),
        "n_validation": int(np.sum(held)),
        "n_validation_groups": len(np.unique(keys[held])),
        "refitted": model.refits,
        "callbacks": [type(callback).__name__ for callback in model.callbacks],
        **model.as_built(),
    }
    model.callbacks = ()

    @cache
    def unseen_logits() -> np.ndarray:
        logits = np.full(shape, np.nan)
        logits[kept] = model.unseen_logits(*given)[: len(kept)]
        return logits

    if not recipe.calibrate:
        return Trained(model, unseen_logits)
    raw = unseen_logits()[None]
    calibration = model.calibration = fit_blend(raw, y, np.bincount(y))
    return Trained(model, lambda: calibration(raw))
