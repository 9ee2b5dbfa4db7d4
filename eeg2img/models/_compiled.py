"""The form of an image network that predicts, and gives its exact maps, without TensorFlow."""

from typing import Any, NamedTuple

import numpy as np

from transfer.inference import LiteRT
from transfer.support import own_logits


class Compiled(NamedTuple):
    """The network below the head, and the head's weights.

    Where the head pools one feature map, ``trunk`` ends in that map, and ``cell_maps`` has the exact
    map (size, size) of a unit in each of its cells. Otherwise it ends in the pooled features.
    """

    trunk: LiteRT
    kernel: np.ndarray
    bias: np.ndarray
    cell_maps: np.ndarray = np.empty(0)

    @classmethod
    def of(cls, network: Any) -> "Compiled":
        from transfer.backbones import heads_of, trunk_of
        from transfer.explain import enlarge_exactly, pools_behind
        from transfer.inference import FeatureExtractor
        from transfer.support import keras

        trunk, cell_maps = trunk_of(network), np.empty(0)
        if len(pools := pools_behind(trunk.outputs[0])) == 1:
            trunk = keras.Model(trunk.input, feature_map := pools[0].input)
            _, rows, columns, _ = feature_map.shape
            units = np.eye(rows * columns).reshape(-1, rows, columns)
            cell_maps = enlarge_exactly(units, feature_map, trunk.input_shape[1:3])
        flatbuffer = FeatureExtractor(trunk, litert=True).flatbuffer()
        return cls(LiteRT(flatbuffer), *heads_of(network), cell_maps.astype(np.float32))

    def channel_logits(self, images: np.ndarray) -> np.ndarray:
        """As ``TransferClassifier.channel_logits``, of images (n, channels, views, size, size, 3)."""
        return own_logits(self._cells(images).mean(axis=3), self.kernel, self.bias)

    def exact_maps(self, images: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, size, size), for one class of each window."""
        shares = np.einsum("ncvpf,vfn->ncvp", self._cells(images), self.kernel[..., classes])
        return np.tensordot(shares, self.cell_maps, axes=1)

    def _cells(self, images: np.ndarray) -> np.ndarray:
        features = self.trunk(images.reshape(-1, *images.shape[3:]))
        return features.reshape(*images.shape[:3], -1, self.kernel.shape[1])
