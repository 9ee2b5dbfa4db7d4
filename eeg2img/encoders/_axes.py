"""What each pixel of an image stands for, and the way back from pixels to samples."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtr

_REACH_OF_THE_ENDS = 2.0  # times the blur


@dataclass(frozen=True, eq=False)
class ImageAxes:
    """The axes of an encoder's images.

    Attributes
    ----------
    sfreq : float
    n_samples : int
        Length of the encoded window.
    size : int
        Height and width of the image.
    layout : {"columns", "raster", "pairs"}
        Time runs left to right; or row by row, like text; or along both axes, so that a pixel
        relates two moments. :class:`ChannelAxes` has further ones.
    frequencies : array, shape (size,), or None
        Hz of each row, top row first.
    lines : int
        Under ``"columns"``, how many lines the image is broken into, like text.
    """

    sfreq: float
    n_samples: int
    size: int
    layout: Literal["columns", "raster", "pairs", "page", "tiles", "head", "other"] = "columns"
    frequencies: np.ndarray | None = None
    lines: int = 1

    @property
    def duration(self) -> float:
        """Seconds in the window."""
        return self.n_samples / self.sfreq

    @property
    def times(self) -> np.ndarray:
        """The second that each pixel stands for, shape (size, size); of a pair, the column's."""
        centres = (np.arange(self.size) + 0.5) / self.size
        if self.layout != "raster":
            return (self._line_of_row[:, None] + centres) / self.lines * self.duration
        side = raster_side(self.n_samples)
        return (np.floor(centres * side)[:, None] + centres) / side * self.duration

    @property
    def samples(self) -> np.ndarray:
        """The sample that each pixel stands for, shape (size, size)."""
        return (self.times * self.sfreq).astype(int)

    def over_time(self, maps: np.ndarray) -> np.ndarray:
        """Share out maps (..., size, size) among the samples (..., n_samples), keeping the sum."""
        if self.layout == "raster":
            # A place sees the rows above and below it too, so a row is the finest honest unit.
            profile = rebin(maps.sum(axis=-1), raster_side(self.n_samples))
        elif self.layout == "pairs":
            profile = (maps.sum(axis=-1) + maps.sum(axis=-2)) / 2
        else:
            lines = [maps[..., self._line_of_row == line, :] for line in range(self.lines)]
            profile = np.concatenate([line.sum(axis=-2) for line in lines], axis=-1)
        return rebin(profile, self.n_samples)

    def unfolded(self, image: np.ndarray) -> np.ndarray:
        """An image (size, size, ...) turned or joined up so that time runs from left to right."""
        if self.layout == "raster":
            return image.swapaxes(0, 1)
        used = self.size // self.lines * self.lines
        return np.concatenate(np.split(image[:used], self.lines), axis=1)

    def rolled(self, pictures: np.ndarray, share: float, back: bool = False) -> np.ndarray:
        """Pictures (..., size, size), later in time by a share of the window; what leaves comes round."""
        sources, step = np.arange(self.size**2).reshape(self.size, -1), round(share * self.size)
        if self.layout == "columns":
            joined = self.unfolded(sources)
            joined = np.roll(joined, round(share * joined.shape[1]), axis=1)
            sources[: self.lines * len(joined)] = np.vstack(np.split(joined, self.lines, axis=1))
        elif self.layout == "pairs":
            sources = np.roll(sources, (step, step), (0, 1))
        else:
            # Its columns go round faster, or the copies would all lie on the diagonal.
            across, one_row = 3 * step % self.size, round(self.size / raster_side(self.n_samples))
            sources = np.roll(sources, (step, across), (0, 1))
            sources[:, :across] = np.roll(sources[:, :across], one_row, axis=0)
        order = np.argsort(sources, axis=None) if back else sources.ravel()
        return pictures.reshape(*pictures.shape[:-2], -1).take(order, -1).reshape(pictures.shape)

    @property
    def _line_of_row(self) -> np.ndarray:
        """Rows that are left over count with the last line."""
        return np.minimum(np.arange(self.size) // (self.size // self.lines), self.lines - 1)


def raster_side(n_samples: int) -> int:
    """Side of the smallest square that holds the samples."""
    return math.isqrt(n_samples - 1) + 1


def rebin(amounts: np.ndarray, n_bins: int) -> np.ndarray:
    """Redistribute the last axis over ``n_bins`` equal bins, keeping its sum."""
    edges = np.linspace(0, amounts.shape[-1], n_bins + 1)
    source = np.minimum(edges.astype(int), amounts.shape[-1] - 1)
    before = np.cumsum(amounts, axis=-1, dtype=float) - amounts
    return np.diff(before[..., source] + amounts[..., source] * (edges - source), axis=-1)


def blurred(maps: np.ndarray, axes: ImageAxes, pixels: float) -> np.ndarray:
    """Maps (..., size, size) under a Gaussian of so many pixels along time. Their sums stay.

    A network credits an event's start and end more than its middle, and its cells fall on a grid.
    The blur evens out both.
    """
    if axes.layout not in ("columns", "raster", "pairs"):  # it would run into other channels
        return maps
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
