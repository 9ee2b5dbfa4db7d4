"""CWT scalograms."""

import math

import numpy as np

from eeg2img.encoders._axes import ImageAxes
from eeg2img.encoders._base import built_in
from eeg2img.encoders._paint import colourise, shrink_to_peaks, to_log_levels
from eeg2img.encoders._time_frequency import TimeFrequencyEncoder
from eeg2img.encoders.transforms import cwt_magnitude

_WIDEST_ROW, _LONGEST_COLUMN = 0.25, 0.25  # octaves and seconds


@built_in("scalogram")
class Scalogram(TimeFrequencyEncoder):
    """Wavelet amplitude over time, one row for each of ``size`` log-spaced frequencies.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile
        See :class:`ImageEncoder`.
    wavelet : str
        ``"morlet"`` or a continuous PyWavelets wavelet.
    fmin, fmax : float
        Hz of the bottom and top rows. ``fmax`` defaults to 80 Hz or 90% of Nyquist, if lower.
    dynamic_range : float
        Decibels from the brightest colour to the darkest.
    cmap : str
        A Matplotlib colour map.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 1024))
    >>> Scalogram(sfreq=173.61, size=64).fit_transform(X).shape
    (2, 64, 64, 3)
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        wavelet: str = "morlet",
        fmin: float = 1.0,
        fmax: float | None = None,
        dynamic_range: float = 66.0,
        cmap: str = "viridis",
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.wavelet = wavelet
        self.fmin = fmin
        self.fmax = fmax
        self.dynamic_range = dynamic_range
        self.cmap = cmap

    def axes(self, n_samples: int) -> ImageAxes:
        fmin, fmax = self._frequency_range()
        frequencies = fmax * (fmin / fmax) ** np.linspace(0, 1, self.size)
        return ImageAxes(self.sfreq, n_samples, self.size, frequencies=frequencies)

    def measure(self, signals: np.ndarray) -> np.ndarray:
        frequencies = self.axes(signals.shape[1]).frequencies
        assert frequencies is not None
        step = np.log2(frequencies[0] / frequencies[1])
        n_rows, n_columns = (
            math.ceil(coarseness) if self.keeps_peaks else 1
            for coarseness in (
                step / _WIDEST_ROW,
                signals.shape[1] / self.sfreq / self.size / _LONGEST_COLUMN,
            )
        )
        # Each pixel shows the peak of a finer grid, or a rhythm or a burst could fall between two.
        finer = np.outer(frequencies, 2 ** (step * (0.5 - (np.arange(n_rows) + 0.5) / n_rows)))
        finer = np.minimum(finer.ravel(), self.sfreq / 2)
        return shrink_to_peaks(
            cwt_magnitude(signals, self.sfreq, finer, self.wavelet, n_columns * self.size),
            self.size,
        )

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        colourise(to_log_levels(values, low, high), self.cmap, out)

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        names = {"morlet": "a Morlet wavelet", "cmor20-1.0": "a Morlet wavelet of 20 cycles"}
        wavelet = names.get(self.wavelet, f"the wavelet {self.wavelet} of PyWavelets")
        return "a scalogram", [
            f"Its continuous wavelet transform used {wavelet}, at log-spaced frequencies "
            f"{self._band_in_words(n_samples)}",
            self._colours_in_words(),
        ]
