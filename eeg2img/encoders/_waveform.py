"""Plots of the signal itself."""

from collections.abc import Sequence
from typing import ClassVar

import cv2
import numpy as np

from eeg2img.encoders._axes import ImageAxes
from eeg2img.encoders._base import ImageEncoder, built_in
from eeg2img.encoders._paint import compress, to_fraction
from transfer._utils import check_count, check_not_negative, check_option

_SUBPIXEL_BITS = 4
_LOWEST_LINE = 4  # pixels
_PALEST_INK = 200
_HALO = 1 / 32  # of the image: how far from a line a map may lie
_PEAK_OVER_MEAN = 1.3  # of a compressed wave, so that a band is about as high as its wave's peaks


@built_in("waveform")
class Waveform(ImageEncoder):
    """The trace on white, positive upwards, without axes. Values beyond the range run along the edge.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile
        See :class:`ImageEncoder`.
    style : {"line", "filled"}
        ``"line"`` is an anti-aliased black line. ``"filled"`` fills the area under the trace with
        cyan ink, and lays over it a magenta band as high as the trace is steep, and a yellow one
        as high as it is curved. These two keep the fast waves that a small image is too coarse to
        draw. Each ink has its own range.
    lines : int
        The trace runs over so many lines, like text, which gives each second more pixels.
    compression : float
        0 makes the height linear in the amplitude. Above 0 it follows an arcsinh curve, which
        turns logarithmic at the top of the range divided by this number.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 178))
    >>> Waveform(sfreq=173.61, size=64, scaling="fixed", limits=(-5, 5)).fit_transform(X).shape
    (2, 64, 64, 3)
    """

    _LEGIBLE: ClassVar = {"compression": 40.0, "style": "filled", "lines": 3}

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
        style: str = "line",
        lines: int = 1,
        compression: float = 0.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.style = style
        self.lines = lines
        self.compression = compression

    def axes(self, n_samples: int) -> ImageAxes:
        return ImageAxes(self.sfreq, n_samples, self.size, lines=self.lines)

    def colour_key(self) -> dict[str, str]:
        inks = {"cyan": "trace", "magenta": "slope", "yellow": "curvature"}
        inks |= {
            "red": "slope, curvature",
            "blue": "trace, slope",
            "lime": "trace, curvature",
            "black": "all three",
        }
        return inks if self.style == "filled" else {}

    def drawn_on(self, images: np.ndarray) -> np.ndarray | None:
        if self.style != "line":
            return None
        is_blank = (images[..., 0] > _PALEST_INK).astype(np.uint8).reshape(-1, self.size, self.size)
        distances = np.stack([cv2.distanceTransform(one, cv2.DIST_L2, 3) for one in is_blank])
        return np.exp(-0.5 * np.square(distances / (_HALO * self.size))).reshape(images.shape[:-1])

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """The signals; if they are filled, with their slope and curvature: (n, 3, n_samples)."""
        if self.style == "line":
            return signals
        curvature = np.pad(np.diff(signals, 2), ((0, 0), (1, 1)), "edge")
        return np.stack([signals, np.gradient(signals, axis=1), curvature], axis=1)

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        peaks = np.abs(values).max(axis=-1)
        return -peaks, peaks

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        heights = compress(to_fraction(values, low, high), self.compression)
        line_height = self.size // self.lines
        draw = _black_line if self.style == "line" else _three_inks
        strips = draw(heights, line_height, self.size * self.lines)
        for line, part in enumerate(np.split(strips, self.lines, axis=2)):
            out[:, line * line_height : (line + 1) * line_height] = part
        out[:, self.lines * line_height :] = 255

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        rows = f", wrapped over {self.lines} rows" if self.lines > 1 else ""
        if self.style == "line":
            return "a waveform plot", [
                f"It was a black line on white{rows}, on {self._range_in_words()}"
            ]
        return "a waveform plot", [
            f"The area under the signal was filled in cyan{rows}, and overlaid with the size of its first "
            "and second derivatives in magenta and yellow",
            f"Each was drawn on {self._range_in_words()}",
        ]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("style", self.style, ("line", "filled"))
        check_not_negative("compression", self.compression)
        check_count("lines", self.lines)
        if self.size // self.lines < _LOWEST_LINE:
            raise ValueError(
                f"{self.lines} lines need a size of at least {_LOWEST_LINE * self.lines} px."
            )


def _black_line(heights: np.ndarray, n_rows: int, n_columns: int) -> np.ndarray:
    """From heights (n, n_samples) between 0 and 1 to RGB strips (n, n_rows, n_columns, 3)."""
    return draw_lines((1 - heights[:, None]) * (n_rows - 1), n_rows, n_columns)


def draw_lines(
    pictures: Sequence[np.ndarray] | np.ndarray, n_rows: int, n_columns: int
) -> np.ndarray:
    """Black on white. Each picture has the row of every sample of its lines, shape (lines, n_samples)."""
    grey = np.full((len(pictures), n_rows, n_columns), 255, np.uint8)
    for canvas, rows in zip(grey, pictures, strict=True):
        columns = (np.arange(rows.shape[1]) + 0.5) * n_columns / rows.shape[1] - 0.5
        points = np.rint(np.stack(np.broadcast_arrays(columns, rows), axis=-1) * 2**_SUBPIXEL_BITS)
        cv2.polylines(
            canvas, list(points.astype(np.int32)), False, (0,), 1, cv2.LINE_AA, _SUBPIXEL_BITS
        )
    return cv2.cvtColor(grey.reshape(-1, n_columns), cv2.COLOR_GRAY2RGB).reshape(*grey.shape, 3)


def _three_inks(heights: np.ndarray, n_rows: int, n_columns: int) -> np.ndarray:
    """The same for the heights (n, 3, n_samples) of the trace, its slope and its curvature."""
    pixels = (heights - 0.5) * n_rows  # above the middle of the strip
    pixels[:, 1:] = _PEAK_OVER_MEAN * np.abs(pixels[:, 1:])
    flat = pixels.reshape(-1, pixels.shape[-1])
    means = cv2.resize(flat, (n_columns, len(flat)), interpolation=cv2.INTER_AREA)
    reach = means.reshape(len(heights), 3, 1, n_columns)

    # The trace is filled from the middle to its height, and the two bands on both sides alike.
    top, bottom = np.maximum(reach, 0), -reach
    bottom[:, 0] = np.minimum(reach[:, 0], 0)
    centres = ((n_rows - 1) / 2 - np.arange(n_rows, dtype=np.float32))[:, None]
    covered = np.clip(np.minimum(top, centres + 0.5) - np.maximum(bottom, centres - 0.5), 0, 1)
    return np.moveaxis(np.rint(255 * (1 - covered)).astype(np.uint8), 1, -1)
