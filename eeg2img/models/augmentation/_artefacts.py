"""Made-up artefacts, so that a network learns that not everything large or regular is a seizure."""

import numpy as np
from scipy import fft

_LARGEST_ALPHA = 4.0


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
