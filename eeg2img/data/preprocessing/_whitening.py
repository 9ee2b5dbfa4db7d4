"""Takes out of each channel of a window what it shares with the others."""

import numpy as np
from scipy import fft

from eeg2img.data._arrays import is_flat

WHITENING_BAND = (4.0, 45.0)  # Hz: above blinks and drift, and below the mains
_SHRINKAGE = 1e-3  # of the mean variance, since channels against their average lack one dimension


def whitened(X: np.ndarray, sfreq: float) -> np.ndarray:
    """Windows (n, channels, samples) whose channels are uncorrelated and equally loud within the band.

    Each window is whitened by its own covariance, so nothing is learned from other windows. The
    whitening is symmetric, which leaves every channel as near to what it was as can be. The window
    as a whole keeps its loudness, and a flat channel stays flat.
    """
    live = ~is_flat(X)
    signals = (X - X.mean(axis=-1, keepdims=True, dtype=float)) * live[..., None]
    hertz = fft.rfftfreq(X.shape[-1], 1 / sfreq)
    in_band = (WHITENING_BAND[0] <= hertz) & (hertz <= WHITENING_BAND[1])
    spectra = fft.rfft(signals)[..., in_band if in_band.any() else hertz > 0]
    variances, directions = np.linalg.eigh((spectra @ spectra.conj().swapaxes(1, 2)).real)
    mean = variances.sum(axis=1, keepdims=True) / np.maximum(live.sum(axis=1, keepdims=True), 1)
    relative = np.divide(variances, mean, out=np.ones_like(variances), where=mean > 0)
    gains = np.sqrt((1 + _SHRINKAGE) / (relative + _SHRINKAGE))
    mixing = directions * gains[:, None] @ directions.swapaxes(1, 2)
    return (mixing @ signals * live[..., None]).astype(np.float32)
