"""The form of a network that predicts, and gives its exact maps, without TensorFlow."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from transfer.head import Head, trunk_of
from transfer.inference import LiteRT
from transfer.support import Images, batches

_SIGNALS_PER_BATCH = 2048


class Compiled(NamedTuple):
    """The network below the head, and the head.

    Where the head averages one whole feature map, ``trunk`` ends in that map, and ``cell_maps`` has
    the exact map (size, size) of a unit in each of its cells. Otherwise it ends in the features.
    """

    trunk: LiteRT
    head: Head
    cell_maps: np.ndarray

    @classmethod
    def of(cls, model: Any, head: Head) -> "Compiled":
        from transfer.explain import enlarge_exactly, pools_behind
        from transfer.inference import FeatureExtractor
        from transfer.support import keras

        trunk, cell_maps = trunk_of(model), np.empty(0)
        first, *others = pools_behind(trunk.outputs[0])
        if not others and isinstance(first, keras.layers.GlobalAveragePooling2D):
            trunk = keras.Model(trunk.input, first.input)
            _, rows, columns, _ = first.input.shape
            units = np.eye(rows * columns).reshape(-1, rows, columns)
            cell_maps = enlarge_exactly(units, first.input, trunk.input_shape[1:3])
        flatbuffer = FeatureExtractor(trunk, litert=True).flatbuffer()
        return cls(LiteRT(flatbuffer), head, cell_maps.astype(np.float32))

    def feature_batches(self, images: Images) -> Iterator[np.ndarray]:
        """What the head reads, a batch (n, channels, views, n_features) at a time."""
        for rows in batches(len(images), max(1, _SIGNALS_PER_BATCH // images.n_channels)):
            yield self._cells(images[rows]).mean(axis=3)

    def exact_maps(self, pixels: np.ndarray, head: Head) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        cells = self._cells(pixels) @ head.kernel
        return np.tensordot(cells, self.cell_maps, axes=(3, 0))

    def _cells(self, pixels: np.ndarray) -> np.ndarray:
        features = self.trunk(pixels.reshape(-1, *pixels.shape[3:]))
        return features.reshape(*pixels.shape[:3], -1, self.head.kernel.shape[2])
