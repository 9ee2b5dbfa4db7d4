"""The bidirectional LSTM of Xu et al."""

from collections.abc import Mapping
from typing import Any, ClassVar

from eeg2img.models._base import TRAINING_DEFAULTS
from eeg2img.models._signal_network import SignalNetwork
from transfer.support import check_count

# The paper states none of these three.
_INPUT_UNITS, _HIDDEN_UNITS, _DROPOUT = 32, 64, 0.3


class BiLstm(SignalNetwork, family="bilstm"):
    """A dense layer on each sample, the LSTM, and two dense layers behind dropout and BatchNorm."""

    defaults: ClassVar[Mapping[str, Any]] = {"units": 128, **TRAINING_DEFAULTS}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return "BiLSTM, random initial weights"

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        network = f"a bidirectional LSTM of {settings['units']} units"
        return f"{network} (Xu, Ge, Cai, Lu and Chang), from random weights"

    def build(self, signal: Any, n_classes: int) -> Any:
        from transfer.support import keras

        check_count("units", self.settings["units"])
        layers = keras.layers
        x = layers.Dense(_INPUT_UNITS, activation="relu")(signal)
        x = layers.Bidirectional(layers.LSTM(self.settings["units"]))(x)
        for width, activation in ((_HIDDEN_UNITS, "relu"), (n_classes, None)):
            x = layers.BatchNormalization(momentum=0.9)(layers.Dropout(_DROPOUT)(x))
            x = layers.Dense(width, activation=activation)(x)
        return x
