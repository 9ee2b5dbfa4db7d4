"""Made-up states of the brain, laid on real background, so that loud or slow need not mean a seizure.

Every function takes a window (n_channels, n_samples) that has been divided by its baseline, with
its rate in Hz, and returns the changed window. Sizes are multiples of the window's own.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.special import expit

_Rng = np.random.Generator

_LARGEST_ALPHA = 4.0


def in_another_state(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """Background with some of the changes that sleep, drugs, waking or a new gain bring."""
    for change, chance in _CHANGES:
        if rng.random() < chance:
            window = change(window, sfreq, rng)
    return window


def with_evolving_rhythm(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """Background with a made-up seizure in some channels: a sharp rhythm that speeds up or slows down."""
    n_channels, n_samples = window.shape
    progress = np.linspace(-0.5, 0.5, n_samples)
    hertz = _log_uniform(rng, 2.2, 22) * 2 ** (rng.uniform(-0.4, 0.25) * progress)
    phases = 2 * np.pi * np.cumsum(hertz) / sfreq + rng.uniform(0, 2 * np.pi, (n_channels, 1))
    sharpness = rng.uniform(0.05, 0.8)  # each harmonic's size against the one below it
    harmonics = [number for number in range(1, 7) if number * hertz.max() < 40]
    wave = sum(sharpness ** (number - 1) * np.cos(number * phases) for number in harmonics)
    growth = 2 ** (rng.uniform(-0.5, 1) * progress)
    size = _log_uniform(rng, 1.5, 10) * _size(window) * _some_channels(window, rng)
    return window + size * growth * wave / np.std(wave)


def _louder(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """By up to eight times, throughout or from a sudden or a slow edge on."""
    excess = (_log_uniform(rng, 1.5, 8) - 1) * _some_channels(window, rng)
    if rng.random() < 0.25:
        seconds = np.arange(window.shape[1]) / sfreq
        steepness = rng.choice([-1, 1]) / _log_uniform(rng, 0.01, 1)
        excess = excess * expit(steepness * (seconds - rng.uniform(0, seconds[-1])))
    return window * (1 + excess)


def _slowed(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """Large, irregular delta and theta waves, as in deep sleep and in a sick brain."""
    boost, corner = _log_uniform(rng, 0.7, 4), rng.uniform(1.5, 5)
    damping = _log_uniform(rng, 0.5, 1.1)  # of the faster waves
    return _filtered(window, sfreq, lambda hertz: damping + boost / (1 + (hertz / corner) ** 3))


def _faster(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """A broad rise of alpha or beta, as on waking and under sedatives."""
    boost, centre = _log_uniform(rng, 0.5, 3), rng.uniform(9, 30)
    width = centre * rng.uniform(0.15, 0.5)
    return _filtered(window, sfreq, lambda hertz: 1 + boost * _bell(hertz, centre, width))


def _spindles(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """Waves of 8 to 15 Hz that wax and wane: in brief spindles, or lasting as under anaesthesia."""
    centre, width = rng.uniform(8, 15), rng.uniform(0.5, 2)
    noise = rng.standard_normal(window.shape)
    wave = _filtered(noise, sfreq, lambda hertz: _bell(hertz, centre, width))
    wave /= wave.std()
    if rng.random() < 0.5:
        wave *= 1.5 * _bursts(window.shape[1], sfreq, (0.25, 0.7), rng)
    return window + _log_uniform(rng, 0.5, 2.5) * _size(window) * _some_channels(window, rng) * wave


def _k_complexes(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """One to three large waves of two phases."""
    seconds = np.arange(window.shape[1]) / sfreq
    moments = rng.uniform(0, seconds[-1], (rng.integers(1, 4), 1))
    delays = (seconds - moments) / _log_uniform(rng, 0.04, 0.25)
    wave = (delays * np.exp(-(delays**2))).sum(axis=0)
    sizes = rng.normal(size=(len(window), 1)) * _log_uniform(rng, 4, 20) * _size(window)
    return window + sizes * wave


def _burst_suppression(window: np.ndarray, sfreq: float, rng: _Rng) -> np.ndarray:
    """Bursts out of near silence, which is then what the baseline is taken from."""
    bursts = _bursts(window.shape[1], sfreq, (0.2, 1.5), rng)
    return window * (rng.uniform(0.3, 1) + _log_uniform(rng, 2, 12) * bursts)


_CHANGES: tuple[tuple[Callable[[np.ndarray, float, _Rng], np.ndarray], float], ...] = (
    (_slowed, 0.2),
    (_faster, 0.1),
    (_spindles, 0.15),
    (_k_complexes, 0.1),
    (_burst_suppression, 0.1),
    (_louder, 0.55),
)


def _log_uniform(rng: _Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _size(window: np.ndarray) -> float:
    return float(np.median(window.std(axis=1)))


def _some_channels(window: np.ndarray, rng: _Rng) -> np.ndarray:
    """A gain from 0 to 1 for each channel (n_channels, 1): mostly 1 for all, and else 1 for a few."""
    gains = rng.random((len(window), 1)) ** (0 if rng.random() < 0.6 else 2)
    return gains / gains.max()


def _bell(values: np.ndarray, centre: float | np.ndarray, width: float | np.ndarray) -> np.ndarray:
    return np.exp(-np.square((values - centre) / width))


def _bursts(n_samples: int, sfreq: float, widths: tuple[float, float], rng: _Rng) -> np.ndarray:
    """An envelope from 0 to 1 with one to three bumps, whose half widths in seconds lie in ``widths``."""
    seconds, shape = np.arange(n_samples) / sfreq, (rng.integers(1, 4), 1)
    return _bell(seconds, rng.uniform(0, seconds[-1], shape), rng.uniform(*widths, shape)).max(
        axis=0
    )


def _filtered(
    window: np.ndarray, sfreq: float, gain: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The cosine transform mirrors the window at its ends, so that filtering adds no step there."""
    hertz = np.arange(window.shape[1]) * sfreq / 2 / window.shape[1]
    return fft.idct(fft.dct(window) * gain(hertz))


def artefact(
    window: np.ndarray, sfreq: float, largest: float, rng: np.random.Generator
) -> np.ndarray:
    """What to add to a window (channels, samples): up to ``largest`` times its size, in some channels."""
    n_channels, length = window.shape
    hertz = fft.rfftfreq(length, 1 / sfreq)
    kind = rng.choice(["movement", "loose electrode", "muscle", "steps", "blinks", "alpha"])
    source = rng.standard_normal((n_channels, length))
    if kind in ("steps", "blinks") or (kind != "alpha" and rng.random() < 0.3):
        source *= rng.random(length) < rng.uniform(1, 8) / length  # a few sudden jumps
    if kind == "alpha":
        shape = np.exp(-np.square((hertz - rng.uniform(8, 12)) / rng.uniform(0.2, 0.8)))
        largest = min(largest, _LARGEST_ALPHA)
    elif kind == "muscle":
        shape = np.clip(hertz / rng.uniform(15, 30), 0, 1) ** 3 * (hertz < 42)
    elif kind == "steps":
        shape = 1j / np.maximum(hertz, rng.uniform(0.5, 2)) ** rng.uniform(0.5, 1) * (hertz < 42)
    elif kind == "blinks":
        shape = np.exp(-np.square(hertz / rng.uniform(2, 6))) * np.minimum(hertz, 1)
    else:
        corner = rng.uniform(0.7, 3 if kind == "movement" else 8)
        shape = (
            np.minimum(hertz, 1) / np.maximum(hertz, corner) ** rng.uniform(0.7, 2) * (hertz < 42)
        )
    wave = fft.irfft(fft.rfft(source) * shape, length)
    if rng.random() < 0.6:
        wave *= np.exp(
            -np.square((np.arange(length) / length - rng.random()) / rng.uniform(0.05, 0.6))
        )
    touched = rng.random((n_channels, 1)) < rng.uniform(0.1, 1)
    size = np.median(window.std(axis=1)) * 0.5 * (2 * largest) ** rng.random()
    return size * touched * wave / (wave.std() or 1)
