"""Several recipes that decide together."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from scipy.special import softmax

from eeg2img.data import Windows, require_labels
from eeg2img.models._base import FAMILIES, Model, Record, as_logits
from eeg2img.models._blend import Blend, fit_blend
from transfer._utils import check_option, progress
from transfer.training import deal_folds

if TYPE_CHECKING:  # an ensemble is made of recipes, which stand above the other families
    from eeg2img.recipe import Recipe


class Ensemble(Model, family="ensemble"):
    """Members vote with their probabilities or by majority, or a stacker weighs their logits."""

    defaults: ClassVar[Mapping[str, Any]] = {"members": [], "combine": "vote"}

    members: list[Model]
    _stacker: Blend | None = None

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        check_option("way to combine", settings["combine"], ("vote", "majority", "stack"))
        if len(settings["members"]) < 2:
            raise ValueError("An ensemble needs a list of at least two recipes as its members.")
        return settings

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> None:
        for recipe in _members(settings):
            recipe.check()

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return cls.describe_fitted(settings, [])

    @classmethod
    def describe_fitted(cls, settings: Mapping[str, Any], records: Sequence[Record]) -> str:
        from eeg2img.recipe import describe_model

        by_fold = [record["members"] for record in records if "members" in record]
        captions = (
            f"[{describe_model(recipe, [members[number] for members in by_fold])}]"
            for number, recipe in enumerate(_members(settings))
        )
        return f"{settings['combine']} of {' and '.join(captions)}"

    def record(self) -> Record:
        return {**super().record(), "members": [member.record() for member in self.members]}

    @classmethod
    def trains_in_epochs(cls, settings: Mapping[str, Any]) -> bool:
        return any(FAMILIES[one.model].trains_in_epochs(one.settings) for one in _members(settings))

    def try_out(self, windows: Windows) -> None:
        for recipe in _members(self.settings):
            recipe.new_model(self.sfreq, self.seed).try_out(windows)

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        from eeg2img._training import train

        recipes, y = _members(self.settings), require_labels(windows)
        held = validation if validation.any() else None
        trained = [
            train(recipe, windows, groups, held, self.seed, self.refits, self.callbacks)
            for recipe in progress(recipes, "Members", unit="member")
        ]
        self.members = [one.model for one in trained]
        self._unseen = np.stack([one.unseen_logits() for one in trained])
        if self.settings["combine"] == "stack":
            for recipe, logits in zip(recipes, self._unseen, strict=True):
                if np.isnan(logits).any():
                    logits[:] = self._out_of_fold(recipe, windows, groups)
            self._stacker = fit_blend(self._unseen, y, np.ones(len(windows.classes)))

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        return self._combine(self._unseen)

    def raw_contributions(self, signals: Any) -> np.ndarray:
        """The channels keep their members' contributions, and what combining adds is spread evenly."""
        by_member = np.stack([member.contributions(signals).sum(axis=2) for member in self.members])
        weights = (
            self._stacker.weights if self._stacker else np.full(len(by_member), 1 / len(by_member))
        )
        mixed = np.tensordot(weights, by_member, axes=1)
        rest = self._combine(by_member.sum(axis=2)) - mixed.sum(axis=1)
        return (mixed + rest[:, None] / mixed.shape[1])[:, :, None]

    def for_channels(self, channels: Sequence[str]) -> Self:
        twin = copy.copy(self)
        twin.members = [member.for_channels(channels) for member in self.members]
        return twin

    def for_subset(self, kept: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.members = [member.for_subset(kept) for member in self.members]
        return twin

    def align(self, windows: Windows) -> None:
        for member in self.members:
            member.align(windows)

    def train_further(self, windows: Windows, epochs: int) -> None:
        for member in self.members:
            member.train_further(windows, epochs)

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        states, files = zip(*(member.pack() for member in self.members), strict=True)
        histories = [member.history for member in self.members]
        return {"members": states, "histories": histories, "stacker": self._stacker}, {
            f"{number}/{name}": content
            for number, of_member in enumerate(files)
            for name, content in of_member.items()
        }

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        recipes = _members(self.settings)
        self.members = [recipe.new_model(self.sfreq, self.seed) for recipe in recipes]
        for number, (member, its_state) in enumerate(
            zip(self.members, state["members"], strict=True)
        ):
            folder = f"{number}/"
            its_files = {
                name.removeprefix(folder): content
                for name, content in files.items()
                if name.startswith(folder)
            }
            member.unpack(its_state, its_files, n_samples)
        for member, history in zip(self.members, state["histories"], strict=True):
            member.history = history
        self._stacker = Blend(*state["stacker"]) if state["stacker"] else None

    def _combine(self, logits: np.ndarray) -> np.ndarray:
        """From (members, n, classes) to (n, classes)."""
        if self._stacker:
            return self._stacker(logits)
        probabilities = softmax(logits, axis=2).mean(axis=0)
        if self.settings["combine"] == "majority":
            # The mean probabilities make one more vote, which is split and so only breaks ties.
            votes = np.eye(logits.shape[2])[logits.argmax(axis=2)].sum(axis=0)
            probabilities = (votes + probabilities) / (len(logits) + 1)
        return as_logits(probabilities)

    def _out_of_fold(self, recipe: "Recipe", windows: Windows, groups: np.ndarray) -> np.ndarray:
        """Train the member again without each part of the groups, and predict that part."""
        from eeg2img._training import train

        y = require_labels(windows)
        logits, fold_of = np.full((len(y), len(windows.classes)), np.nan), deal_folds(y, groups)
        for fold in progress(np.unique(fold_of), "Inner folds", unit="fold"):
            held = fold_of == fold
            if len(np.unique(y[~held])) == len(windows.classes):
                model = train(recipe, windows[~held], groups[~held], None, self.seed).model
                logits[held] = model.logits(windows[held].signals)
        return logits


def _members(settings: Mapping[str, Any]) -> list["Recipe"]:
    from eeg2img.recipe import Recipe

    return [Recipe.from_dict(entries) for entries in settings["members"]]
