"""The feature families of the review by Peng et al., in their standard definitions.

Each takes centred signals (n, n_samples) and the rate, and gives named columns. Amplitudes and
powers are natural logarithms, because they span orders of magnitude.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Self

import numpy as np
import pywt
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eeg2img._utils import import_extra
from eeg2img.data import RHYTHMS, as_signals, centred, is_flat
from eeg2img.encoders.transforms._tqwt import tqwt
from transfer._utils import batches, check_option, check_positive, progress

Columns = dict[str, np.ndarray]

_TINY = 1e-30
_DWT_LEVELS, _TQWT_LEVELS, _N_MODES = 4, 6, 4

_SIGNALS_PER_BATCH = 128


class SignalFeatures(TransformerMixin, BaseEstimator):
    """Turns windows (n, samples) or (n, channels, samples) into a table, averaged over channels.

    Flat channels are left out of the average. A feature that is undefined, as the kurtosis is
    where all are flat, is 0.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    families : list of str
        Of ``"time"``, ``"frequency"``, ``"wavelet"`` (DWT, TQWT and EMD), ``"nonlinear"``,
        ``"line-length"`` and ``"review"``. The wavelet, nonlinear and review ones need
        the extra ``features``.

    Examples
    --------
    >>> features = SignalFeatures(sfreq=100, families=["frequency"]).set_output(transform="pandas")
    >>> float(features.fit_transform(np.sin(2 * np.pi * np.arange(400) / 10)[None]).peak_hz[0])
    10.0
    """

    def __init__(
        self, sfreq: float, families: Sequence[str] = ("time", "frequency", "wavelet", "nonlinear")
    ) -> None:
        self.sfreq = sfreq
        self.families = families

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the settings and name the columns; nothing is learned."""
        check_positive("sfreq", self.sfreq)
        if isinstance(self.families, str) or not self.families:
            raise ValueError(f"families must be a list of names, not {self.families!r}.")
        for family in self.families:
            check_option("feature family", family, MEASURES)
        self.names_ = list(self._columns(as_signals(X)[0][:1], 0))
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the features, shape (n, n_features)."""
        check_is_fitted(self)
        signals, shape = as_signals(X)
        table = np.empty((len(signals), len(self.names_)))
        for rows in progress(
            list(batches(len(signals), _SIGNALS_PER_BATCH)), "Features", unit="batch"
        ):
            table[rows] = np.column_stack(list(self._columns(signals[rows], rows.start).values()))
        table[~np.isfinite(table)] = 0
        live = ~is_flat(signals).reshape(shape[0], -1, 1)
        live |= ~live.any(axis=1, keepdims=True)
        return (table.reshape(*live.shape[:2], -1) * live).sum(axis=1) / live.sum(axis=1)

    def get_feature_names_out(self, input_features: object = None) -> np.ndarray:
        check_is_fitted(self)
        return np.array(self.names_, dtype=object)

    def _columns(self, signals: np.ndarray, first_row: int) -> Columns:
        x = centred(signals, first_row).astype(float)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about undefined values, which transform replaces
            return {
                name: column
                for family in self.families
                for name, column in MEASURES[family](x, self.sfreq).items()
            }


def _extra(module: str) -> ModuleType:
    return import_extra(module, "features", "The wavelet, nonlinear and review features")


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, _TINY))


def _kurtosis(x: np.ndarray) -> np.ndarray:
    squares = np.square(x - x.mean(axis=1, keepdims=True))
    return np.square(squares).mean(axis=1) / np.square(squares.mean(axis=1))


def _line_length(x: np.ndarray, sfreq: float) -> Columns:
    return {"log_line_length": _log(np.abs(np.diff(x)).mean(axis=1))}


def _time(x: np.ndarray, sfreq: float) -> Columns:
    slope = np.diff(x)
    mobility = slope.std(axis=1) / x.std(axis=1)
    return {
        **_line_length(x, sfreq),
        "log_rms": _log(x.std(axis=1)),
        "log_peak_to_peak": _log(np.ptp(x, axis=1)),
        "log_nonlinear_energy": _log(np.abs(x[:, 1:-1] ** 2 - x[:, :-2] * x[:, 2:]).mean(axis=1)),
        "skewness": (x**3).mean(axis=1) / x.std(axis=1) ** 3,
        "log_kurtosis": _log(_kurtosis(x)),
        "zero_crossings_per_s": np.diff(x > 0).mean(axis=1) * sfreq,
        "extrema_per_s": np.diff(slope > 0).mean(axis=1) * sfreq,
        "hjorth_mobility": mobility,
        "hjorth_complexity": np.diff(slope).std(axis=1) / slope.std(axis=1) / mobility,
    }


def _spectrum(x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and the power at each."""
    from scipy.signal import welch

    hertz, density = welch(x, sfreq, nperseg=min(x.shape[1], round(2 * sfreq)))
    return hertz, density * hertz[1]


def _frequency(x: np.ndarray, sfreq: float) -> Columns:
    hertz, power = _spectrum(x, sfreq)
    relative_power = power / power.sum(axis=1, keepdims=True)
    centroid = relative_power @ hertz
    columns = {
        "peak_hz": hertz[power.argmax(axis=1)],
        "centroid_hz": centroid,
        "bandwidth_hz": np.sqrt((relative_power * (hertz - centroid[:, None]) ** 2).sum(axis=1)),
        "edge_50_hz": hertz[(relative_power.cumsum(axis=1) >= 0.5).argmax(axis=1)],
        "edge_90_hz": hertz[(relative_power.cumsum(axis=1) >= 0.9).argmax(axis=1)],
        "spectral_entropy": -(relative_power * _log(relative_power)).sum(axis=1)
        / np.log(len(hertz)),
    }
    for name, (low, high) in RHYTHMS.items():
        inside = (low <= hertz) & (hertz < high)
        columns[f"log_{name}_power"] = _log(power[:, inside].sum(axis=1))
        columns[f"{name}_share"] = relative_power[:, inside].sum(axis=1)
    return columns


def _wavelet(x: np.ndarray, sfreq: float) -> Columns:
    levels = min(_DWT_LEVELS, pywt.dwt_max_level(x.shape[1], "db4"))
    modes = np.stack([_intrinsic_modes(signal) for signal in x], axis=1)
    decompositions = {
        "dwt": pywt.wavedec(x, "db4", level=levels)[::-1],
        "tqwt": tqwt(x[:, : x.shape[1] // 2 * 2], levels=_TQWT_LEVELS),
        "imf": list(modes),
    }
    columns = {}
    for name, bands in decompositions.items():
        for number, band in enumerate(bands, start=1):
            # A floor far below the signal, so that a missing mode is no outlier.
            columns[f"log_{name}{number}_rms"] = _log(band.std(axis=1) + 1e-3 * x.std(axis=1))
            columns[f"log_{name}{number}_kurtosis"] = _log(_kurtosis(band))
    return columns


def _intrinsic_modes(signal: np.ndarray) -> np.ndarray:
    """The first modes of the empirical mode decomposition; zeros for those that a signal lacks."""
    modes = np.zeros((_N_MODES, len(signal)))
    if np.diff(np.diff(signal) > 0).sum() > 4:
        options = {
            "stop_method": "fixed",
            "max_iters": 5,
        }  # the usual criterion can fail to converge
        sifted = (
            _extra("emd")
            .sift.sift(
                signal / signal.std(), max_imfs=_N_MODES, imf_opts=options, verbose="CRITICAL"
            )
            .T
        )
        modes[: len(sifted)] = sifted[:_N_MODES] * signal.std()
    return modes


def _nonlinear(x: np.ndarray, sfreq: float) -> Columns:
    antropy = _extra("antropy")
    measures: dict[str, Callable[[np.ndarray], float]] = {
        "sample_entropy": antropy.sample_entropy,
        "permutation_entropy": lambda signal: antropy.perm_entropy(signal, normalize=True),
        "svd_entropy": lambda signal: antropy.svd_entropy(signal, normalize=True),
        "higuchi_dimension": antropy.higuchi_fd,
        "katz_dimension": antropy.katz_fd,
        "detrended_fluctuation": antropy.detrended_fluctuation,
    }
    return _of_each_signal(measures, x)


def _review(x: np.ndarray, sfreq: float) -> Columns:
    """What else the review names, and its nonlinear energy as it stands there: with its sign."""
    from scipy.stats import entropy

    antropy, univariate = _extra("antropy"), _extra("mne_features.univariate")
    hertz, power = _spectrum(x, sfreq)
    below = power.cumsum(axis=1) / power.sum(axis=1, keepdims=True)
    n_bins = round(x.shape[1] ** 0.5)
    measures: dict[str, Callable[[np.ndarray], float]] = {
        "approximate_entropy": antropy.app_entropy,
        "shannon_entropy": lambda signal: entropy(np.histogram(signal, n_bins)[0], base=2),
        "fisher_information": lambda signal: univariate.compute_svd_fisher_info(signal[None])[0],
        "hurst_exponent": lambda signal: univariate.compute_hurst_exp(signal[None])[0],
    }
    return {
        "nonlinear_energy": (x[:, 1:-1] ** 2 - x[:, :-2] * x[:, 2:]).mean(axis=1),
        **{f"edge_{edge}_hz": hertz[(below >= edge / 100).argmax(axis=1)] for edge in (80, 95)},
        **_of_each_signal(measures, x),
    }


def _of_each_signal(
    measures: Mapping[str, Callable[[np.ndarray], float]], x: np.ndarray
) -> Columns:
    return {
        name: np.array([measure(signal) if signal.any() else np.nan for signal in x])
        for name, measure in measures.items()
    }


MEASURES: dict[str, Callable[[np.ndarray, float], Columns]] = {
    "time": _time,
    "frequency": _frequency,
    "wavelet": _wavelet,
    "nonlinear": _nonlinear,
    "line-length": _line_length,
    "review": _review,
}
FAMILIES = tuple(MEASURES)
