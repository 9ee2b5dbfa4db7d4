"""The head's weights, and the way from features to logits. It needs Keras only to meet a model."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from transfer.support import check_runtime

CHANNEL_POOLINGS = ("mean", "attention")
_ATTENTION_TEMPERATURE = 2.0  # logits: a channel so far above another counts e times as much


@dataclass(frozen=True, eq=False)
class Head:
    """A linear map from pooled features to logits.

    Each channel of a sample gets logits from its views, and the channels' logits are then averaged.
    In the Keras model, each view of each set of weights is one output.

    Attributes
    ----------
    kernel : array, shape (n_sets, n_views, n_features, n_classes)
        There is one set of weights for all channels, or one for each.
    bias : array, shape (n_sets, n_classes)
    channel_pooling : {"mean", "attention"}
    """

    kernel: np.ndarray
    bias: np.ndarray
    channel_pooling: str = "mean"

    @classmethod
    def random(cls, shape: tuple[int, int, int, int], seed: int, channel_pooling: str) -> Self:
        """A head with small random weights, whose kernel has this shape."""
        n_sets, n_views, n_features, n_classes = shape
        kernel = np.random.default_rng(seed).normal(size=shape) / np.sqrt(n_views * n_features)
        # What all classes share changes no probability, and would only cloud their maps.
        kernel -= kernel.mean(axis=-1, keepdims=True)
        return cls(kernel, np.zeros((n_sets, n_classes)), channel_pooling)

    @classmethod
    def of(cls, model: Any, channel_pooling: str) -> Self:
        """The head that a Keras model has now."""
        check_runtime()
        names = model.output_names
        kernels, biases = zip(*(model.get_layer(name).get_weights() for name in names), strict=True)
        n_sets = len({tuple(re.findall(r"channel\d+", name)) for name in names})
        kernel = np.reshape(kernels, (n_sets, -1, *kernels[0].shape))
        bias = np.reshape(biases, (n_sets, -1, len(biases[0]))).sum(axis=1)
        return cls(kernel, bias, channel_pooling)

    @property
    def keeps_channels(self) -> bool:
        return len(self.kernel) > 1

    def on(self, trunk: Any) -> Any:
        """A flat Keras model of ``trunk`` and this head."""
        from transfer.support import keras

        n_sets, n_views, _, n_classes = self.kernel.shape
        channels = [f"_channel{number}" for number in range(n_sets)] if n_sets > 1 else [""]
        views = [f"_{number}" for number in range(n_views)] if n_views > 1 else [""]
        # Logits in half precision would be too coarse for the loss.
        options = {"kernel_initializer": "zeros", "dtype": "float32"}
        outputs = [
            keras.layers.Dense(n_classes, name=f"logits{channel}{view}", **options)(
                trunk.outputs[0]
            )
            for channel in channels
            for view in views
        ]
        model = keras.Model(
            trunk.inputs[0], outputs if len(outputs) > 1 else outputs[0], name="classifier"
        )
        self.assign_to(model)
        return model

    def assign_to(self, model: Any) -> None:
        """Give a Keras model these weights. The views share the bias evenly."""
        n_views = self.kernel.shape[1]
        for output, name in enumerate(model.output_names):
            number, view = divmod(output, n_views)
            weights = [self.kernel[number, view], self.bias[number] / n_views]
            model.get_layer(name).set_weights(weights)

    def mixed(self, mixing: np.ndarray) -> Self:
        """The head whose sets of weights are these mixtures (n_channels, n_sets) of this one's."""
        kernel = np.tensordot(mixing.astype(self.kernel.dtype), self.kernel, axes=1)
        return replace(self, kernel=kernel, bias=mixing @ self.bias)

    def mean_with(self, other: "Head") -> Self:
        kernel, bias = (self.kernel + other.kernel) / 2, (self.bias + other.bias) / 2
        return replace(self, kernel=kernel, bias=bias)

    def view_logits(self, features: np.ndarray) -> np.ndarray:
        """From (n, channels, views, n_features) to each view's part of each channel's logits."""
        n_sets, n_views = self.kernel.shape[:2]
        if self.keeps_channels and features.shape[1] != n_sets:
            raise ValueError(
                f"The head has weights for each of {n_sets} channels, but there are "
                f"{features.shape[1]}."
            )
        products = features.transpose(1, 2, 0, 3) @ self.kernel.astype(float)
        return products.transpose(2, 0, 1, 3) + self.bias[:, None] / n_views

    def channel_weights(self, view_logits: np.ndarray) -> np.ndarray:
        """How much each channel counts, shape (n, channels); each row sums to 1."""
        return _channel_weights(view_logits.sum(axis=2), self.channel_pooling, np)

    def contributions(self, view_logits: np.ndarray) -> np.ndarray:
        """What each channel and view adds to a sample's logits."""
        return view_logits * self.channel_weights(view_logits)[..., None, None]

    def logits(self, features: np.ndarray) -> np.ndarray:
        """Shape (n, n_classes)."""
        return self.contributions(self.view_logits(features)).sum(axis=(1, 2))


def pool_channels(outputs: list[Any], channels: Any, channel_pooling: str) -> Any:
    """:meth:`Head.logits` in training, from each output (n, channels, views, n_classes) of the model.

    ``channels`` (n, channels) says which ones these are.
    """
    from transfer.support import keras, tf

    n_views = outputs[0].shape[2]
    sets: list[Any] = [
        sum(output[:, :, view] for view, output in enumerate(outputs[first : first + n_views]))
        for first in range(0, len(outputs), n_views)
    ]
    logits = sets[0]
    if len(sets) > 1:
        logits = tf.gather(tf.stack(sets, axis=2), channels, batch_dims=2)
    weights = _channel_weights(logits, channel_pooling, keras.ops)
    return keras.ops.sum(weights[..., None] * logits, axis=1)


def trunk_of(model: Any) -> Any:
    """The part of a finished model that ends in the pooled features."""
    from transfer.support import input_behind, keras

    return keras.Model(model.input, input_behind(model.outputs[0]))


def _channel_weights(logits: Any, channel_pooling: str, ops: Any) -> Any:
    """``ops`` is NumPy or Keras's. Under attention, channels that speak for the last class count most."""
    weights = ops.ones_like(logits[..., 0])
    if channel_pooling == "attention":
        odds = (logits[..., -1] - ops.max(logits[..., :-1], axis=-1)) / _ATTENTION_TEMPERATURE
        weights = ops.exp(odds - ops.max(odds, axis=1, keepdims=True))
    return weights / ops.sum(weights, axis=1, keepdims=True)
