"""The average training sample, from which evidence is measured."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from transfer._utils import Images, allocate
from transfer.head import Head


class Average(NamedTuple):
    """Measuring from it takes away what every image has, such as the marks of padding."""

    image: np.ndarray  # (views, size, size, 3)
    features: np.ndarray
    maps: np.ndarray  # the exact ones, (classes, outputs, size, size)

    @classmethod
    def of(cls, images: Images, features: np.ndarray, maps: np.ndarray) -> "Average":
        """From the images, their features, and their mean map (channels, views, classes, size, size)."""
        total = sum(images[rows].sum(axis=(0, 1), dtype=np.float32) for rows in images.batches())
        image = np.round(total / (len(images) * images.n_channels)).astype(np.uint8)
        return cls(image, features.mean(axis=0), maps.reshape(-1, *maps.shape[2:]).swapaxes(0, 1))

    def baseline(
        self, head: Head, factor: float, offsets: np.ndarray | float
    ) -> tuple[np.ndarray, float]:
        """What to take from the exact maps (sets, views, classes, size, size), and the logit that it leaves.

        ``factor`` and ``offsets`` calibrate the logits. The logit is the same for all classes, or else a
        sample could show evidence for a class everywhere and yet lose.
        """
        maps = factor * self.maps.swapaxes(0, 1)
        maps = maps.reshape(*head.kernel.shape[:2], *maps.shape[1:])
        logits = maps.sum(axis=(1, 3, 4), dtype=float) + factor * head.bias + offsets
        excess = (logits - logits.mean()) / maps[0, :, 0].size
        return maps - excess[:, None, :, None, None], float(logits.mean())

    def share_of(
        self, chosen: np.ndarray, parts: Iterable[np.ndarray], head: Head, mixing: np.ndarray
    ) -> float:
        """How much of the evidence in some batches of features comes from the ``chosen`` features."""
        average = np.tensordot(mixing, np.resize(self.features, head.kernel.shape[:3]), axes=1)
        kernel = head.mixed(mixing).kernel
        kernel = kernel - kernel.mean(axis=-1, keepdims=True)
        amounts = np.zeros(2)
        for features in parts:
            for side, mask in enumerate((chosen, ~chosen)):
                evidence = ((features - average) * mask).transpose(1, 2, 0, 3) @ kernel
                amounts[side] += np.abs(evidence.sum(axis=(0, 1))).sum()
        return float(amounts[0] / (amounts.sum() or 1))


def maps_over_outputs(
    pixels: np.ndarray,
    mixing: np.ndarray,
    run: Callable[[np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """Shape (n, channels, views, size, size), for ``pixels`` (n, channels, views, size, size, 3).

    ``mixing`` (n_channels, n_sets) says which of the head's sets of weights each channel gets. ``run``
    takes flat images and the number of an output, and gives their maps.
    """
    n_samples, _, n_views = pixels.shape[:3]
    shape = (*pixels.shape[:3], *pixels.shape[3:5])
    maps = allocate(shape, np.float32, f"The maps of {n_samples:,} windows")
    maps[:] = 0
    for number in np.flatnonzero(mixing.any(axis=0)):
        channels = np.flatnonzero(mixing[:, number])
        for view in range(n_views):
            flat = pixels[:, channels, view].reshape(-1, *pixels.shape[3:])
            part = run(flat, int(number * n_views + view)).reshape(-1, len(channels), *shape[3:])
            for position, channel in enumerate(channels):
                maps[:, channel, view] += np.float32(mixing[channel, number]) * part[:, position]
    return maps
