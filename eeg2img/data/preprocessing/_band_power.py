"""The power of EEG in half-octave bands, and the filter that divides a signal by such a spectrum."""

from functools import lru_cache

import numpy as np
from scipy import fft

from eeg2img.data._arrays import is_flat, live_channels

BANDS_HZ = 2.0 ** np.arange(0, 5.5, 0.5)  # the centres, from 1 to 32 Hz
# The gain rises between the first two, and falls between the last: drift and mains hum stay out.
_PASSED_HZ = (0.3, 0.8, 36, 44)
_ABOVE_ZERO_HZ = 1e-3  # stands in for 0 Hz, which has no logarithm

_N_BANDS = 48


def band_powers(blocks: np.ndarray, sfreq: float) -> np.ndarray:
    """From blocks of EEG (..., n_samples) to their power (..., n_bands); NaN where one is flat.

    A band weighs the frequencies by a triangle that reaches to the centres of its neighbours.
    """
    n_samples = blocks.shape[-1]
    taper = np.hanning(n_samples).astype(np.float32)
    centred = blocks - blocks.mean(axis=-1, keepdims=True)
    spectra = np.abs(fft.rfft(centred * taper)).astype(float) ** 2

    # Twice for the negative frequencies, and twice to go from half an octave to a whole one.
    per_octave = 4 / n_samples / np.square(taper).sum()
    powers = spectra @ _triangles(n_samples, sfreq) * per_octave
    powers[is_flat(blocks)] = np.nan
    return powers


@lru_cache(maxsize=8)
def _triangles(n_samples: int, sfreq: float) -> np.ndarray:
    """The weight of each frequency in each band, shape (n_frequencies, n_bands)."""
    hertz = np.maximum(fft.rfftfreq(n_samples, 1 / sfreq), _ABOVE_ZERO_HZ)
    octaves_away = np.abs(np.log2(hertz)[:, None] - np.log2(BANDS_HZ))
    return np.maximum(0, 1 - 2 * octaves_away)


def dividing_kernels(powers: np.ndarray, sfreq: float, n_samples: int) -> np.ndarray:
    """For each channel's ``powers`` (n_channels, n_bands), a filter with the inverse amplitude.

    The kernels are symmetric, so that they shift nothing, and about ``n_samples`` long. A channel
    whose powers are NaN gets zeros.
    """
    hertz = fft.rfftfreq(n_samples, 1 / sfreq)
    log_hertz = np.log(np.maximum(hertz, _ABOVE_ZERO_HZ))
    log_powers = [
        np.interp(log_hertz, np.log(BANDS_HZ), channel) for channel in np.log(powers + 1e-30)
    ]
    inverse_amplitudes = np.nan_to_num(np.exp(-np.array(log_powers) / 2))
    gains = inverse_amplitudes * np.interp(hertz, _PASSED_HZ, [0, 1, 1, 0])

    reach = n_samples // 2
    taper = np.hanning(2 * reach + 1)
    kernels = fft.irfft(gains, n_samples)[:, np.arange(-reach, reach + 1)] * taper
    # A kernel that sums to zero lets no offset pass, however large.
    kernels -= kernels.sum(axis=1, keepdims=True) * taper / taper.sum()
    return kernels.astype(np.float32)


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
