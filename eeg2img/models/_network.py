"""What networks that start from random weights share: training, and predicting in batches."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from eeg2img._windows import Windows, require_labels
from eeg2img.models._base import Model, by_class_number
from transfer._labels import encode_labels
from transfer._memory import batches

_SIGNALS_PER_BATCH = 512

InputsOf = Callable[[np.ndarray], list[np.ndarray]]


class Network(Model):
    """A Keras model, ``network``, that is trained by gradient descent."""

    network: Any

    @abstractmethod
    def reader(self, windows: Windows) -> InputsOf:
        """A function from row numbers to the network's inputs."""

    @abstractmethod
    def assemble(self, windows: Windows, inputs: Callable[[], Iterator[list[np.ndarray]]]) -> Any:
        """A new network, scaled to the training rows, whose batches ``inputs()`` yields."""

    @abstractmethod
    def forward(self, network: Any, batch: list[Any], training: bool) -> list[Any]:
        """The windows' logits, followed by those of any other heads."""

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        from transfer._graph import seeded_layers
        from transfer._strategy import refuse_scope

        refuse_scope()
        inputs_of, rows = self.reader(windows), np.flatnonzero(~validation)
        parts = window_batches(len(rows), windows.shape[1])
        with seeded_layers(self.seed):
            self.network = self.assemble(windows, lambda: (inputs_of(rows[part]) for part in parts))
        self.history = self._train(windows, inputs_of, validation, self.settings)

    def train_further(self, windows: Windows, epochs: int) -> None:
        settings = {**self.settings, "epochs": epochs}
        self._train(windows, self.reader(windows), np.zeros(len(windows), bool), settings)

    def _train(
        self,
        windows: Windows,
        inputs_of: InputsOf,
        validation: np.ndarray,
        settings: Mapping[str, Any],
    ) -> list[dict[str, float]]:
        from transfer._training import Schedule, train

        class_weight = by_class_number(settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        schedule = Schedule.from_settings(settings, self.seed)
        return train(self.forward, self.network, inputs_of, y, weights, validation, schedule)


def window_batches(n_windows: int, n_channels: int) -> list[slice]:
    return list(batches(n_windows, max(1, _SIGNALS_PER_BATCH // n_channels)))


def standardising(parts: Callable[[], Iterator[np.ndarray]], name: str | None = None) -> Any:
    """A Keras layer that takes away the mean of all these values, and divides by their spread."""
    from transfer._runtime import keras

    total, count = np.sum([(part.sum(dtype=float), part.size) for part in parts()], axis=0)
    mean = float(total / count)
    spread = float(
        np.sqrt(sum(np.square(part - mean).sum(dtype=float) for part in parts()) / count)
    )
    if spread <= 1e-6 * abs(mean):
        raise ValueError("Every training signal is flat, so nothing can be learned.")
    return keras.layers.Rescaling(1 / spread, -mean / spread, name=name)
