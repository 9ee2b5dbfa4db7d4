"""Networks that read the signal itself: a 1D CNN and a BiLSTM."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import product
from typing import Any, ClassVar

import numpy as np

from eeg2img.data import Windows
from eeg2img.models._augmentation import without_flat
from eeg2img.models._network import Network, standardising, window_batches
from transfer._utils import (
    check_count,
    check_option,
    check_runtime,
    model_from_bytes,
    model_to_bytes,
)
from transfer.settings import Schedule

# The paper states none of these three.
_INPUT_UNITS, _HIDDEN_UNITS, _DROPOUT = 32, 64, 0.3

_FILTERS = (20, 40, 80)
_BLOCK_DROPOUT = 0.2
# The paper's Table 2: kernel sizes, dense units, and the dropout after those.
_VARIANTS = {
    f"M{number}": variant
    for number, variant in enumerate(
        product([(5, 3, 3), (40, 20, 10)], [(32, 16), (64, 32)], [0.2, 0.5]), start=1
    )
}


class SignalNetwork(Network):
    """One network reads each channel, and a window's logits are the mean over its channels."""

    @abstractmethod
    def build(self, signal: Any, n_classes: int) -> Any:
        """From a standardised Keras tensor (n, samples, 1) to logits."""

    def inputs(self, windows: Windows) -> list[Any]:
        return [_AsOneView(windows.signals)]

    def assemble(self, windows: Windows, inputs: list[Any], parts: list[np.ndarray]) -> Any:
        from transfer._utils import keras

        signal = keras.Input((windows.shape[2], 1))
        standardised = standardising(inputs[0], parts)(signal)
        return keras.Model(signal, self.build(standardised, len(windows.classes)))

    def raw_contributions(self, signals: Any) -> np.ndarray:
        from transfer._utils import avoiding_batch_of_one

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


class Cnn1d(SignalNetwork, family="cnn1d"):
    """Three blocks of convolution, BatchNorm, ReLU, dropout and pooling, then two dense layers."""

    defaults: ClassVar[Mapping[str, Any]] = {"variant": "M7", **Schedule.defaults()}

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        variant = str(settings["variant"]).upper()
        check_option("variant", variant, _VARIANTS)
        return {**settings, "variant": variant}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return f"1D CNN {settings['variant']}, random initial weights"

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        network = f"the one-dimensional convolutional network {settings['variant']}"
        return f"{network} (Zhao et al. 2020), from random weights"

    def build(self, signal: Any, n_classes: int) -> Any:
        from transfer._utils import keras

        kernels, units, dropout = _VARIANTS[self.settings["variant"]]
        layers = keras.layers
        # As an image one pixel wide, because TensorFlow's Conv1D trains ten times slower on a CPU.
        x = layers.Reshape((signal.shape[1], 1, 1))(signal)
        for filters, kernel in zip(_FILTERS, kernels, strict=True):
            if x.shape[1] < kernel:
                raise ValueError(
                    f"Windows of {signal.shape[1]} samples are too short for kernels of {kernels}."
                )
            x = layers.BatchNormalization(momentum=0.9)(layers.Conv2D(filters, (kernel, 1))(x))
            x = layers.Dropout(_BLOCK_DROPOUT)(layers.ReLU()(x))
            x = layers.MaxPooling2D((2, 1), padding="same")(x)  # odd lengths round up
        x = layers.Flatten()(x)
        for width in units:
            x = layers.Dropout(dropout)(layers.Dense(width, activation="relu")(x))
        return layers.Dense(n_classes)(x)


class BiLstm(SignalNetwork, family="bilstm"):
    """A dense layer on each sample, the LSTM, and two dense layers behind dropout and BatchNorm."""

    defaults: ClassVar[Mapping[str, Any]] = {"units": 128, **Schedule.defaults()}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return "BiLSTM, random initial weights"

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        network = f"a bidirectional LSTM of {settings['units']} units"
        return f"{network} (Xu, Ge, Cai, Lu and Chang), from random weights"

    def build(self, signal: Any, n_classes: int) -> Any:
        from transfer._utils import keras

        check_count("units", self.settings["units"])
        layers = keras.layers
        x = layers.Dense(_INPUT_UNITS, activation="relu")(signal)
        x = layers.Bidirectional(layers.LSTM(self.settings["units"]))(x)
        for width, activation in ((_HIDDEN_UNITS, "relu"), (n_classes, None)):
            x = layers.BatchNormalization(momentum=0.9)(layers.Dropout(_DROPOUT)(x))
            x = layers.Dense(width, activation=activation)(x)
        return x


class _AsOneView:
    """Signals in the shape that training takes: (n, channels, 1, samples, 1)."""

    def __init__(self, signals: Any) -> None:
        self._signals, self.shape = signals, (*signals.shape[:2], 1, signals.shape[2], 1)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        return without_flat(self._signals[rows])[:, :, None, :, None]
