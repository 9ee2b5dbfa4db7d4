"""What the methods are written from: an evaluation, and what its training left on record."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from eeg2img.data import Windows
from eeg2img.models import Record
from eeg2img.recipe import Recipe


class Fitted(NamedTuple):
    """A recipe, the record of each model that was trained with it, and the windows that it tested.

    ``named`` has, for each entry of a grid, this variant's value in words.
    """

    recipe: Recipe
    records: Sequence[Record]
    windows: Windows
    named: Mapping[str, str] = {}

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.recipe.settings

    @property
    def is_frozen(self) -> bool:
        return bool(self.settings.get("trainable") == "head")

    @property
    def validated(self) -> list[Record]:
        """The records of the folds that could set validation windows aside."""
        return [record for record in self.records if record.get("validated")]

    def on_record(self, key: str) -> list[Any]:
        return [record[key] for record in self.records if key in record]

    def used(self, key: str) -> Any:
        """The value that took effect; the recipe's, where no record says."""
        return next((used[key] for used in self.on_record("used")), self.settings.get(key))

    def by_layout(self) -> list["Fitted"]:
        """Itself, in parts whose folds all showed the EEG to the head in one way."""
        parts: dict[str, list[Record]] = {}
        for record in self.records:
            layout = {**record.get("used", {}), "penalty": None}
            parts.setdefault(repr(layout), []).append(record)
        return [self._replace(records=records) for records in parts.values()] or [self]

    def members(self) -> list["Fitted"]:
        """Those of an ensemble."""
        by_fold = self.on_record("members")
        return [
            Fitted(Recipe.from_dict(entries), [fold[number] for fold in by_fold], self.windows)
            for number, entries in enumerate(self.settings.get("members", ()))
        ]


def span(counts: Sequence[int]) -> str:
    """``640``, or ``630 to 1,650``."""
    return " to ".join(f"{count:,}" for count in dict.fromkeys([min(counts), max(counts)]))
