"""What a family of models must offer so that detectors can train, explain and store it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from eeg2img.data import Windows, live_channels
from eeg2img.encoders import ImageEncoder
from eeg2img.models._blend import Blend
from transfer._utils import batches, check_option, progress
from transfer.settings import Schedule

_VALUES_PER_BATCH = 2**22

Record = dict[str, Any]
FAMILIES: dict[str, type["Model"]] = {}


class Model(ABC):
    """Maps windows to logits. Heavy libraries are imported only once it is fitted or restored."""

    defaults: ClassVar[Mapping[str, Any]]
    encoders: Sequence[ImageEncoder] = ()  # the fitted one of each view, if it draws images
    facts: Mapping[str, Any] = {}  # of its training, such as how many windows it learned
    augmentations: Sequence[str] = ()  # those that it draws itself, at each step
    callbacks: Sequence[Any] = ()  # Keras's, while it is being fitted

    def __init_subclass__(cls, family: str | None = None) -> None:
        """``class Cnn1d(Model, family="cnn1d")`` lets recipes name it."""
        if family:
            FAMILIES[family] = cls

    def __init__(self, settings: Mapping[str, Any], sfreq: float, seed: int) -> None:
        self.settings, self.sfreq, self.seed = settings, sfreq, seed
        self.history: list[dict[str, float]] = []
        self.calibration: Blend | None = None
        self.refits = False  # whether the validation windows may be learned once they have served

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        """Check a recipe's settings as far as is quick, and spell them out as plain data."""
        return settings

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> None:
        """Refuse what is sure to fail in training, though a stored model might still load."""

    @classmethod
    def validation_fraction(cls, settings: Mapping[str, Any]) -> float:
        """How much of the training data is needed to choose an epoch."""
        return settings.get("validation", 0.0)

    @classmethod
    @abstractmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        """The model and where its weights came from, for captions."""

    @classmethod
    def describe_fitted(cls, settings: Mapping[str, Any], records: Sequence[Record]) -> str:
        """The same after training, from the :meth:`record` of each fold's model."""
        return cls.describe(settings)

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        """The same in a paper's words, with its source, to follow "The model was"."""
        return cls.describe(settings)

    @property
    def view_names(self) -> tuple[str, ...]:
        """A name for each of the ``encoders``."""
        return ()

    @property
    def default_method(self) -> str:
        """How it is explained where no method is named."""
        return "occlusion"

    @property
    def mixes_channels(self) -> bool:
        """Whether it cannot tell them apart, so that all contribute evenly to the logits."""
        return False

    @property
    def is_whitened(self) -> bool:
        """Whether it sees the channels decorrelated."""
        return False

    def images(self, signals: np.ndarray) -> np.ndarray:
        """What its network is fed, shape (n, channels, views, size, size, 3); perhaps with no views."""
        return np.empty((*signals.shape[:2], 0, 0, 0, 3), np.uint8)

    def as_built(self) -> Record:
        """What only a model that has just been fitted knows, such as how many parameters trained."""
        return {}

    def record(self) -> Record:
        """What training decided, beyond the settings that asked for it, as plain data."""
        return {"undone": was_undone(self.history), **self.facts}

    @classmethod
    def trains_in_epochs(cls, settings: Mapping[str, Any]) -> bool:
        return "epochs" in settings and settings.get("trainable") != "head"

    @classmethod
    def augments_each_step(cls, settings: Mapping[str, Any]) -> bool:
        """Whether it changes its windows itself. Any other model is given a changed copy."""
        return False

    @classmethod
    def idle_settings(cls, settings: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
        """The settings that do nothing with the others as they are, by the reason."""
        if "epochs" not in settings:
            return {"this model does not train in epochs": ("callbacks",)}
        return Schedule.among(settings).idle()

    def try_out(self, windows: Windows) -> None:
        """Raise now for what would fail in :meth:`fit` on such windows, as far as that is quick."""

    @abstractmethod
    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        """Learn everything, scaling included, from these windows; ``validation`` marks some."""

    @abstractmethod
    def raw_contributions(self, signals: Any) -> np.ndarray:
        """:meth:`contributions` before any calibration."""

    @abstractmethod
    def train_further(self, windows: Windows, epochs: int) -> None:
        """Go on from what was learned, with these labelled windows."""

    @abstractmethod
    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """What was learned: plain data, and named files."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        """The inverse of :meth:`export`."""

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        """Logits of the windows given to :meth:`fit`, from a model that did not learn them, or NaN."""
        logits = np.full((len(windows), len(windows.classes)), np.nan)
        if validation.any():
            logits[validation] = self.logits(windows[validation].signals)
        return logits

    def align(self, windows: Windows) -> None:
        """Make the features of these windows resemble those of the training data."""
        raise ValueError(
            f"Aligning needs an image or features recipe, not {self.describe(self.settings)}."
        )

    def for_channels(self, channels: Sequence[str]) -> Self:
        """The model for signals with these channels, where their names matter to it."""
        return self

    def contributions(self, signals: Any) -> np.ndarray:
        """Shape (n, channels, views, classes); summed over channels and views, the logits.

        A flat channel is left out, and contributes nothing, unless all of a window's are flat.
        """
        size = max(1, _VALUES_PER_BATCH // math.prod(signals.shape[1:]))
        parts = progress(list(batches(len(signals), size)), "Predicting", unit="batch")
        return np.concatenate([self._live_contributions(signals[rows]) for rows in parts])

    def live_channels(self, X: np.ndarray) -> np.ndarray:
        """Which channels of each window count."""
        return live_channels(X)

    def _live_contributions(self, X: np.ndarray) -> np.ndarray:
        live = self.live_channels(X)
        patterns, pattern_of = np.unique(live, axis=0, return_inverse=True)
        contributions = None
        for number, pattern in enumerate(patterns):
            cells = np.ix_(pattern_of == number, pattern)
            model = self if pattern.all() else self.for_subset(pattern)
            of_live = model.raw_contributions(X[cells])
            if self.calibration is not None:
                (weight,), offsets = self.calibration
                of_live = weight * of_live + np.divide(offsets, of_live.shape[1] * of_live.shape[2])
            if contributions is None:
                contributions = np.zeros((*live.shape, *of_live.shape[2:]))
            contributions[cells] = of_live
        return np.asarray(contributions)

    def for_subset(self, kept: np.ndarray) -> Self:
        """The model for only those of its channels that are marked, where their names matter."""
        return self

    def logits(self, signals: Any) -> np.ndarray:
        """Shape (n, classes)."""
        return self.contributions(signals).sum(axis=(1, 2))

    def pack(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """:meth:`export`, and the calibration."""
        state, files = self.export()
        return {**state, "calibration": self.calibration}, files

    def unpack(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        """The inverse of :meth:`pack`."""
        self.restore(state, files, n_samples)
        self.calibration = Blend(*state["calibration"]) if state["calibration"] else None


def was_undone(history: Sequence[Mapping[str, float]]) -> bool:
    """Whether a model trained, and then went back to its start."""
    return bool(history) and not any(epoch.get("kept", 1) for epoch in history)


def even_contributions(logits: np.ndarray, n_channels: int) -> np.ndarray:
    """The contributions in a model that mixes its channels, and so cannot tell them apart."""
    return np.repeat(logits[:, None, None], n_channels, axis=1) / n_channels


def as_logits(probabilities: np.ndarray) -> np.ndarray:
    """Logarithms that stay finite where a model is certain."""
    return np.log(np.maximum(probabilities, 1e-12))


def as_list(value: Any) -> list[Any]:
    """A setting that lists things, which the command line gives as text with commas."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Sequence) else [value]


def by_class_number(class_weight: Any, classes: Sequence[str]) -> Any:
    """A recipe's ``class_weight``, which names classes, as scikit-learn takes it."""
    if not isinstance(class_weight, Mapping):
        check_option("class_weight", class_weight, ("balanced", None))
        return class_weight
    for name in class_weight if classes else ():
        check_option("class in class_weight", name, classes)
    return {number: class_weight.get(name, 1.0) for number, name in enumerate(classes)}
