"""From numbers to pixels: grey levels and colour maps."""

from functools import cache

import cv2
import numpy as np

from transfer._utils import check_option

LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # how bright red, green and blue look
_TINY = np.float32(1e-30)


def to_fraction(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map ``low`` to 0 and ``high`` to 1, clipping the rest; an empty range gives one half.

    The limits' axes are the leading axes of ``values``.
    """
    shape = low.shape + (1,) * (values.ndim - low.ndim)
    span = np.where(high > low, high - low, np.inf)
    fraction = values - ((low + high) / 2).astype(np.float32).reshape(shape)
    fraction *= (1 / span).astype(np.float32).reshape(shape)
    fraction += 0.5
    return np.clip(fraction, 0, 1, out=fraction)


def compress(fraction: np.ndarray, compression: float) -> np.ndarray:
    """Bend values from 0 to 1 along an arcsinh curve about one half; 0 leaves them as they are.

    The curve is straight near the middle and logarithmic further out. So a quiet signal is
    magnified, a loud one still fits, and the louder of two stays the larger.
    """
    if not compression:
        return fraction
    signed = np.arcsinh(np.float32(compression) * (2 * fraction - 1))
    return 0.5 + signed / np.float32(2 * np.arcsinh(compression))


def to_levels(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, compression: float = 0.0
) -> np.ndarray:
    """Map ``low`` to 0 and ``high`` to 255, as uint8."""
    fraction = compress(to_fraction(values, low, high), compression)
    levels = cv2.convertScaleAbs(fraction.reshape(len(values), -1), alpha=255)
    return levels.reshape(values.shape)


def to_log_levels(amplitudes: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """As :func:`to_levels` on a logarithmic scale, on which silence is 0."""
    low = np.maximum(low, 10 * _TINY)
    high = np.maximum(high, 2 * low)
    logarithms = np.maximum(amplitudes, _TINY)
    return to_levels(np.log(logarithms, out=logarithms), np.log(low), np.log(high))


def colourise(levels: np.ndarray, cmap: str, out: np.ndarray) -> None:
    """Colour uint8 ``levels`` (n, height, width) into the contiguous array ``out``."""
    width = levels.shape[-1]
    cv2.applyColorMap(levels.reshape(-1, width), colour_table(cmap), out.reshape(-1, width, 3))


@cache
def colour_table(cmap: str) -> np.ndarray:
    """The 256 RGB colours of a Matplotlib colour map, shaped for OpenCV."""
    from matplotlib import colormaps

    if cmap not in colormaps:
        check_option("colour map", cmap, ["viridis", "magma", "cividis", "gray", "turbo"])
    colours = colormaps[cmap](np.linspace(0, 1, 256), bytes=True)
    return np.ascontiguousarray(colours[:, None, :3])


def shrink_to_peaks(values: np.ndarray, size: int, signed_about: float | None = None) -> np.ndarray:
    """Bring the last two axes down to at most ``size``, each cell keeping its highest value.

    With ``signed_about`` it keeps the value furthest from that. A mean would cancel a rhythm
    whose phases meet in a cell, and fade a burst that fills little of one.
    """

    def pooled(keep: np.ufunc) -> np.ndarray:
        shrunk = values
        for axis in (-2, -1):
            length = values.shape[axis]
            if length > size:
                shrunk = keep.reduceat(shrunk, np.arange(size) * length // size, axis=axis)
        return shrunk

    highest = pooled(np.maximum)
    if signed_about is None:
        return highest
    lowest = pooled(np.minimum)
    return np.where(highest - signed_about >= signed_about - lowest, highest, lowest)
