"""The magnitude of the continuous wavelet transform.

A window is continued by reflection, so its spectrum is its cosine transform, which is real. Each
wavelet passes only a narrow band of it. Shifting that band down to zero leaves the magnitude as
it was, so each row needs one short real FFT in place of a full-length complex one.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy import fft

from eeg2img.data import finite
from transfer._utils import check_count, check_option, check_positive

_MORLET_CYCLES = 6.0
_NEGLIGIBLE_GAIN = 1e-3  # 60 dB below the wavelet's peak


class _Rows(NamedTuple):
    """Neighbouring rows that need the same number of points for each output column."""

    rows: slice
    starts: np.ndarray  # each row's first bin
    gains: np.ndarray  # (n_rows, n_bins)
    points_per_column: int


def cwt_magnitude(
    x: ArrayLike,
    sfreq: float,
    frequencies: ArrayLike,
    wavelet: str = "morlet",
    n_times: int | None = None,
) -> np.ndarray:
    """Amplitude of signals over frequency and time.

    Parameters
    ----------
    x : array, shape (..., n_samples)
    sfreq : float
        Sampling rate in Hz.
    frequencies : array, shape (n_frequencies,)
        Where each wavelet's response peaks, in Hz.
    wavelet : str
        ``"morlet"`` (complex, six cycles) or a continuous PyWavelets wavelet such as ``"mexh"``
        or ``"cmor1.5-1.0"``. A real wavelet gives its envelope, which does not flicker with phase.
    n_times : int, optional
        Number of equal stretches of time, each of which gets its root mean square amplitude.
        By default one for each sample.

    Returns
    -------
    float32 array, shape (..., n_frequencies, n_times)
        In the signal's unit: a sine of amplitude 1 gives 1 at its frequency.

    Examples
    --------
    >>> tone = 3 * np.cos(2 * np.pi * 10 * np.arange(1000) / 100)
    >>> cwt_magnitude(tone, 100, [10, 30], n_times=5)[:, 2].round(1).tolist()
    [3.0, 0.0]
    """
    signals = finite(x, np.float32)
    n_samples = signals.shape[-1]
    n_times = n_samples if n_times is None else n_times
    hertz = tuple(np.atleast_1d(np.asarray(frequencies, dtype=float)).tolist())
    plan = _plan(n_samples, sfreq, hertz, wavelet, n_times)

    spectra = np.zeros((signals.size // n_samples, 2 * n_samples), np.float32)
    spectra[:, :n_samples] = fft.dct(signals.reshape(-1, n_samples))
    magnitude = np.empty((len(spectra), len(hertz), n_times), np.float32)
    for rows, starts, gains, step in plan:
        bands = np.zeros((len(spectra), len(starts), 2 * step * n_times), np.float32)
        n_bins = gains.shape[1]
        shifted = np.lib.stride_tricks.sliding_window_view(spectra, n_bins, axis=1)[:, starts]
        np.multiply(shifted, gains, out=bands[..., :n_bins])
        _mean_per_column(np.square(np.abs(fft.rfft(bands))), step, out=magnitude[:, rows])
    return np.sqrt(magnitude, out=magnitude).reshape(*signals.shape[:-1], len(hertz), n_times)


def _mean_per_column(power: np.ndarray, step: int, out: np.ndarray) -> None:
    """Trapezoid rule over points that include both edges of each column.

    The division by ``2 * step`` is already in the gains.
    """
    pairs = power[..., :-1] + power[..., 1:]
    out[...] = pairs[..., ::step]
    for offset in range(1, step):
        out += pairs[..., offset::step]


@lru_cache(maxsize=16)
def _plan(
    n_samples: int, sfreq: float, frequencies: tuple[float, ...], wavelet: str, n_times: int
) -> tuple[_Rows, ...]:
    check_positive("sfreq", sfreq)
    check_count("n_times", n_times)
    check_frequencies(frequencies, sfreq)
    response = _frequency_response(wavelet)
    bins = np.arange(n_samples) * sfreq / (2 * n_samples)
    passbands = []
    for frequency in frequencies:
        gain = response(bins / frequency)
        gain[0] = 0  # an offset is no oscillation
        passed = np.flatnonzero(np.abs(gain) > _NEGLIGIBLE_GAIN)
        first, last = (passed[0], passed[-1]) if passed.size else (0, 0)
        passbands.append((first, gain[first : last + 1]))

    plan = []
    row = 0
    for step, group in groupby(passbands, lambda band: math.ceil(len(band[1]) / (2 * n_times))):
        starts, members = zip(*group, strict=True)
        gains = np.zeros((len(members), max(map(len, members))), np.float32)
        for padded, gain in zip(gains, members, strict=True):
            padded[: len(gain)] = gain / (n_samples * math.sqrt(2 * step))
        plan.append(_Rows(slice(row, row + len(members)), np.array(starts), gains, step))
        row += len(members)
    return tuple(plan)


def check_frequencies(frequencies: ArrayLike, sfreq: float) -> None:
    """Raise unless every frequency lies above zero and at most at the Nyquist frequency."""
    hertz = np.asarray(frequencies)
    if not hertz.size or not (hertz > 0).all():
        raise ValueError("Frequencies must be above 0 Hz.")
    if hertz.max() > sfreq / 2:
        raise ValueError(
            f"{hertz.max():g} Hz is above the Nyquist frequency, which is {sfreq / 2:g} Hz at a "
            f"sampling rate of {sfreq:g} Hz."
        )


def _frequency_response(wavelet: str) -> Callable[[np.ndarray], np.ndarray]:
    """The wavelet's gain as a function of frequency over peak frequency."""
    if wavelet == "morlet":
        return lambda ratio: np.exp(-0.5 * (_MORLET_CYCLES * (ratio - 1)) ** 2)
    if not wavelet.startswith(("cmor", "shan", "fbsp")):  # these carry parameters in their name
        check_option("wavelet", wavelet, ["morlet", *pywt.wavelist(kind="continuous")])
    shape, _ = pywt.ContinuousWavelet(wavelet).wavefun(level=12)
    # Every continuous PyWavelets wavelet has a constant phase, so its magnitude describes it.
    both_sides = np.abs(fft.fft(shape, 2**19))
    gain = max(both_sides[: 2**18], both_sides[: 2**18 : -1], key=np.sum)
    # The middle of the top, because Shannon wavelets have a plateau with ripples.
    peak = np.median(
        np.flatnonzero(gain > (0.8 if wavelet[:4] in ("shan", "fbsp") else 0.999) * gain.max())
    )
    return lambda ratio: np.interp(ratio * peak, np.arange(len(gain)), gain / gain[int(peak)])
