"""Wires the layers into the network. Model files know its weights by these layers' names."""

from collections.abc import Mapping
from typing import Any

from eeg2img.models.dual_view.inputs import COLUMNS_PER_SLICE, N_FREQUENCIES
from transfer._utils import keras, tf

layers = keras.layers

_FILTERS, _INTERACTION_RANK = 8, 8

_TINY, _NEVER = 1e-6, -1e9


class CoreNeighbourhood(keras.layers.Layer):
    """Equation 2: each node keeps its ``neighbours`` strongest edges, in training after Gumbel noise.

    A kept edge has its weight, times its probability relative to an even share.
    """

    def __init__(self, neighbours: int, temperature: float, **options: Any) -> None:
        super().__init__(**options)
        self.neighbours, self.temperature = neighbours, temperature
        self.seeds = keras.random.SeedGenerator()

    def call(self, weights: Any, training: bool = False) -> Any:
        if not training:
            return self.select(weights, 0.0)
        uniform = keras.random.uniform(tf.shape(weights), _TINY, 1 - _TINY, seed=self.seeds)
        return self.select(weights, -tf.math.log(-tf.math.log(uniform)))

    def select(self, weights: Any, noise: Any) -> Any:
        # Dividing a row by its sum, to make probabilities of it, would not change the softmax.
        n_nodes = tf.shape(weights)[-1]
        scores = (tf.math.log(weights + _TINY) + noise) / self.temperature + _NEVER * tf.eye(
            n_nodes
        )
        count = tf.clip_by_value(n_nodes - 1, 1, self.neighbours)
        # All that tie with the last are kept, or the order of the channels would decide.
        kept = scores >= tf.math.top_k(scores, count).values[..., -1:] - _TINY
        probabilities = tf.nn.softmax(tf.where(kept, scores, _NEVER))
        return weights * probabilities * tf.reduce_sum(tf.cast(kept, tf.float32), -1, keepdims=True)

    def compute_output_shape(self, shape: Any) -> Any:
        return shape


class Propagation(keras.layers.Layer):
    """``D^-1/2 (A + I) D^-1/2 H``, which a dense layer completes to equation 5."""

    def call(self, adjacency: Any, nodes: Any) -> Any:
        looped = adjacency + tf.eye(tf.shape(adjacency)[-1])
        scale = tf.math.rsqrt(tf.reduce_sum(looped, axis=-1, keepdims=True))
        return scale * tf.matmul(looped, scale * nodes)

    def compute_output_shape(self, adjacency_shape: Any, nodes_shape: Any) -> Any:
        return nodes_shape


class MultiScale(keras.layers.Layer):
    """Equations 6 and 7 on each channel's image (n, channels, time, frequency), which they halve."""

    def __init__(self, filters: int, **options: Any) -> None:
        super().__init__(**options)
        self.filters = filters
        self.convolutions = [
            keras.layers.Conv2D(filters, size, 2, "same", activation="relu") for size in (3, 5, 7)
        ]
        self.mappings = [keras.layers.Conv2D(filters, 1, activation="relu") for _ in range(3)]

    def build(self, shape: Any) -> None:
        for convolution, mapping in zip(self.convolutions, self.mappings, strict=True):
            convolution.build((None, None, None, 1))
            mapping.build((None, None, None, self.filters))

    def call(self, images: Any) -> Any:
        flat = tf.reshape(images, (-1, *images.shape[2:], 1))
        scales = [convolution(flat) for convolution in self.convolutions]
        total = tf.add_n([x + mapping(x) for x, mapping in zip(scales, self.mappings, strict=True)])
        return tf.reshape(
            total, (-1, tf.shape(images)[1], *self.compute_output_shape(images.shape)[2:])
        )

    def compute_output_shape(self, shape: Any) -> Any:
        return (*shape[:2], -(-shape[2] // 2), -(-shape[3] // 2) * self.filters)


class OverChannels(keras.layers.Layer):
    """The mean and the maximum along ``axis``, side by side: a focal seizure shows in the second."""

    def __init__(self, axis: int, **options: Any) -> None:
        super().__init__(**options)
        self.axis = axis

    def call(self, x: Any) -> Any:
        return tf.concat([tf.reduce_mean(x, self.axis), tf.reduce_max(x, self.axis)], axis=-1)


class WithinSlices(keras.layers.Layer):
    """Equations 8 to 11: a GRU's last state for each slice, from (n, slices, steps, features)."""

    def __init__(self, units: int, **options: Any) -> None:
        super().__init__(**options)
        self.units = units
        self.gru = keras.layers.GRU(units, reset_after=False, unroll=True)

    def build(self, shape: Any) -> None:
        self.gru.build((None, *shape[2:]))

    def call(self, x: Any) -> Any:
        return tf.reshape(self.gru(tf.reshape(x, (-1, *x.shape[2:]))), (-1, x.shape[1], self.units))


class KhatriRao(keras.layers.Layer):
    """Equation 18: each window's Kronecker product of two vectors."""

    def call(self, first: Any, second: Any) -> Any:
        products = first[:, :, None] * second[:, None, :]
        return tf.reshape(products, (-1, first.shape[1] * second.shape[1]))


class WeightedSum(keras.layers.Layer):
    """Equation 20, from the two ``weights`` of each window."""

    def call(self, weights: Any, first: Any, second: Any) -> Any:
        return weights[:, :1] * first + weights[:, 1:] * second


def build_network(
    settings: Mapping[str, Any],
    n_slices: int,
    n_bins: int,
    n_classes: int,
    scalings: Mapping[str, Any],
) -> keras.Model:
    """From the views' inputs to a list of logits: the fused ones first, then each view's own."""
    inputs, states = [], {}
    for view in settings["views"]:
        if view == "graph":
            inputs += [keras.Input((n_slices, None, n_bins)), keras.Input((n_slices, None, None))]
            local = _graph_view(scalings[view](inputs[-2]), inputs[-1], settings)
        else:
            inputs.append(keras.Input((None, n_slices * COLUMNS_PER_SLICE, N_FREQUENCIES)))
            local = _time_frequency_view(scalings[view](inputs[-1]), n_slices, settings)
        states[view] = _over_slices(local, view, settings)
    heads = [layers.Dense(n_classes, name=f"{view}_head")(state) for view, state in states.items()]
    if len(states) > 1:
        first, second = states.values()
        fused = fuse(first, second, settings.get("interaction", True))
        heads.insert(0, layers.Dense(n_classes, name="fused_head")(fused))
    return keras.Model(inputs, heads)


def fuse(first: Any, second: Any, interaction: bool = True) -> Any:
    """Equations 19 and 20, the views' weighted sum. With ``interaction``, equation 18 stands beside it."""
    both = layers.Concatenate()([first, second])
    weights = layers.Dense(2, activation="softmax", name="attention")(both)
    if not interaction:
        return WeightedSum()(weights, first, second)
    projections = [
        layers.Dense(_INTERACTION_RANK, use_bias=False, name=f"projection_{number}")(state)
        for number, state in enumerate((first, second))
    ]
    return layers.Concatenate()([WeightedSum()(weights, first, second), KhatriRao()(*projections)])


def _graph_view(nodes: Any, weights: Any, settings: Mapping[str, Any]) -> Any:
    adjacency = CoreNeighbourhood(settings["neighbours"], settings["temperature"], name="edges")(
        weights
    )
    for number in range(2):
        dense = layers.Dense(settings["units"], activation="relu", name=f"gcn_{number}")
        nodes = dense(Propagation()(adjacency, nodes))
    return OverChannels(axis=2)(nodes)


def _time_frequency_view(images: Any, n_slices: int, settings: Mapping[str, Any]) -> Any:
    columns = OverChannels(axis=1)(MultiScale(_FILTERS, name="multi_scale")(images))
    sliced = layers.Reshape((n_slices, -1, columns.shape[-1]))(columns)
    return WithinSlices(settings["units"], name="gru")(sliced)


def _over_slices(x: Any, view: str, settings: Mapping[str, Any]) -> Any:
    """Equations 12 to 17. With ``residual``, layers after the first add to their input."""
    for number in range(settings["layers"]):
        lstm = layers.LSTM(settings["units"], return_sequences=True, name=f"{view}_lstm_{number}")
        output = lstm(layers.Dropout(settings["dropout"])(x))
        x = layers.Add()([x, output]) if number and settings.get("residual", True) else output
    return layers.Dropout(settings["dropout"])(layers.GlobalAveragePooling1D()(x))
