"""Blurs maps along time, whichever way their images lay it out."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from eeg2img.encoders._axes import ImageAxes

_REACH_OF_THE_ENDS = 2.0  # times the blur


def blurred(maps: np.ndarray, axes: ImageAxes, pixels: float) -> np.ndarray:
    """Maps (..., size, size) under a Gaussian of so many pixels along time. Their sums stay.

    A network credits an event's start and end more than its middle, and its cells fall on a grid.
    The blur evens out both.
    """
    if axes.layout != "columns":
        down = _blur(axes.size, pixels) @ maps
        return down if axes.layout == "raster" else down @ _blur(axes.size, pixels).T
    used, result = axes.size // axes.lines * axes.lines, maps.copy()
    joined = np.concatenate(np.split(maps[..., :used, :], axes.lines, axis=-2), axis=-1)
    joined = joined @ _blur(joined.shape[-1], pixels).T
    result[..., :used, :] = np.concatenate(np.split(joined, axes.lines, axis=-1), axis=-2)
    return result


@lru_cache(maxsize=8)
def _blur(length: int, pixels: float) -> np.ndarray:
    """A matrix whose rows and columns all add up to 1, so that it keeps both a constant and a sum.

    Near an end, the network partly sees the mirrored margin and not EEG. A place there is drawn
    towards the mean over time, by the share of its surroundings that lies outside the window.
    """
    centres = np.arange(length) + 0.5
    # Each, and its mirror images.
    images = np.column_stack([centres, -centres, 2 * length - centres])
    matrix = np.exp(-0.5 * np.square((centres[:, None, None] - images) / pixels)).sum(axis=2)
    matrix /= matrix.sum(axis=1, keepdims=True)
    reach = _REACH_OF_THE_ENDS * pixels
    inside = ndtr(centres / reach) - ndtr((centres - length) / reach)
    matrix = inside[:, None] * matrix + (1 - inside[:, None]) / length
    return (matrix + (1 - matrix.sum(axis=0)) / length).astype(np.float32)
