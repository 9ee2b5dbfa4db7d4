"""Three views of a signal as the colours of one image."""

from typing import Any

import numpy as np

from eeg2img.encoders._paint import to_levels
from eeg2img.encoders._scalogram import Scalogram

_CONTRAST_DB = 35.0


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

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """The scalogram, and in two more rows each column's lowest and highest sample."""
        return np.concatenate([super().measure(signals), self._envelope(signals)], axis=1)

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return super().extremes(values[:, :-2])

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        logarithms = np.log(np.maximum(values[:, :-2], np.float32(1e-30)))
        low = np.maximum(low, 1e-29)
        peaks = np.maximum(logarithms.max(axis=(1, 2)), np.log(1e-20))
        out[..., 0] = to_levels(logarithms, np.log(low), np.log(np.maximum(high, 2 * low)))
        out[..., 1] = to_levels(logarithms, peaks - _CONTRAST_DB / 20 * np.log(10), peaks)
        # A pixel is as bright as the share of it that the trace covers.
        bottom, top = ((self.size - 1) / 2 * (1 - values[:, [row]]) for row in (-2, -1))
        rows = np.arange(self.size, dtype=np.float32)[:, None]
        out[..., 2] = 255 * np.clip(np.minimum(rows - top, bottom - rows) + 1, 0, 1)

    def _envelope(self, signals: np.ndarray) -> np.ndarray:
        scale = np.maximum(np.abs(signals).max(axis=1, keepdims=True), 1e-30)
        signals = signals / scale
        if self.upright:
            skew = np.einsum("ij,ij,ij->i", signals, signals, signals)
            signals *= np.where(skew < 0, -1, 1)[:, None]
        starts = np.arange(self.size) * signals.shape[1] // self.size
        following = signals[:, np.append(starts[1:], -1)]  # so that the columns join up
        edges = [
            f(f.reduceat(signals, starts, axis=1), following) for f in (np.minimum, np.maximum)
        ]
        return np.stack(edges, axis=1)
