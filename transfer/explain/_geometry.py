"""Enlarges a map so that each cell lies over the pixels that it saw."""

from typing import Any

import cv2
import numpy as np

from transfer._utils import avoiding_batch_of_one, keras
from transfer.head import cell_centres, serves_the_head


def enlarge(
    cams: np.ndarray, feature_map: Any, shape: tuple[int, ...], evenly: bool = False
) -> np.ndarray:
    """From (n, rows, columns) of the Keras tensor ``feature_map`` to (n, height, width), linearly.

    Padding decides where a cell's centre is: in a ResNet the first one's is on the first pixel,
    while Keras's "same" puts the last one's on the last. ``evenly`` ignores that, and gives each
    cell an equal share of the image.
    """
    (height, width), (_, n_rows, n_columns) = shape[:2], cams.shape
    if evenly:
        return np.stack([cv2.resize(cells, (width, height)) for cells in cams])
    down = _weights(cell_centres(feature_map, 0, n_rows, height), height)
    across = _weights(cell_centres(feature_map, 1, n_columns, width), width)
    return down @ cams @ across.T


def enlarge_exactly(
    cells: np.ndarray, feature_map: Any, shape: tuple[int, ...], evenly: bool = False
) -> np.ndarray:
    """As :func:`enlarge`, but each map's pixels add up to the mean of its cells."""
    height, width = shape
    large = enlarge(cells, feature_map, shape, evenly)
    lost = cells.mean(axis=(1, 2), dtype=float) - large.mean(axis=(1, 2), dtype=float)
    large += lost[:, None, None].astype(large.dtype)
    return np.divide(large, height * width, out=large)


def _weights(centres: np.ndarray, n_pixels: int) -> np.ndarray:
    """How much each cell counts for each pixel, shape (n_pixels, n_cells)."""
    one_cell_lit = np.eye(len(centres), dtype=np.float32)
    columns = [np.interp(np.arange(n_pixels), centres, cells) for cells in one_cell_lit]
    return np.stack(columns, axis=1).astype(np.float32)


def last_map_before(model: Any, number: int) -> str:
    """The last layer with a feature map below the backbone's layer of this ``number``, counted from 1."""
    ours = ("image", "input_scaling", "input_bgr")
    layers = [one for one in model.layers if one.name not in ours and not serves_the_head(one)]
    return str([one for one in layers[: number - 1] if len(one.output.shape) == 4][-1].name)


def feature_maps(model: Any, image: np.ndarray, layer: str) -> np.ndarray:
    """Shape (filters, height, width)."""
    output = model.get_layer(layer).output
    probe = keras.Model(model.input, output)
    cells = avoiding_batch_of_one(probe.predict_on_batch, image[None].astype(np.float32))[0]
    return enlarge(np.moveaxis(cells, -1, 0).astype(np.float32), output, image.shape)
