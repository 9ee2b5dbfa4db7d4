"""Networks that read the signal itself, a channel at a time."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from eeg2img.models._network import Network, standardising, window_batches
from eeg2img.models.augmentation._changes import without_flat
from eeg2img.signals import Windows
from transfer.support import check_runtime, model_from_bytes, model_to_bytes


class _AsOneView:
    """Signals in the shape that training takes: (n, channels, 1, samples, 1)."""

    def __init__(self, signals: Any) -> None:
        self._signals = signals

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        return without_flat(self._signals[rows])[:, :, None, :, None]


class SignalNetwork(Network):
    """One network reads each channel, and a window's logits are the mean over its channels."""

    @abstractmethod
    def build(self, signal: Any, n_classes: int) -> Any:
        """From a standardised Keras tensor (n, samples, 1) to logits."""

    def inputs(self, windows: Windows) -> list[Any]:
        return [_AsOneView(windows.signals)]

    def assemble(self, windows: Windows, inputs: list[Any], parts: list[np.ndarray]) -> Any:
        from transfer.support import keras

        signal = keras.Input((windows.shape[2], 1))
        standardised = standardising(inputs[0], parts)(signal)
        return keras.Model(signal, self.build(standardised, len(windows.classes)))

    def raw_contributions(self, signals: Any) -> np.ndarray:
        from transfer.support import avoiding_batch_of_one

        check_runtime()
        n_windows, n_channels, n_samples = signals.shape
        logits = [
            avoiding_batch_of_one(
                self.network.predict_on_batch, signals[rows].reshape(-1, n_samples, 1)
            )
            for rows in window_batches(n_windows, n_channels)
        ]
        return (
            np.concatenate(logits, dtype=float).reshape(n_windows, n_channels, 1, -1) / n_channels
        )

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        return {}, {"network.keras": model_to_bytes(self.network)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.network = model_from_bytes(files["network.keras"])
