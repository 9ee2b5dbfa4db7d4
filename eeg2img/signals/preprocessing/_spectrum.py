"""Log power in 48 bands that are evenly spaced in octaves."""

import numpy as np
from scipy import fft

from eeg2img.signals._arrays import live_channels

_N_BANDS = 48


def log_band_powers(
    X: np.ndarray, sfreq: float, band: tuple[float, float], cycles: float
) -> tuple[np.ndarray, np.ndarray]:
    """The bands' frequencies, and their log powers (n, channels, bands).

    ``cycles`` is a band's frequency over its width. A flat channel gets the mean of the others.
    """
    high = min(band[1], 0.45 * sfreq)
    centres = np.geomspace(min(band[0], high / 4), high, _N_BANDS)
    hertz = fft.rfftfreq(X.shape[2], 1 / sfreq)
    gains = np.exp(
        -np.square((hertz[:, None] - centres) / np.maximum(centres / cycles, hertz[1] / 2))
    )
    powers = np.log(np.square(np.abs(fft.rfft(X - X.mean(axis=2, keepdims=True)))) @ gains + 1e-20)
    live = live_channels(X)[..., None]
    return centres, np.where(live, powers, powers.mean(axis=1, keepdims=True, where=live))
