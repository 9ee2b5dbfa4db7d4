"""The EEG rhythms, and finding the one that stands out in a trace."""

import math

import numpy as np
from scipy import fft

# From the lower edge up to, but without, the upper one, in Hz.
RHYTHMS = {
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, math.inf),
}
_SEARCHED_HZ = (1.5, 36)
_SMOOTHED_OCTAVES = 0.08  # a seizure's rhythm drifts by about this much within a window
_STANDING_OUT = 0.2  # of the power of the frequency that stands out most


def rhythm_of(hertz: float) -> str:
    """The name of the band that a frequency lies in."""
    return next(name for name, (low, high) in RHYTHMS.items() if low <= hertz < high)


def strongest_rhythm(
    trace: np.ndarray, trace_sfreq: float, relative: np.ndarray, relative_sfreq: float
) -> float:
    """The frequency in Hz that a reader of ``trace`` would name.

    That is the largest in microvolts, among those that stand out in ``relative``: the same stretch
    as the detector saw it. Against a baseline alone, a faint harmonic can beat its fundamental.
    """
    hertz = np.geomspace(_SEARCHED_HZ[0], min(_SEARCHED_HZ[1], 0.45 * trace_sfreq), 200)
    excess = _power_at(hertz, relative, relative_sfreq)
    candidates = excess >= _STANDING_OUT * excess.max()
    return float(hertz[np.argmax(candidates * _power_at(hertz, trace, trace_sfreq))])


def _power_at(hertz: np.ndarray, signal: np.ndarray, sfreq: float) -> np.ndarray:
    """The power in a narrow band about each frequency; the bands are equally wide in octaves."""
    padded = 4 * len(signal)
    power = np.abs(fft.rfft((signal - signal.mean()) * np.hanning(len(signal)), padded))[1:] ** 2
    octaves_away = np.log2(fft.rfftfreq(padded, 1 / sfreq)[1:] / hertz[:, None])
    return np.exp(-np.square(octaves_away / _SMOOTHED_OCTAVES) / 2) @ power
