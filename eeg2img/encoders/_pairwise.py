"""Images that relate every two moments of a window, computed by pyts."""

import threading
import warnings
from abc import abstractmethod
from types import ModuleType

import cv2
import numpy as np

from eeg2img._utils import import_extra
from eeg2img.encoders._axes import ImageAxes, rebin
from eeg2img.encoders._base import ImageEncoder, built_in
from eeg2img.encoders._paint import colourise, shrink_to_peaks, to_fraction, to_levels
from transfer._utils import check_count, check_option

_MOST_POINTS = 512  # a field has this number squared of values
_ONE_AT_A_TIME = threading.Lock()  # numba's parallel kernels abort if two threads enter them


def _pyts() -> ModuleType:
    return import_extra("pyts.image", "pyts", "Gramian, Markov and recurrence images")


class _PairwiseEncoder(ImageEncoder):
    """Time runs rightwards and downwards."""

    @property
    def _rest(self) -> float | None:
        """The field of silence, from which a shrunk pixel keeps the furthest value."""
        return 0.0

    def colour_key(self) -> dict[str, str]:
        return {"#fde725": "highest", "#21918c": "middle", "#440154": "lowest"}  # as in viridis

    def axes(self, n_samples: int) -> ImageAxes:
        _pyts()
        return ImageAxes(self.sfreq, n_samples, self.size, layout="pairs")

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """The signal, brought down to at most 512 points.

        Bringing it down to ``size`` would wipe out fast rhythms; the field is shrunk instead.
        """
        n_points = min(signals.shape[1], max(_MOST_POINTS, self.size))
        if self.keeps_peaks and signals.shape[1] > 2 * n_points:
            return shrink_to_peaks(signals[:, None], n_points, 0.0)[:, 0]
        return (rebin(signals, n_points) * n_points / signals.shape[1]).astype(np.float32)

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        peaks = np.abs(values).max(axis=1)
        return -peaks, peaks

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        zero, one = np.zeros(1), np.ones(1)
        for row, image in enumerate(out):
            fraction = to_fraction(values[row : row + 1], low[row : row + 1], high[row : row + 1])
            with _ONE_AT_A_TIME, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Some quantiles are equal")  # clipped signals
                field = self._field(fraction.astype(float))[0].astype(np.float32)
            if self.keeps_peaks and self._rest is not None:
                field = shrink_to_peaks(field, self.size, self._rest)
            field = cv2.resize(field, (self.size, self.size), interpolation=cv2.INTER_AREA)[None]
            colourise(to_levels(field, zero, one), "viridis", image)

    @abstractmethod
    def _field(self, fraction: np.ndarray) -> np.ndarray:
        """From a signal (1, n) between 0 and 1 to a field (1, n, n) between 0 and 1."""


@built_in("gramian")
class GramianField(_PairwiseEncoder):
    """Gramian angular field of the signal.

    ``method`` is ``"summation"`` or ``"difference"``; for the rest see :class:`ImageEncoder`.
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        method: str = "summation",
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.method = method

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        return f"a Gramian angular {self.method} field", []

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("method", self.method, ("summation", "difference"))

    @property
    def _rest(self) -> float | None:
        return 0.0 if self.method == "summation" else 0.5

    def _field(self, fraction: np.ndarray) -> np.ndarray:
        gramian = _pyts().GramianAngularField(sample_range=None, method=self.method)
        return (gramian.transform(2 * fraction - 1) + 1) / 2


@built_in("recurrence")
class RecurrencePlot(_PairwiseEncoder):
    """Distances between all points of the signal, without a threshold.

    For the parameters see :class:`ImageEncoder`.
    """

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        return "a recurrence plot", ["Its distances were not thresholded"]

    def _field(self, fraction: np.ndarray) -> np.ndarray:
        return _pyts().RecurrencePlot().transform(fraction)


@built_in("markov")
class MarkovField(_PairwiseEncoder):
    """Markov transition field over ``n_bins`` quantile bins of each window.

    Quantiles discard amplitude, so ``scaling`` only sets where the signal is clipped. A flat
    signal stays in one state, which gives the brightest colour. See also :class:`ImageEncoder`.
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        n_bins: int = 8,
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.n_bins = n_bins

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        return "a Markov transition field", [f"It had {self.n_bins} quantile bins"]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_count("n_bins", self.n_bins, least=2)

    @property
    def _rest(self) -> float | None:
        return None  # probabilities are never negative, so averaging cancels nothing

    def _field(self, fraction: np.ndarray) -> np.ndarray:
        if np.ptp(fraction) == 0:
            return np.ones((1, 1, 1))
        return _pyts().MarkovTransitionField(n_bins=self.n_bins).transform(fraction)
