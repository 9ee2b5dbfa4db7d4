"""The linear head: what it averages, its weights, and how channels and views add up.

Keras is reached through ``_utils``, whose names load on first use, so a compiled network needs none.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from transfer import _utils
from transfer._utils import check_count, check_runtime

CHANNEL_POOLINGS = ("mean", "attention")
_ATTENTION_TEMPERATURE = 2.0  # logits: a channel so far above another counts e times as much

MIRROR = "input_mirror"  # in the name of each layer that adds a margin

_USUAL_BANDS = 18  # a feature map with many more rows than this has neighbours averaged
_INSIDE, _BANDS = "_inside", "_bands"


class Pooling(NamedTuple):
    """How each feature map is averaged.

    Without ``keeps_rows`` it is averaged whole, as ImageNet networks do. With it, it is averaged
    from left to right only, and each band of rows gives features of its own.

    ``margin`` is how many pixels are mirrored above and below the image, and to its left and right.
    A network pads with zeros, which its filters take for a strong edge. The margin moves that edge
    away, and is cut off again before the average.
    """

    keeps_rows: bool = False
    margin: tuple[int, int] = (0, 0)

    @classmethod
    def checked(cls, keep_rows: Any, margin: Any) -> "Pooling":
        """From the arguments of ``TransferClassifier``."""
        if np.shape(margin) != (2,):
            raise ValueError(f"margin is two numbers of pixels, such as (0, 8), not {margin!r}.")
        for pixels in margin:
            check_count("margin", pixels, least=0)
        return cls(bool(np.any(keep_rows)), (margin[0], margin[1]))

    def widened(self, image_shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of an image with its margin."""
        height, width, depth = image_shape
        return height + 2 * self.margin[0], width + 2 * self.margin[1], depth

    def mirror(self, image: Any) -> Any:
        """Add the margin. No stock layer mirrors, but a product with a fixed matrix does."""
        for axis, equation in enumerate(("nhwc,hm->nmwc", "nhwc,wm->nhmc")):
            if self.margin[axis]:
                shape = list(image.shape[1:])
                sources = np.pad(np.arange(shape[axis]), self.margin[axis], "symmetric")
                matrix, shape[axis] = np.eye(shape[axis])[:, sources], len(sources)
                name = f"{MIRROR}_{'hw'[axis]}"
                layer = _utils.keras.layers.EinsumDense(equation, shape, trainable=False, name=name)
                image = layer(image)
                layer.set_weights([matrix])
        return image

    def pool(self, feature_map: Any, name: str, image_shape: tuple[int, ...]) -> Any:
        """The features (n, n_features) of one feature map, band after band."""
        if any(self.margin):
            cut = [self._cells_outside(feature_map, axis, image_shape[axis]) for axis in (0, 1)]
            feature_map = _utils.keras.layers.Cropping2D(cut, name=name + _INSIDE)(feature_map)
        if not self.keeps_rows:
            return _utils.keras.layers.GlobalAveragePooling2D(name=f"{name}_mean")(feature_map)
        _, n_rows, n_columns, _ = feature_map.shape
        band = max(1, round(n_rows / _USUAL_BANDS)), n_columns
        bands = _utils.keras.layers.AveragePooling2D(band, padding="same", name=name + _BANDS)(
            feature_map
        )
        return _utils.keras.layers.Flatten(name=f"{name}_mean")(bands)

    def _cells_outside(self, feature_map: Any, axis: int, n_pixels: int) -> tuple[int, int]:
        """How many cells at each end of an axis are centred on the margin. At least one cell stays."""
        n_cells = feature_map.shape[1 + axis]
        centres = cell_centres(feature_map, axis, n_cells, n_pixels)
        before, after = int(np.sum(centres < -0.5)), int(np.sum(centres > n_pixels - 0.5))
        return (before, after) if self.margin[axis] and before + after < n_cells else (0, 0)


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
        n_sets, n_views, _, n_classes = self.kernel.shape
        channels = [f"_channel{number}" for number in range(n_sets)] if n_sets > 1 else [""]
        views = [f"_{number}" for number in range(n_views)] if n_views > 1 else [""]
        # Logits in half precision would be too coarse for the loss.
        options = {"kernel_initializer": "zeros", "dtype": "float32"}
        outputs = [
            _utils.keras.layers.Dense(n_classes, name=f"logits{channel}{view}", **options)(
                trunk.outputs[0]
            )
            for channel in channels
            for view in views
        ]
        model = _utils.keras.Model(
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
    n_views = outputs[0].shape[2]
    sets: list[Any] = [
        sum(output[:, :, view] for view, output in enumerate(outputs[first : first + n_views]))
        for first in range(0, len(outputs), n_views)
    ]
    logits = sets[0]
    if len(sets) > 1:
        logits = _utils.tf.gather(_utils.tf.stack(sets, axis=2), channels, batch_dims=2)
    weights = _channel_weights(logits, channel_pooling, _utils.keras.ops)
    return _utils.keras.ops.sum(weights[..., None] * logits, axis=1)


def trunk_of(model: Any) -> Any:
    """The part of a finished model that ends in the pooled features."""
    return _utils.keras.Model(model.input, _utils.input_behind(model.outputs[0]))


def pools_of(trunk: Any) -> list[Any]:
    """The layers that average a trunk's feature maps, in the order of its features."""

    def behind(tensor: Any) -> list[Any]:
        layer = _utils.producer(tensor)
        if is_pool(layer):
            return [layer]
        return [pool for part in _utils.keras.tree.flatten(layer.input) for pool in behind(part)]

    return behind(trunk.outputs[0])


def _channel_weights(logits: Any, channel_pooling: str, ops: Any) -> Any:
    """``ops`` is NumPy or Keras's. Under attention, channels that speak for the last class count most."""
    weights = ops.ones_like(logits[..., 0])
    if channel_pooling == "attention":
        odds = (logits[..., -1] - ops.max(logits[..., :-1], axis=-1)) / _ATTENTION_TEMPERATURE
        weights = ops.exp(odds - ops.max(odds, axis=1, keepdims=True))
    return weights / ops.sum(weights, axis=1, keepdims=True)


def cell_centres(tensor: Any, axis: int, n_cells: int, n_pixels: int) -> np.ndarray:
    """Each cell's centre in pixels, down (``axis`` 0) or across (1), by following the layers back.

    Where a layer's input is no image of a known size, the cells are spread evenly.
    """
    centres = cells = np.arange(n_cells, dtype=float)
    while not isinstance(layer := _utils.producer(tensor), _utils.keras.layers.InputLayer):
        source = _utils.input_behind(tensor)
        if len(source.shape) != 4 or None in (source.shape[1 + axis], tensor.shape[1 + axis]):
            return _stretched(cells, n_pixels, n_cells)
        centres = _in_input(centres, layer, axis, source.shape[1 + axis], tensor.shape[1 + axis])
        tensor = source
    return centres


def _in_input(centres: np.ndarray, layer: Any, axis: int, n_in: int, n_out: int) -> np.ndarray:
    """Places in a layer's output, which is ``n_out`` long, as places in its input of ``n_in``."""
    if MIRROR in layer.name:
        return centres - (n_out - n_in) // 2
    kernel = getattr(layer, "kernel_size", None) or getattr(layer, "pool_size", None)
    if kernel and not isinstance(layer, _utils.keras.layers.Conv2DTranspose):
        stride, dilation = layer.strides[axis], getattr(layer, "dilation_rate", (1, 1))[axis]
        span = (kernel[axis] - 1) * dilation + 1
        padding_before = max(0, (n_out - 1) * stride + span - n_in) // 2
        return centres * stride + (span - 1) / 2 - padding_before
    if isinstance(layer, _utils.keras.layers.ZeroPadding2D):
        return centres - layer.padding[axis][0]
    if isinstance(layer, _utils.keras.layers.Cropping2D):
        return centres + layer.cropping[axis][0]
    span = _span_seen(layer, axis, n_in)
    if span != n_in:  # the middle of the input, or the input in the middle of a padding
        return _stretched(centres, span, n_out) + int((n_in - span) / 2)
    return _stretched(centres, n_in, n_out)


def _span_seen(layer: Any, axis: int, n_in: int) -> int:
    """How many pixels along an axis a layer makes its output from, if it crops or pads to a shape."""
    kinds = _utils.keras.layers
    if not isinstance(layer, kinds.CenterCrop | kinds.Resizing):
        return n_in
    wanted = np.array([layer.height, layer.width])
    ratios = np.array(_utils.keras.tree.flatten(layer.input)[0].shape[1:3]) / wanted
    if not isinstance(layer, kinds.Resizing):  # which resizes too, where the input is too small
        return round(wanted[axis] * min(1, ratios.min()))
    if layer.crop_to_aspect_ratio or layer.pad_to_aspect_ratio:
        return round(wanted[axis] * (ratios.min() if layer.crop_to_aspect_ratio else ratios.max()))
    return n_in


def _stretched(centres: np.ndarray, n_in: int, n_out: int) -> np.ndarray:
    """The same for plain resizing, under which the outer edges of the two meet."""
    return (centres + 0.5) * n_in / n_out - 0.5


def is_pool(layer: Any) -> bool:
    """Whether a layer averages a feature map as :meth:`Pooling.pool` does: whole, or in bands."""
    if isinstance(layer, _utils.keras.layers.AveragePooling2D):
        return layer.name.endswith(_BANDS) and layer.pool_size[1] == layer.input.shape[2]
    return isinstance(layer, _utils.keras.layers.GlobalAveragePooling2D)


def band_of_row(pool: Any, n_rows: int) -> np.ndarray:
    """The band into which a pooling layer averages each row of its input."""
    height = getattr(pool, "pool_size", (n_rows,))[0]
    padding_above = -n_rows % height // 2
    return (np.arange(n_rows) + padding_above) // height


def serves_the_head(layer: Any) -> bool:
    """Whether a layer is one of :class:`Pooling`'s, and so no part of the backbone."""
    return MIRROR in layer.name or layer.name.endswith((_INSIDE, _BANDS))


def filter_of_feature(trunk: Any) -> np.ndarray:
    """A number for each of a trunk's features, which all bands of one filter share."""
    numbers, n_before = [], 0
    for features in _utils.keras.tree.flatten(_utils.producer(trunk.outputs[0]).input):
        is_banded = isinstance(_utils.producer(features), _utils.keras.layers.Flatten)
        n_filters = (_utils.input_behind(features) if is_banded else features).shape[-1]
        numbers.append(n_before + np.arange(features.shape[-1]) % n_filters)
        n_before += n_filters
    return np.concatenate(numbers)


def average_bands(values: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """``values`` (..., n_features), with each replaced by the mean over its filter's bands."""
    order, counts = np.argsort(filters, kind="stable"), np.bincount(filters)
    sums = np.add.reduceat(values[..., order], np.cumsum(counts) - counts, axis=-1)
    return (sums / counts).astype(values.dtype)[..., filters]
