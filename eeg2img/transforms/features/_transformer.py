"""Feature families as a scikit-learn transformer with named columns."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eeg2img.signals import as_signals, centred, is_flat
from eeg2img.transforms.features._families import MEASURES, Columns
from transfer.support import batches, check_option, check_positive, progress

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
