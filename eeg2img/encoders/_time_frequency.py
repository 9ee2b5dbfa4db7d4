"""What scalograms and spectrograms share: a frequency range and a logarithmic colour scale."""

import warnings

import numpy as np

from eeg2img.encoders._axes import ImageAxes
from eeg2img.encoders._base import ImageEncoder
from eeg2img.encoders._paint import colour_table
from eeg2img.encoders.transforms import check_frequencies
from transfer._utils import check_positive

_DEFAULT_FMAX = 80.0


class TimeFrequencyEncoder(ImageEncoder):
    """Amplitude over frequency (upwards) and time (rightwards)."""

    fmin: float
    fmax: float | None
    dynamic_range: float
    cmap: str

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The smallest amplitude is an accident of phase, so the range hangs from the largest.
        peaks = values.max(axis=(1, 2))
        return peaks * 10 ** (-self.dynamic_range / 20), peaks

    def _learn_limits(self, signals: np.ndarray) -> np.ndarray:
        _, high = super()._learn_limits(signals)
        return np.array([high * 10 ** (-self.dynamic_range / 20), high])

    def _band_in_words(self, n_samples: int) -> str:
        hertz = self.axes(n_samples).frequencies
        assert hertz is not None
        return f"from {hertz.min():.2g} to {hertz.max():.3g} Hz"

    def _colours_in_words(self) -> str:
        decibels = "" if self.scaling == "fixed" else f" over {self.dynamic_range:g} dB"
        return f"Log amplitude was drawn in the {self.cmap} colour map{decibels}, on {self._range_in_words()}"

    def _frequency_range(self) -> tuple[float, float]:
        fmax = min(_DEFAULT_FMAX, 0.45 * self.sfreq) if self.fmax is None else self.fmax
        check_frequencies([self.fmin, fmax], self.sfreq)
        if self.fmin >= fmax:
            raise ValueError(f"fmin ({self.fmin:g} Hz) must be below fmax ({fmax:g} Hz).")
        return self.fmin, fmax

    def _warn_of_limits(self, axes: ImageAxes) -> None:
        assert axes.frequencies is not None
        lowest = max(axes.frequencies.min(), 1 / axes.duration)
        if lowest > 2 * self.fmin:
            warnings.warn(
                f"With windows of {axes.duration:.2g} s the {type(self).__name__.lower()} shows "
                f"nothing below {lowest:.2g} Hz, though fmin is {self.fmin:g}. Use longer windows.",
                stacklevel=3,
            )

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_positive("dynamic_range", self.dynamic_range)
        colour_table(self.cmap)
        if self.limits is not None and self.limits[0] <= 0:
            raise ValueError("limits must be amplitudes above 0: the colour scale is logarithmic.")


def mean_decibels(images: np.ndarray, encoder: TimeFrequencyEncoder) -> np.ndarray:
    """The mean (size, size) of the amplitudes that images (..., size, size, 3) show in their colour map."""
    colours, as_number = colour_table(encoder.cmap)[:, 0], np.array([2**16, 2**8, 1])
    codes, level_of_code = np.unique(colours @ as_number, return_index=True)
    images = images.reshape(-1, *images.shape[-3:])
    total = sum(level_of_code[np.searchsorted(codes, image @ as_number)] for image in images)
    return np.interp(total / len(images), [0, 255], decibel_range(encoder))


def decibel_range(encoder: TimeFrequencyEncoder) -> np.ndarray:
    """From the darkest colour to the brightest; against each window's peak if that sets the scale."""
    limits = encoder.limits_
    return np.array([-encoder.dynamic_range, 0]) if limits is None else 20 * np.log10(limits)
