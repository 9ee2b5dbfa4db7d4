"""Three views of a signal as the colours of one image."""

from typing import Any

import cv2
import numpy as np

from eeg2img.encoders._base import built_in
from eeg2img.encoders._paint import to_levels
from eeg2img.encoders._scalogram import Scalogram
from eeg2img.encoders._spectrogram import on_log_rows
from eeg2img.encoders.transforms import stft_magnitude
from transfer._utils import check_option

_CONTRAST_DB = 35.0  # of the green plane, below each window's own peak
_SPECTRUM_CONTRAST_DB = 18.0  # so little that only what stands out from the rest is bright
_N_SEGMENTS = 5  # each half as long as the window


@built_in("packed")
class Packed(Scalogram):
    """The scalogram in red, the same within the window's own range in green, the trace in blue.

    Red keeps the amplitude, while green and blue show the shape whatever the amplitude. A network
    reads all three for the price of one image.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile, wavelet, fmin, fmax, dynamic_range
        See :class:`Scalogram`; they set the red plane.
    upright : bool
        Whether the trace is turned so that its larger peaks point upwards. The image is then the
        same for either polarity.
    blue : {"trace", "spectrum"}
        In place of the trace, blue can be a spectrogram of long segments, on the scalogram's rows.
        A steady rhythm is a thin line in it, and every colour then lies on one frequency axis.
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        upright: bool = False,
        wavelet: str = "morlet",
        fmin: float = 1.0,
        fmax: float | None = None,
        dynamic_range: float = 66.0,
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
        blue: str = "trace",
    ) -> None:
        band: dict[str, Any] = {"fmin": fmin, "fmax": fmax, "dynamic_range": dynamic_range}
        super().__init__(
            sfreq,
            size,
            wavelet=wavelet,
            scaling=scaling,
            limits=limits,
            percentile=percentile,
            **band,
        )
        self.upright = upright
        self.blue = blue

    @property
    def has_frequency_axis(self) -> bool:
        return self.blue == "spectrum"

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        blue = "the waveform" if self.blue == "trace" else "a spectrogram of long segments"
        return "a three-colour scalogram", [
            super()._in_words(n_samples)[1][0],
            f"Red showed its log amplitude on {self._range_in_words()}, green the same on the window's "
            f"own range, and blue {blue}",
        ]

    def colour_key(self) -> dict[str, str]:
        return {"red": "amplitude", "lime": "contrast", "blue": self.blue}

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """The scalogram (n, size, size), and below it the further rows that blue is drawn from."""
        further = self._envelope(signals) if self.blue == "trace" else self._spectra(signals)
        return np.concatenate([super().measure(signals), further], axis=1)

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return super().extremes(values[:, : self.size])

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        logarithms, further = _logarithms(values[:, : self.size]), values[:, self.size :]
        low = np.maximum(low, 1e-29)
        out[..., 0] = to_levels(logarithms, np.log(low), np.log(np.maximum(high, 2 * low)))
        out[..., 1] = _below_peak(logarithms, _CONTRAST_DB)
        out[..., 2] = self._trace(further) if self.blue == "trace" else self._spectrogram(further)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("blue", self.blue, ("trace", "spectrum"))

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        """Each segment's amplitudes at the image's frequencies, shape (n, n_segments, size)."""
        segment, hertz = signals.shape[1] // 2, self.axes(signals.shape[1]).frequencies
        assert hertz is not None
        rows = np.maximum(hertz * segment / self.sfreq, 1)
        amplitudes = on_log_rows(stft_magnitude(signals, segment, _N_SEGMENTS), rows)
        # A wavelet's band widens with its frequency; this gives pink noise the same even look.
        return (amplitudes * np.sqrt(hertz, dtype=np.float32)[:, None]).swapaxes(1, 2)

    def _spectrogram(self, spectra: np.ndarray) -> np.ndarray:
        levels = _below_peak(_logarithms(spectra), _SPECTRUM_CONTRAST_DB)
        rows = np.ascontiguousarray(levels.swapaxes(1, 2)).reshape(-1, _N_SEGMENTS)
        return cv2.resize(rows, (self.size, len(rows))).reshape(-1, self.size, self.size)

    def _trace(self, envelope: np.ndarray) -> np.ndarray:
        """A pixel is as bright as the share of it that the trace covers."""
        rows_reached = (1 - envelope) * (self.size - 1) / 2  # row 0 is at the top
        bottom, top = rows_reached[:, [0]], rows_reached[:, [1]]
        rows = np.arange(self.size, dtype=np.float32)[:, None]
        return 255 * np.clip(np.minimum(rows - top, bottom - rows) + 1, 0, 1)

    def _envelope(self, signals: np.ndarray) -> np.ndarray:
        """Each column's lowest and highest sample, from -1 to 1: shape (n, 2, size)."""
        scale = np.maximum(np.abs(signals).max(axis=1, keepdims=True), 1e-30)
        signals = signals / scale
        if self.upright:
            skew = np.einsum("ij,ij,ij->i", signals, signals, signals)
            signals *= np.where(skew < 0, -1, 1)[:, None]
        starts = np.arange(self.size) * signals.shape[1] // self.size
        following = signals[:, np.append(starts[1:], -1)]  # so that the columns join up
        lowest = np.minimum(np.minimum.reduceat(signals, starts, axis=1), following)
        highest = np.maximum(np.maximum.reduceat(signals, starts, axis=1), following)
        return np.stack([lowest, highest], axis=1)


def _logarithms(amplitudes: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(amplitudes, np.float32(1e-30)))


def _below_peak(logarithms: np.ndarray, decibels: float) -> np.ndarray:
    """Grey levels that run from each image's own peak down by so many decibels; silence is black."""
    peaks = np.maximum(logarithms.max(axis=(1, 2)), np.log(1e-20))
    return to_levels(logarithms, peaks - decibels / 20 * np.log(10), peaks)
