"""Enlarges a map so that each cell lies over the pixels that it saw."""

from typing import Any

import cv2
import numpy as np

from transfer.head import cell_centres


def enlarge(
    cams: np.ndarray, feature_map: Any, shape: tuple[int, ...], evenly: bool = False
) -> np.ndarray:
    """From (n, rows, columns) of the Keras tensor ``feature_map`` to (n, height, width), linearly.

    Padding decides where a cell's centre is: in a ResNet the first one's is on the first pixel,
    while Keras's "same" puts the last one's on the last. ``evenly`` ignores that, and spreads the
    centres from edge to edge.
    """

    def weights(axis: int) -> np.ndarray:
        n_cells, n_pixels = cams.shape[1 + axis], shape[axis]
        if evenly:
            return _weights(np.linspace(0, n_pixels - 1, n_cells), n_pixels)
        return _weights(cell_centres(feature_map, axis, n_cells, n_pixels), n_pixels)

    return weights(0) @ cams @ weights(1).T


def enlarge_exactly(
    cells: np.ndarray, feature_map: Any, shape: tuple[int, ...], evenly: bool = False
) -> np.ndarray:
    """As :func:`enlarge`, but each map's pixels add up to the mean of its cells."""
    height, width = shape
    large = (
        np.stack([cv2.resize(grid, (width, height)) for grid in cells])
        if evenly
        else enlarge(cells, feature_map, shape)
    )
    lost = cells.mean(axis=(1, 2), dtype=float) - large.mean(axis=(1, 2), dtype=float)
    return (large + lost[:, None, None]) / (height * width)


def _weights(centres: np.ndarray, n_pixels: int) -> np.ndarray:
    """How much each cell counts for each pixel, shape (n_pixels, n_cells)."""
    one_cell_lit = np.eye(len(centres), dtype=np.float32)
    columns = [np.interp(np.arange(n_pixels), centres, cells) for cells in one_cell_lit]
    return np.stack(columns, axis=1).astype(np.float32)
