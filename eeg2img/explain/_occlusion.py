"""How far a logit falls when part of the signal itself is taken away.

A model's logits are a sum over channels and views, so one pass that alters every channel gives
each one's own drop. It gives that of every class too, which is the last axis of each result.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from eeg2img.models import Model
from transfer._utils import batches

_N_STRETCHES = 16
_BAND_EDGES = (0, 2, 4, 6, 8, 10, 13, 16, 20, 25, 30, 40, 55)
_SIGNALS_PER_PASS = 512


def without_stretches(model: Model, X: np.ndarray) -> np.ndarray:
    """Drops (n, channels, views, samples, classes), from fading overlapping stretches to the mean."""
    position = (np.arange(X.shape[-1]) + 0.5) / X.shape[-1] * _N_STRETCHES
    distance = np.abs(position - np.arange(_N_STRETCHES + 1)[:, None])
    # Silent over one stretch and a half, with soft edges: a hard cut would look like a spike.
    removed = np.sin(np.pi / 2 * np.clip((1.25 - distance) * 2, 0, 1)) ** 2

    def fade(signals: np.ndarray, amount: np.ndarray) -> np.ndarray:
        return signals - amount * (signals - signals.mean(axis=-1, keepdims=True))

    drops = _drops(model, X, fade, list(removed))
    return (removed / removed.sum(axis=0)).T @ drops * _N_STRETCHES / X.shape[-1] / 2


def without_channels(model: Model, X: np.ndarray, channels: Sequence[str]) -> np.ndarray:
    """Drops (n, channels, classes) from leaving each channel out, for a model that mixes or whitens them."""

    def centred_logits(kept: np.ndarray) -> np.ndarray:
        if model.mixes_channels and not model.encoders:
            logits = model.for_channels([channels[number] for number in kept]).logits(X[:, kept])
        else:  # a flat channel is left out
            logits = model.logits(X * np.isin(every, kept)[:, None])
        return logits - logits.mean(axis=1, keepdims=True)

    every = np.arange(len(channels))
    others = [centred_logits(np.delete(every, number)) for number in every]
    return centred_logits(every)[:, None] - np.stack(others, axis=1)


def band_edges(sfreq: float) -> np.ndarray:
    """Edges in Hz of the occluded bands, which subdivide the EEG rhythms."""
    return np.array([edge for edge in _BAND_EDGES if edge < sfreq / 2] + [sfreq / 2])


def without_bands(model: Model, X: np.ndarray, sfreq: float) -> np.ndarray:
    """Drops (n, channels, views, bands, classes) from removing each band of :func:`band_edges`."""
    edges = band_edges(sfreq)
    band = np.digitize(fft.rfftfreq(X.shape[-1], 1 / sfreq), edges[1:-1])
    return without_spectra(model, X, band != np.arange(len(edges) - 1)[:, None])


def without_spectra(model: Model, X: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Drops (n, channels, views, filters, classes) from multiplying the spectrum by each of ``gains``."""
    return _drops(
        model,
        X,
        lambda signals, gain: fft.irfft(fft.rfft(signals) * gain, X.shape[-1]),
        list(gains),
    )


def _drops(
    model: Model,
    X: np.ndarray,
    alter: Callable[[np.ndarray, np.ndarray], np.ndarray],
    variants: Sequence[np.ndarray],
) -> np.ndarray:
    drops = []
    for rows in batches(len(X), max(1, _SIGNALS_PER_PASS // (X.shape[1] * len(variants)))):
        signals = X[rows]
        altered = np.concatenate(
            [signals, *(alter(signals, variant) for variant in variants)], dtype=np.float32
        )
        contributions = model.contributions(altered)
        contributions = contributions.reshape(-1, len(signals), *contributions.shape[1:])
        # Only differences between logits matter to the probabilities.
        contributions = contributions - contributions.mean(axis=-1, keepdims=True)
        drops.append(np.moveaxis(contributions[0] - contributions[1:], 0, -2))
    return np.concatenate(drops)
