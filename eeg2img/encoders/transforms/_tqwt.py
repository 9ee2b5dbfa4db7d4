"""The tunable Q-factor wavelet transform (Selesnick 2011)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eeg2img.data import finite
from transfer._utils import check_count, check_positive


class _Stage(NamedTuple):
    """One two-channel filter bank, on one-sided spectra."""

    low: np.ndarray  # weights of the first bins, which make the low-pass output
    high: np.ndarray  # weights of the last bins, which make the high-pass output
    n_bins: int


def tqwt(x: ArrayLike, q: float = 1.5, r: float = 3, levels: int = 6) -> list[np.ndarray]:
    """Split signals into subbands.

    Parameters
    ----------
    x : array, shape (..., n_samples)
        Real signals of even length.
    q : float
        Q-factor, at least 1: how many times the wavelet oscillates.
    r : float
        Redundancy, above 1.
    levels : int
        Number of high-pass bands, J.

    Returns
    -------
    list of ``levels + 1`` arrays
        Highest band first, the low-pass residue last. Their energies sum to the signal's.

    Examples
    --------
    >>> [len(band) for band in tqwt(np.ones(1024))]
    [820, 600, 440, 324, 236, 174, 160]
    """
    signal = np.atleast_1d(finite(x, float))
    stages = _stages(signal.shape[-1], q, r, levels)
    spectrum = fft.rfft(signal, norm="ortho")
    bands = []
    for low, high, _ in stages:
        bands.append(fft.irfft(spectrum[..., -len(high) :] * high, norm="ortho"))
        spectrum = spectrum[..., : len(low)] * low
    return [*bands, fft.irfft(spectrum, norm="ortho")]


def itqwt(
    bands: Sequence[ArrayLike], q: float = 1.5, r: float = 3, n_samples: int | None = None
) -> np.ndarray:
    """Rebuild signals from the subbands of :func:`tqwt`.

    ``n_samples`` is the original length. It is needed only where several lengths give bands of
    the same sizes, in which case an error lists them.

    Examples
    --------
    >>> x = np.sin(np.arange(1024.0))
    >>> bool(np.allclose(itqwt(tqwt(x)), x))
    True
    """
    arrays = [finite(band, float) for band in bands]
    n_samples = _original_length([band.shape[-1] for band in arrays], q, r, n_samples)
    spectrum = fft.rfft(arrays[-1], norm="ortho")
    stages = _stages(n_samples, q, r, len(arrays) - 1)
    for band, (low, high, n_bins) in zip(arrays[-2::-1], stages[::-1], strict=True):
        merged = np.zeros((*spectrum.shape[:-1], n_bins), complex)
        merged[..., : len(low)] = spectrum * low
        merged[..., -len(high) :] += fft.rfft(band, norm="ortho") * high
        spectrum = merged
    return fft.irfft(spectrum, norm="ortho")


def tqwt_energy(x: ArrayLike, q: float = 1.5, r: float = 3, levels: int = 6) -> np.ndarray:
    """Each band's share of a signal's energy, shape (..., levels + 1); zeros for a zero signal."""
    energy = np.stack([(band**2).sum(axis=-1) for band in tqwt(x, q, r, levels)], axis=-1)
    return energy / np.maximum(energy.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


def band_masks(n_samples: int, q: float, r: float, levels: int) -> np.ndarray:
    """Gains on the one-sided spectrum that equal analysis and synthesis of each band alone."""
    masks = np.zeros((levels + 1, n_samples // 2 + 1))
    remainder = np.ones(masks.shape[1])
    for mask, (low, high, n_bins) in zip(masks, _stages(n_samples, q, r, levels), strict=False):
        mask[n_bins - len(high) : n_bins] = remainder[-len(high) :] * high**2
        remainder = remainder[: len(low)] * low**2
    masks[-1, : len(remainder)] = remainder
    return masks


def _scaling_factors(q: float, r: float) -> tuple[float, float]:
    check_positive("q", q)
    check_positive("r", r)
    if q < 1 or r <= 1:
        raise ValueError(f"TQWT needs q of at least 1 and r above 1, not q={q} and r={r}.")
    beta = 2 / (q + 1)
    return 1 - beta / r, beta


def _lengths(n_samples: int, q: float, r: float, level: int) -> tuple[int, int]:
    """Lengths of a level's low-pass and high-pass outputs; halves round up, as in MATLAB."""
    alpha, beta = _scaling_factors(q, r)
    low = alpha**level * n_samples / 2
    high = beta * alpha ** (level - 1) * n_samples / 2
    return 2 * math.floor(low + 0.5), 2 * math.floor(high + 0.5)


@lru_cache(maxsize=32)
def _stages(n_samples: int, q: float, r: float, levels: int) -> tuple[_Stage, ...]:
    alpha, beta = _scaling_factors(q, r)
    check_count("levels", levels)
    if n_samples % 2 or not n_samples:
        raise ValueError(f"TQWT needs an even number of samples, not {n_samples}.")
    most = max(0, math.floor(math.log(beta * n_samples / 8) / math.log(1 / alpha)))
    if levels > most:
        raise ValueError(
            f"{n_samples} samples allow at most {most} TQWT levels with q={q} and r={r}, not "
            f"{levels}. Use fewer levels or longer windows."
        )
    stages = []
    n_input = n_samples
    for level in range(1, levels + 1):
        n_low, n_high = _lengths(n_samples, q, r, level)
        n_shared = (n_low + n_high - n_input) // 2 - 1
        if n_shared < 0:
            raise ValueError(
                f"r={r} leaves no overlap between TQWT bands at level {level}: raise r."
            )
        angle = np.pi * np.arange(1, n_shared + 1) / (n_shared + 1)
        fade = (1 + np.cos(angle)) * np.sqrt(2 - np.cos(angle)) / 2
        low = np.concatenate([np.ones(n_low // 2 - n_shared), fade, [0]])
        high = np.concatenate([[0], fade[::-1], np.ones(n_high // 2 - n_shared)])
        stages.append(_Stage(low, high, n_input // 2 + 1))
        n_input = n_low
    return tuple(stages)


def _original_length(sizes: list[int], q: float, r: float, stated: int | None) -> int:
    if len(sizes) < 2:
        raise ValueError("itqwt needs the whole list of bands that tqwt returned.")

    def fits(n_samples: int) -> bool:
        lengths = [_lengths(n_samples, q, r, level) for level in range(1, len(sizes))]
        return [high for _, high in lengths] + [lengths[-1][0]] == sizes

    beta = _scaling_factors(q, r)[1]
    near = range(2 * int((sizes[0] - 1) / beta / 2), int((sizes[0] + 1) / beta) + 2, 2)
    candidates = [n for n in (near if stated is None else [stated]) if fits(n)]
    if not candidates:
        length = "" if stated is None else f", n_samples={stated}"
        raise ValueError(f"Bands of lengths {sizes} cannot come from q={q}, r={r}{length}.")
    if len(candidates) > 1:
        raise ValueError(f"These bands fit signals of {candidates} samples: pass n_samples.")
    return candidates[0]
