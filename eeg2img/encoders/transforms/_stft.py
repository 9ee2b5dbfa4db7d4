"""The magnitude of the short-time Fourier transform."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eeg2img.data import finite
from transfer._utils import check_count


def stft_magnitude(x: ArrayLike, segment: int, n_times: int) -> np.ndarray:
    """Amplitude spectra of Hann-tapered segments.

    Parameters
    ----------
    x : array, shape (..., n_samples)
        Signals, continued by reflection where a segment passes an end.
    segment : int
        Samples in a segment. Row ``k`` of the result stands for ``k * sfreq / segment`` Hz.
    n_times : int
        Number of equal stretches of time; a segment is centred on each.

    Returns
    -------
    float32 array, shape (..., segment // 2 + 1, n_times)
        In the signal's unit: a sine of amplitude 1 gives 1 at its frequency.

    Examples
    --------
    >>> tone = 3 * np.cos(2 * np.pi * np.arange(256) / 8)
    >>> stft_magnitude(tone, segment=16, n_times=3)[:5, 1].round(1).tolist()
    [0.0, 1.5, 3.0, 1.5, 0.0]
    """
    signals = finite(x, np.float32)
    n_samples = signals.shape[-1]
    check_count("segment", segment, least=4)
    check_count("n_times", n_times)
    if segment > n_samples:
        raise ValueError(
            f"A segment of {segment} samples is longer than the signal, which has {n_samples}."
        )
    margin = segment // 2
    before, after = signals[..., margin - 1 :: -1], signals[..., : -margin - 1 : -1]
    padded = np.concatenate([before, signals, after], axis=-1)
    centres = ((np.arange(n_times) + 0.5) * n_samples / n_times).astype(int)
    frames = np.lib.stride_tricks.sliding_window_view(padded, segment, axis=-1)[..., centres, :]
    hann = np.sin(np.pi * np.arange(segment) / segment) ** 2
    frames *= (2 * hann / hann.sum()).astype(np.float32)
    return np.abs(fft.rfft(frames)).swapaxes(-1, -2)
