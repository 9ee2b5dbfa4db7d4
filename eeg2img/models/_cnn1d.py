"""The one-dimensional CNN of Zhao et al., in its eight variants."""

from collections.abc import Mapping
from itertools import product
from typing import Any, ClassVar

from eeg2img.models._base import TRAINING_DEFAULTS
from eeg2img.models._signal_network import SignalNetwork
from transfer.support import check_option

_FILTERS = (20, 40, 80)
_BLOCK_DROPOUT = 0.2
# The paper's Table 2: kernel sizes, dense units, and the dropout after those.
_VARIANTS = {
    f"M{number}": variant
    for number, variant in enumerate(
        product([(5, 3, 3), (40, 20, 10)], [(32, 16), (64, 32)], [0.2, 0.5]), start=1
    )
}


class Cnn1d(SignalNetwork, family="cnn1d"):
    """Three blocks of convolution, BatchNorm, ReLU, dropout and pooling, then two dense layers."""

    defaults: ClassVar[Mapping[str, Any]] = {"variant": "M7", **TRAINING_DEFAULTS}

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
        from transfer.support import keras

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
