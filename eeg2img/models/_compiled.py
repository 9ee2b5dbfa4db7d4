"""The form of an image network that predicts without TensorFlow."""

from typing import NamedTuple

import numpy as np

from transfer.inference import LiteRT
from transfer.support import own_logits


class Compiled(NamedTuple):
    """The network below the head, and the head's weights."""

    trunk: LiteRT
    kernel: np.ndarray
    bias: np.ndarray

    def channel_logits(self, images: np.ndarray) -> np.ndarray:
        """As ``TransferClassifier.channel_logits``, of images (n, channels, views, size, size, 3)."""
        features = self.trunk(images.reshape(-1, *images.shape[3:]))
        return own_logits(features.reshape(*images.shape[:3], -1), self.kernel, self.bias)
