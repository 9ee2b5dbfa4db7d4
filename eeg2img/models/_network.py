"""What networks that start from random weights share: training, and predicting in batches."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from eeg2img.data import Windows, require_labels
from eeg2img.models._base import Model, Record, by_class_number
from transfer._utils import batches
from transfer.settings import Schedule
from transfer.training import encode_labels

_SIGNALS_PER_BATCH = 512


class Network(Model):
    """A Keras model, ``network``, that is trained by gradient descent."""

    network: Any = None  # until it is fitted or restored

    @abstractmethod
    def inputs(self, windows: Windows) -> list[Any]:
        """The network's inputs, each indexed by row numbers like an array."""

    @abstractmethod
    def assemble(self, windows: Windows, inputs: list[Any], parts: list[np.ndarray]) -> Any:
        """A new network, scaled to the training rows of ``inputs``, which ``parts`` has in batches."""

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        from transfer._utils import seeded_layers
        from transfer.training import refuse_scope

        refuse_scope()
        inputs, rows = self.inputs(windows), np.flatnonzero(~validation)
        parts = [rows[part] for part in window_batches(len(rows), windows.shape[1])]
        with seeded_layers(self.seed):
            self.network = self.assemble(windows, inputs, parts)
        self.history = self._train(windows, inputs, validation, self.settings)

    def as_built(self) -> Record:
        weights = self.network.trainable_weights if self.network else ()
        return {"tuned_parameters": sum(math.prod(weight.shape) for weight in weights)}

    def train_further(self, windows: Windows, epochs: int) -> None:
        settings = {**self.settings, "epochs": epochs}
        self._train(windows, self.inputs(windows), np.zeros(len(windows), bool), settings)

    def _train(
        self,
        windows: Windows,
        inputs: list[Any],
        validation: np.ndarray,
        settings: Mapping[str, Any],
    ) -> list[dict[str, float]]:
        from transfer.training import Batches, train

        class_weight = by_class_number(settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        schedule = Schedule.among(settings)
        schedule.check()
        examples = Batches(inputs, y, weights, validation, schedule, self.seed)
        return train(self.network, self.network, examples, schedule, self.callbacks)


def window_batches(n_windows: int, n_channels: int) -> list[slice]:
    return list(batches(n_windows, max(1, _SIGNALS_PER_BATCH // n_channels)))


def standardising(source: Any, parts: list[np.ndarray]) -> Any:
    """A Keras layer that takes away the mean of these rows' values, and divides by their spread."""
    from transfer._utils import keras

    total, count = np.sum(
        [(X.sum(dtype=float), X.size) for X in (source[r] for r in parts)], axis=0
    )
    mean = float(total / count)
    spread = float(
        np.sqrt(sum(np.square(source[rows] - mean).sum(dtype=float) for rows in parts) / count)
    )
    if spread <= 1e-6 * abs(mean):
        raise ValueError("Every training signal is flat, so nothing can be learned.")
    return keras.layers.Rescaling(1 / spread, -mean / spread)
