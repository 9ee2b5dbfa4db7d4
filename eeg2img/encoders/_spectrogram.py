"""STFT spectrograms."""

import math
from typing import ClassVar

import cv2
import numpy as np
from scipy import fft

from eeg2img.encoders._axes import ImageAxes
from eeg2img.encoders._base import built_in
from eeg2img.encoders._paint import colourise, shrink_to_peaks, to_log_levels
from eeg2img.encoders._time_frequency import TimeFrequencyEncoder
from eeg2img.encoders.transforms import stft_magnitude
from transfer._utils import check_fraction, check_option, check_positive


@built_in("spectrogram")
class Spectrogram(TimeFrequencyEncoder):
    """Short-time Fourier amplitude over time.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile
        See :class:`ImageEncoder`.
    segment : float, optional
        Seconds in each Hann-tapered segment. By default about 0.7, and at most a quarter of the window.
    fmin, fmax, dynamic_range, cmap
        See :class:`Scalogram`.
    spacing : {"linear", "log"}
        Of the frequency axis. A logarithmic one gives the slow rhythms more rows.
    overlap : float
        The share of a segment that the next one repeats. From three quarters on, Hann tapers weigh
        every sample's power equally. With more, the image depends less on where the window begins.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 3, 1024))
    >>> Spectrogram(sfreq=256, size=64, fmax=40).fit_transform(X).shape
    (2, 3, 64, 64, 3)
    """

    _LEGIBLE: ClassVar = {"spacing": "log", "overlap": 0.875}

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        segment: float | None = None,
        fmin: float = 1.0,
        fmax: float | None = None,
        dynamic_range: float = 66.0,
        cmap: str = "viridis",
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
        spacing: str = "linear",
        overlap: float = 0.75,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.segment = segment
        self.fmin = fmin
        self.fmax = fmax
        self.dynamic_range = dynamic_range
        self.cmap = cmap
        self.spacing = spacing
        self.overlap = overlap

    def axes(self, n_samples: int) -> ImageAxes:
        segment = self.segment_samples(n_samples)
        bins = self._bins(segment)
        if self.spacing == "log":
            rows = np.geomspace(bins[0], bins[-1], self.size)
        else:  # where linear resizing takes each row from
            source = (np.arange(self.size) + 0.5) * len(bins) / self.size - 0.5
            rows = np.interp(source, np.arange(len(bins)), bins)
        return ImageAxes(self.sfreq, n_samples, self.size, frequencies=rows * self.sfreq / segment)

    def measure(self, signals: np.ndarray) -> np.ndarray:
        segment = self.segment_samples(signals.shape[1])
        n_frames = math.ceil(signals.shape[1] / max(1, segment * (1 - self.overlap)))
        amplitudes, bins = stft_magnitude(signals, segment, n_frames), self._bins(segment)
        if self.spacing == "linear":
            return amplitudes.take(bins, axis=1)
        return on_log_rows(amplitudes, np.geomspace(bins[0], bins[-1], self.size))

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        levels = to_log_levels(values, low, high)
        levels = shrink_to_peaks(levels, self.size) if self.keeps_peaks else levels
        height, width = levels.shape[1:]
        resized = np.empty(out.shape[:-1], np.uint8)
        for source, target in zip(levels, resized, strict=True):
            if max(height, width) > self.size:  # linear resizing would skip brief events
                shrunk = (min(width, self.size), min(height, self.size))
                source = cv2.resize(source, shrunk, interpolation=cv2.INTER_AREA)
            cv2.resize(source, (self.size, self.size), target)
        colourise(resized, self.cmap, out)

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        seconds = self.segment_samples(n_samples) / self.sfreq
        return "a spectrogram", [
            f"Its short-time Fourier transform used Hann windows of {seconds:.2g} s with "
            f"{100 * self.overlap:g}% overlap, on a {'logarithmic' if self.spacing == 'log' else 'linear'} "
            f"frequency axis {self._band_in_words(n_samples)}",
            self._colours_in_words(),
        ]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("spacing", self.spacing, ("linear", "log"))
        check_fraction("overlap", self.overlap)

    def _batch_size(self) -> int:
        return 4 * super()._batch_size()  # it has far fewer values than pixels

    def segment_samples(self, n_samples: int) -> int:
        """The length of a segment in windows of ``n_samples``."""
        if self.segment is None:
            return int(fft.next_fast_len(max(8, int(min(0.7 * self.sfreq, n_samples / 4))), True))
        check_positive("segment", self.segment)
        return max(4, round(self.segment * self.sfreq))

    def _bins(self, segment: int) -> np.ndarray:
        """The Fourier bins within the frequency range, highest first."""
        fmin, fmax = self._frequency_range()
        spacing = self.sfreq / segment
        bins = np.arange(math.floor(fmax / spacing), math.ceil(fmin / spacing) - 1, -1)
        if len(bins) < 2:
            raise ValueError(
                f"Segments of {segment} samples resolve {spacing:.3g} Hz, too coarse for "
                f"{fmin:g} to {fmax:g} Hz. Use a longer segment or a wider range."
            )
        return bins


def on_log_rows(amplitudes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """From amplitudes (n, bins, frames) to those at ``rows``, which are fractional bin numbers.

    Low rows lie closer than the bins, and are interpolated. A high row covers several bins, and
    keeps their peak, so that no rhythm falls between two rows.
    """
    below = np.minimum(rows.astype(int), amplitudes.shape[1] - 2)
    part = (rows - below).astype(np.float32)[:, None]
    values = amplitudes[:, below] * (1 - part) + amplitudes[:, below + 1] * part
    for number in range(round(rows[-1]), round(rows[0]) + 1):
        nearest = np.abs(np.log(rows / number)).argmin()
        np.maximum(values[:, nearest], amplitudes[:, number], out=values[:, nearest])
    return values
