"""The form of an image network that predicts, and gives its exact maps, without TensorFlow."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from transfer.head import Head
from transfer.inference import LiteRT
from transfer.support import batches

STORED_ARRAYS = ("kernel", "bias", "cell_maps")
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
    def of(cls, network: Any, head: Head) -> "Compiled":
        from transfer.explain import enlarge_exactly, pools_behind
        from transfer.head import trunk_of
        from transfer.inference import FeatureExtractor
        from transfer.support import keras

        trunk, cell_maps = trunk_of(network), np.empty(0)
        first, *others = pools_behind(trunk.outputs[0])
        if not others and isinstance(first, keras.layers.GlobalAveragePooling2D):
            trunk = keras.Model(trunk.input, first.input)
            _, rows, columns, _ = first.input.shape
            units = np.eye(rows * columns).reshape(-1, rows, columns)
            cell_maps = enlarge_exactly(units, first.input, trunk.input_shape[1:3])
        flatbuffer = FeatureExtractor(trunk, litert=True).flatbuffer()
        return cls(LiteRT(flatbuffer), head, cell_maps.astype(np.float32))

    @classmethod
    def from_stored(
        cls, flatbuffer: bytes, arrays: Mapping[str, np.ndarray], channel_pooling: str
    ) -> "Compiled":
        """Earlier files have no axis for the sets of weights, and perhaps no maps."""
        kernel, bias = arrays["kernel"], np.atleast_2d(arrays["bias"])
        head = Head(kernel.reshape(len(bias), *kernel.shape[-3:]), bias, channel_pooling)
        return cls(LiteRT(flatbuffer), head, arrays.get("cell_maps", np.empty(0)))

    def arrays(self) -> dict[str, np.ndarray]:
        """What a model file stores beside the trunk."""
        values = self.head.kernel, self.head.bias, self.cell_maps
        return dict(zip(STORED_ARRAYS, values, strict=True))

    def feature_batches(self, images: Any) -> Iterator[np.ndarray]:
        """As ``TransferClassifier.feature_batches``."""
        for rows in batches(images.shape[0], max(1, _SIGNALS_PER_BATCH // images.shape[1])):
            yield self._cells(images[rows]).mean(axis=3)

    def exact_maps(self, images: np.ndarray, head: Head) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        cells = self._cells(images) @ head.kernel
        return np.tensordot(cells, self.cell_maps, axes=(3, 0))

    def _cells(self, images: np.ndarray) -> np.ndarray:
        features = self.trunk(images.reshape(-1, *images.shape[3:]))
        return features.reshape(*images.shape[:3], -1, self.head.kernel.shape[2])
