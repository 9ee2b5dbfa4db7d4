"""What the methods are written from: an evaluation, and what its training left on record."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from eeg2img.models import Recipe, Record
from eeg2img.signals import Windows


class Evaluated(Protocol):
    """The part of a ``Result`` that its methods rest on."""

    @property
    def recipe(self) -> Recipe: ...
    @property
    def records(self) -> Sequence[Record]: ...
    @property
    def windows(self) -> Windows: ...
    @property
    def groups(self) -> np.ndarray: ...
    @property
    def predictions(self) -> pd.DataFrame: ...
    @property
    def metrics(self) -> Mapping[str, Any]: ...
    @property
    def split(self) -> str: ...
    @property
    def seed(self) -> int: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def above_chance(self) -> bool | None: ...


class Fitted(NamedTuple):
    """A recipe, the record of each model that was trained with it, and the windows that it tested."""

    recipe: Recipe
    records: Sequence[Record]
    windows: Windows

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.recipe.settings

    @property
    def is_frozen(self) -> bool:
        return bool(self.settings.get("trainable") == "head")

    @property
    def validated(self) -> list[Record]:
        """The records of the folds that could set validation windows aside."""
        return [record for record in self.records if record.get("n_validation")]

    def used(self, key: str) -> list[Any]:
        """The value that took effect in each fold; the recipe's, where no record says."""
        values = [record["used"][key] for record in self.records if key in record.get("used", ())]
        return values or [self.settings.get(key)]

    def picked(self, key: str) -> list[Any]:
        """The value of each fold that picked this entry."""
        return [record["used"][key] for record in self.records if key in record.get("picked", ())]

    def members(self) -> list["Fitted"]:
        """Those of an ensemble."""
        by_fold = [record["members"] for record in self.records if "members" in record]
        return [
            Fitted(Recipe.from_dict(entries), [fold[number] for fold in by_fold], self.windows)
            for number, entries in enumerate(self.settings.get("members", ()))
        ]


def span(counts: Sequence[int]) -> str:
    """``640``, or ``630 to 1,650``."""
    return " to ".join(f"{count:,}" for count in dict.fromkeys([min(counts), max(counts)]))
