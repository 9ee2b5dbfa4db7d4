"""What networks that read the signal itself share: standardising, training and storing."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from eeg2img._windows import Windows, require_labels
from eeg2img.models._base import Model, by_class_number
from transfer._keras_file import model_from_bytes, model_to_bytes
from transfer._labels import encode_labels
from transfer._memory import batches

_SIGNALS_PER_BATCH = 512


class SignalNetwork(Model):
    """One network reads each channel, and a window's logits are the mean over its channels."""

    network: Any

    @abstractmethod
    def build(self, signal: Any, n_classes: int) -> Any:
        """From a standardised Keras tensor (n, samples, 1) to logits."""

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        from transfer._graph import seeded_layers
        from transfer._runtime import keras, tf
        from transfer._training import Schedule, train

        schedule = Schedule.from_settings(self.settings, self.seed)
        class_weight = by_class_number(self.settings["class_weight"], windows.classes)
        classes, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        X = windows._signals
        _, n_channels, n_samples = X.shape
        mean, spread = _mean_and_spread(X, np.flatnonzero(~validation))
        with seeded_layers(self.seed):
            signal = keras.Input((n_samples, 1))
            standardised = keras.layers.Rescaling(1 / spread, -mean / spread)(signal)
            self.network = keras.Model(signal, self.build(standardised, len(classes)))

        def forward(batch: list[Any], training: bool) -> Any:
            logits = self.network(tf.reshape(batch[0], (-1, n_samples, 1)), training=training)
            return tf.reduce_mean(tf.reshape(logits, (-1, n_channels, len(classes))), axis=1)

        self.history = train(
            forward, self.network, lambda rows: [X[rows]], y, weights, validation, schedule
        )

    def logit_shares(self, signals: Any) -> np.ndarray:
        n_windows, n_channels, n_samples = signals.shape
        logits = [
            self.network.predict_on_batch(signals[rows].reshape(-1, n_samples, 1))
            for rows in batches(n_windows, max(1, _SIGNALS_PER_BATCH // n_channels))
        ]
        return (
            np.concatenate(logits, dtype=float).reshape(n_windows, n_channels, 1, -1) / n_channels
        )

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        return {}, {"network.keras": model_to_bytes(self.network)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.network = model_from_bytes(files["network.keras"])


def _mean_and_spread(X: Any, rows: np.ndarray) -> tuple[float, float]:
    parts = [rows[part] for part in batches(len(rows), max(1, _SIGNALS_PER_BATCH // X.shape[1]))]
    count = len(rows) * X.shape[1] * X.shape[2]
    mean = sum(X[part].sum(dtype=float) for part in parts) / count
    variance = sum(np.square(X[part] - mean).sum(dtype=float) for part in parts) / count
    if not variance:
        raise ValueError("Every training signal is flat, so nothing can be learned.")
    return float(mean), float(np.sqrt(variance))
