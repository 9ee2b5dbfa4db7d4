"""Enlarges a map so that each cell lies over the pixels that it saw."""

from typing import Any

import cv2
import numpy as np

from transfer.support import input_behind, keras, producer


def enlarge(cams: np.ndarray, feature_map: Any, shape: tuple[int, ...]) -> np.ndarray:
    """From (n, rows, columns) of the Keras tensor ``feature_map`` to (n, height, width), linearly.

    Padding decides where a cell's centre is: in a ResNet the first one's is on the first pixel,
    while Keras's "same" puts the last one's on the last.
    """
    down, across = (
        _weights(_centres(feature_map, axis, cams.shape[1 + axis], shape[axis]), shape[axis])
        for axis in (0, 1)
    )
    return down @ cams @ across.T


def enlarge_exactly(
    shares: np.ndarray, feature_map: Any, shape: tuple[int, ...], evenly: bool = False
) -> np.ndarray:
    """As :func:`enlarge`, but each map's pixels add up to the mean of its cells."""
    height, width = shape
    large = (
        np.stack([cv2.resize(share, (width, height)) for share in shares])
        if evenly
        else enlarge(shares, feature_map, shape)
    )
    lost = shares.mean(axis=(1, 2), dtype=float) - large.mean(axis=(1, 2), dtype=float)
    return (large + lost[:, None, None]) / (height * width)


def _weights(centres: np.ndarray, n_pixels: int) -> np.ndarray:
    pixels = np.arange(n_pixels)
    return np.stack(
        [np.interp(pixels, centres, cell) for cell in np.eye(len(centres), dtype=np.float32)],
        axis=1,
    ).astype(np.float32)


def _centres(tensor: Any, axis: int, n_cells: int, n_pixels: int) -> np.ndarray:
    """Each cell's centre in pixels, found by following the layers back to the image."""
    centres, kinds = np.arange(n_cells, dtype=float), keras.layers
    while not isinstance(layer := producer(tensor), kinds.InputLayer):
        source = input_behind(tensor)
        if len(source.shape) != 4 or None in (source.shape[1 + axis], tensor.shape[1 + axis]):
            break
        before, after = source.shape[1 + axis], tensor.shape[1 + axis]
        kernel = getattr(layer, "kernel_size", None) or getattr(layer, "pool_size", None)
        if kernel and not isinstance(layer, kinds.Conv2DTranspose):
            stride, span = (
                layer.strides[axis],
                (kernel[axis] - 1) * getattr(layer, "dilation_rate", (1, 1))[axis] + 1,
            )
            padding = max(0, (after - 1) * stride + span - before) // 2
            centres = centres * stride + (span - 1) / 2 - padding
        elif isinstance(layer, kinds.ZeroPadding2D):
            centres = centres - layer.padding[axis][0]
        elif isinstance(layer, kinds.Cropping2D):
            centres = centres + layer.cropping[axis][0]
        else:
            centres = (centres + 0.5) * before / after - 0.5
        tensor = source
    else:
        return centres
    return (np.arange(n_cells) + 0.5) * n_pixels / n_cells - 0.5
