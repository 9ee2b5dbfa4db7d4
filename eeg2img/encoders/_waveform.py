"""Line plots of the signal."""

import cv2
import numpy as np

from eeg2img.encoders._base import ImageEncoder
from eeg2img.encoders._paint import to_fraction

_SUBPIXEL_BITS = 4


class Waveform(ImageEncoder):
    """The trace as an anti-aliased black line on white, positive upwards, without axes.

    Values beyond the range run along the edge. For the parameters see :class:`ImageEncoder`.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 178))
    >>> Waveform(sfreq=173.61, size=64, scaling="fixed", limits=(-5, 5)).fit_transform(X).shape
    (2, 64, 64, 3)
    """

    def measure(self, signals: np.ndarray) -> np.ndarray:
        return signals

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        peaks = np.abs(values).max(axis=1)
        return -peaks, peaks

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        n_samples = values.shape[1]
        columns = (np.arange(n_samples) + 0.5) * self.size / n_samples - 0.5
        rows = (1 - to_fraction(values, low, high)) * (self.size - 1)
        points = np.empty((*values.shape, 2), np.int32)
        points[..., 0] = np.rint(columns * 2**_SUBPIXEL_BITS)
        points[..., 1] = np.rint(rows * 2**_SUBPIXEL_BITS)
        grey = np.full(out.shape[:-1], 255, np.uint8)
        for canvas, line in zip(grey, points, strict=True):
            cv2.polylines(canvas, [line], False, (0,), 1, cv2.LINE_AA, _SUBPIXEL_BITS)
        cv2.cvtColor(grey.reshape(-1, self.size), cv2.COLOR_GRAY2RGB, out.reshape(-1, self.size, 3))
