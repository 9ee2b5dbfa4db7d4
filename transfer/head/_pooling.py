"""From feature maps to the features that the head reads, in stock Keras layers."""

from typing import Any, NamedTuple

import numpy as np

from transfer.head._cells import MIRROR, cell_centres
from transfer.support import check_count, input_behind, keras, producer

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
                layer = keras.layers.EinsumDense(equation, shape, trainable=False, name=name)
                image = layer(image)
                layer.set_weights([matrix])
        return image

    def pool(self, feature_map: Any, name: str, image_shape: tuple[int, ...]) -> Any:
        """The features (n, n_features) of one feature map, band after band."""
        if any(self.margin):
            cut = [self._cells_outside(feature_map, axis, image_shape[axis]) for axis in (0, 1)]
            feature_map = keras.layers.Cropping2D(cut, name=name + _INSIDE)(feature_map)
        if not self.keeps_rows:
            return keras.layers.GlobalAveragePooling2D(name=f"{name}_mean")(feature_map)
        _, n_rows, n_columns, _ = feature_map.shape
        band = max(1, round(n_rows / _USUAL_BANDS)), n_columns
        bands = keras.layers.AveragePooling2D(band, padding="same", name=name + _BANDS)(feature_map)
        return keras.layers.Flatten(name=f"{name}_mean")(bands)

    def _cells_outside(self, feature_map: Any, axis: int, n_pixels: int) -> tuple[int, int]:
        """How many cells at each end of an axis are centred on the margin. At least one cell stays."""
        n_cells = feature_map.shape[1 + axis]
        centres = cell_centres(feature_map, axis, n_cells, n_pixels)
        before, after = int(np.sum(centres < -0.5)), int(np.sum(centres > n_pixels - 0.5))
        return (before, after) if self.margin[axis] and before + after < n_cells else (0, 0)


def is_pool(layer: Any) -> bool:
    """Whether a layer averages a feature map as :meth:`Pooling.pool` does: whole, or in bands."""
    if isinstance(layer, keras.layers.AveragePooling2D):
        return layer.name.endswith(_BANDS) and layer.pool_size[1] == layer.input.shape[2]
    return isinstance(layer, keras.layers.GlobalAveragePooling2D)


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
    for features in keras.tree.flatten(producer(trunk.outputs[0]).input):
        is_banded = isinstance(producer(features), keras.layers.Flatten)
        n_filters = (input_behind(features) if is_banded else features).shape[-1]
        numbers.append(n_before + np.arange(features.shape[-1]) % n_filters)
        n_before += n_filters
    return np.concatenate(numbers)


def average_bands(values: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """``values`` (..., n_features), with each replaced by the mean over its filter's bands."""
    order, counts = np.argsort(filters, kind="stable"), np.bincount(filters)
    sums = np.add.reduceat(values[..., order], np.cumsum(counts) - counts, axis=-1)
    return (sums / counts).astype(values.dtype)[..., filters]
