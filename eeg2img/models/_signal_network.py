"""Networks that read the signal itself, a channel at a time."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from eeg2img._windows import Windows
from eeg2img.models._network import InputsOf, Network, standardising, window_batches
from transfer._keras_file import model_from_bytes, model_to_bytes


class SignalNetwork(Network):
    """One network reads each channel, and a window's logits are the mean over its channels."""

    @abstractmethod
    def build(self, signal: Any, n_classes: int) -> Any:
        """From a standardised Keras tensor (n, samples, 1) to logits."""

    def reader(self, windows: Windows) -> InputsOf:
        return lambda rows: [windows._signals[rows]]

    def assemble(self, windows: Windows, inputs: Callable[[], Iterator[list[np.ndarray]]]) -> Any:
        from transfer._runtime import keras

        signal = keras.Input((windows.shape[2], 1))
        standardised = standardising(lambda: (batch[0] for batch in inputs()))(signal)
        return keras.Model(signal, self.build(standardised, len(windows.classes)))

    def forward(self, network: Any, batch: list[Any], training: bool) -> list[Any]:
        from transfer._runtime import tf

        _, n_channels, n_samples = batch[0].shape
        logits = network(tf.reshape(batch[0], (-1, n_samples, 1)), training=training)
        return [tf.reduce_mean(tf.reshape(logits, (-1, n_channels, logits.shape[-1])), axis=1)]

    def raw_shares(self, signals: Any) -> np.ndarray:
        n_windows, n_channels, n_samples = signals.shape
        logits = [
            self.network.predict_on_batch(signals[rows].reshape(-1, n_samples, 1))
            for rows in window_batches(n_windows, n_channels)
        ]
        return (
            np.concatenate(logits, dtype=float).reshape(n_windows, n_channels, 1, -1) / n_channels
        )

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        return {}, {"network.keras": model_to_bytes(self.network)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.network = model_from_bytes(files["network.keras"])
