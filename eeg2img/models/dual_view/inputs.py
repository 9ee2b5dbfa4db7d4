"""What the two views see of a window, slice by slice."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.signal import firwin, get_window, oaconvolve

from eeg2img.data import scalp_place
from eeg2img.encoders.transforms import cwt_magnitude

N_FREQUENCIES, COLUMNS_PER_SLICE = 24, 8
_LOWEST_HZ, _HIGHEST_HZ = 1.0, 60.0
# Under a logarithm: far below EEG in microvolts, so that a flat channel is no outlier.
_FLOOR = 1e-3
_FEWEST_SAMPLES = 16


def count_slices(n_samples: int, sfreq: float, seconds: float) -> int:
    """The nearest whole number of slices of about ``seconds``."""
    count = max(1, round(n_samples / sfreq / seconds))
    if n_samples // count < _FEWEST_SAMPLES:
        raise ValueError(
            f"A slice needs {_FEWEST_SAMPLES} samples, but has {n_samples // count}: raise slice_seconds."
        )
    return count


def filtered_slices(X: np.ndarray, sfreq: float, n_slices: int) -> np.ndarray:
    """Band-passed by an FIR filter a second long, and cut: (n, slices, channels, samples)."""
    kernel = firwin(int(sfreq) | 1, _band(sfreq), pass_zero=False, fs=sfreq).astype(np.float32)
    margin = len(kernel) // 2
    padded = np.pad(
        X - X.mean(axis=-1, keepdims=True), ((0, 0), (0, 0), (margin, margin)), "symmetric"
    )
    filtered = oaconvolve(padded, kernel[None, None], "valid", axes=2)
    whole = filtered[..., : X.shape[2] // n_slices * n_slices]
    return whole.reshape(*X.shape[:2], n_slices, -1).swapaxes(1, 2)


def correlations(slices: np.ndarray) -> np.ndarray:
    """Equation 1, without the diagonal: (..., channels, samples) to (..., channels, channels)."""
    centred = slices - slices.mean(axis=-1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-12)
    return np.abs(unit @ unit.swapaxes(-1, -2)) * (1 - np.eye(slices.shape[-2], dtype=np.float32))


def closeness(channels: Sequence[str]) -> np.ndarray:
    """A Gaussian of the distance between electrodes, as wide as the distances' spread."""
    places = [scalp_place(name) for name in channels]
    unknown = [name for name, place in zip(channels, places, strict=True) if place is None]
    if unknown:
        raise ValueError(
            f"A graph by distance needs 10-20 names, which {', '.join(unknown)} lack: choose other "
            "channels, or graph='correlation'."
        )
    distances = np.linalg.norm(np.array(places)[:, None] - np.array(places), axis=-1)
    weights = np.exp(-np.square(distances / (distances.std() or 1)))
    return (weights - np.eye(len(places))).astype(np.float32)


def spectra(slices: np.ndarray, sfreq: float) -> np.ndarray:
    """Each node's features: the log amplitudes within the filter's band."""
    n_samples = slices.shape[-1]
    taper = get_window("hann", n_samples).astype(np.float32)
    amplitudes = np.abs(fft.rfft(slices * taper)) * (2 / taper.sum())
    within = fft.rfftfreq(n_samples, 1 / sfreq)[1:] <= _band(sfreq)[1]
    return np.log(amplitudes[..., 1:][..., within] + _FLOOR)


def scalograms(X: np.ndarray, sfreq: float, n_slices: int) -> np.ndarray:
    """Equations 3 and 4, as log amplitudes: (n, channels, columns, frequencies)."""
    frequencies = np.geomspace(*_band(sfreq), N_FREQUENCIES)
    amplitudes = cwt_magnitude(X, sfreq, frequencies, n_times=n_slices * COLUMNS_PER_SLICE)
    return np.log(amplitudes + _FLOOR).swapaxes(-1, -2)


def _band(sfreq: float) -> tuple[float, float]:
    return _LOWEST_HZ, min(_HIGHEST_HZ, 0.45 * sfreq)
