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
    (height, width), (_, n_rows, n_columns) = shape[:2], cams.shape
    down = _weights(_centres(feature_map, 0, n_rows, height), height)
    across = _weights(_centres(feature_map, 1, n_columns, width), width)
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
    """How much each cell counts for each pixel, shape (n_pixels, n_cells)."""
    one_cell_lit = np.eye(len(centres), dtype=np.float32)
    columns = [np.interp(np.arange(n_pixels), centres, cells) for cells in one_cell_lit]
    return np.stack(columns, axis=1).astype(np.float32)


def _centres(tensor: Any, axis: int, n_cells: int, n_pixels: int) -> np.ndarray:
    """Each cell's centre in pixels, down (``axis`` 0) or across (1), by following the layers back.

    Where a layer's input is no image of a known size, the cells are spread evenly.
    """
    centres = cells = np.arange(n_cells, dtype=float)
    while not isinstance(layer := producer(tensor), keras.layers.InputLayer):
        source = input_behind(tensor)
        if len(source.shape) != 4 or None in (source.shape[1 + axis], tensor.shape[1 + axis]):
            return _stretched(cells, n_pixels, n_cells)
        centres = _in_input(centres, layer, axis, source.shape[1 + axis], tensor.shape[1 + axis])
        tensor = source
    return centres


def _in_input(centres: np.ndarray, layer: Any, axis: int, n_in: int, n_out: int) -> np.ndarray:
    """Places in a layer's output, which is ``n_out`` long, as places in its input of ``n_in``."""
    kernel = getattr(layer, "kernel_size", None) or getattr(layer, "pool_size", None)
    if kernel and not isinstance(layer, keras.layers.Conv2DTranspose):
        stride, dilation = layer.strides[axis], getattr(layer, "dilation_rate", (1, 1))[axis]
        span = (kernel[axis] - 1) * dilation + 1
        padding_before = max(0, (n_out - 1) * stride + span - n_in) // 2
        return centres * stride + (span - 1) / 2 - padding_before
    if isinstance(layer, keras.layers.ZeroPadding2D):
        return centres - layer.padding[axis][0]
    if isinstance(layer, keras.layers.Cropping2D):
        return centres + layer.cropping[axis][0]
    return _stretched(centres, n_in, n_out)


def _stretched(centres: np.ndarray, n_in: int, n_out: int) -> np.ndarray:
    """The same for plain resizing, under which the outer edges of the two meet."""
    return (centres + 0.5) * n_in / n_out - 0.5
