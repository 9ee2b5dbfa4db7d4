"""Training a recipe's model: validation data, fewer or more windows, and calibration."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.models._blend import fit_blend
from eeg2img.models.augmentation._augmentation import thin_background, with_copy
from eeg2img.models.recipes._recipe import Recipe
from eeg2img.signals import Windows, require_labels
from transfer.training import split_rows


class Training:
    """One run of a recipe on labelled windows, which leaves the trained ``model``.

    The arguments are those of ``Detector.fit``. Validation windows are learned in the end only if
    ``refits`` allows it, and nothing else needs them.
    """

    def __init__(
        self,
        recipe: Recipe,
        windows: Windows,
        groups: ArrayLike | None,
        validation: ArrayLike | None,
        seed: int,
        refits: bool = False,
        callbacks: Sequence[Any] = (),
    ) -> None:
        y = require_labels(windows)
        self.model = recipe.new_model(windows.sfreq, seed)
        self.model.refits = refits and validation is None and not recipe.calibrate
        fraction = self.model.validation_fraction(recipe.settings)
        keys, held = split_rows(y, groups, validation, fraction, seed)

        self._shape = len(windows), len(windows.classes)
        self._kept = thin_background(windows, recipe.background, seed)
        if len(self._kept) < len(windows):
            windows, keys, held = windows[self._kept], keys[self._kept], held[self._kept]
        changes = () if self.model.augmentations else recipe.augmentations
        training, origins = with_copy(windows, held, changes, seed)
        self._given = training, keys[origins], held[origins]

        self.model.callbacks = callbacks if self.model.trains_in_epochs(recipe.settings) else ()
        self.model.fit(*self._given)
        self.model.callbacks = ()
        self.model.facts = {
            "n_training": int(np.sum(~held)),
            "validated": bool(held.any()),
            "n_validation": int(np.sum(held)),
            "n_validation_groups": len(np.unique(keys[held])),
            "refitted": self.model.refits,
            "callbacks": [type(callback).__name__ for callback in callbacks],
            **self.model.as_built(),
        }
        if recipe.calibrate:
            raw = self.unseen_logits[None]
            self.model.calibration = fit_blend(raw, y, np.bincount(y))
            self.unseen_logits = self.model.calibration(raw)

    @cached_property
    def unseen_logits(self) -> np.ndarray:
        """Each window's logits from a model that did not learn it, or NaN where there is none."""
        logits = np.full(self._shape, np.nan)
        logits[self._kept] = self.model.unseen_logits(*self._given)[: len(self._kept)]
        return logits
