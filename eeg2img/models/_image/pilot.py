"""A pilot study on band powers, which tells in a moment how the EEG should be shown to a network."""

import hashlib
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import log_softmax

from eeg2img.encoders import FINE_BAND
from eeg2img.signals import Windows, live_channels, require_labels, whitened
from transfer.support import RowStore, shared
from transfer.training import Solution, encode_labels, fit_head, recalibrated

_N_BANDS = 48
_BROAD_BAND = (1.0, 80.0)  # Hz
_CYCLES = {
    False: 6,
    True: 20,
}  # a band's frequency over its width, as in the broad and fine wavelet
_MOST_WINDOWS = 1500
_GOOD_ENOUGH = 0.95  # of accuracy
_WORTH_A_CHANGE = 0.02  # of cross-entropy, once that accuracy is reached
_PRICE_OF_FINE = 0.1  # of the cross-entropy: fine resolution blurs time, in the maps too
# With channels kept, a network gains more from whitening and from fine resolution than band powers
# do. So where they say little, each of the two starts ahead by so much.
_HEAD_START = 0.02


class Way(NamedTuple):
    """A way to show EEG to a head. The plainest has none of the three."""

    channels: bool = False
    whiten: bool = False
    fine: bool = False


def band_power_features(windows: Windows, way: Way) -> np.ndarray:
    """Log band powers (n, n_features): of each channel if they are kept, or else their mean."""
    return np.concatenate([_features(X, windows.sfreq, way) for X in windows.batches()])


def log_band_powers(X: np.ndarray, sfreq: float, fine: bool) -> tuple[np.ndarray, np.ndarray]:
    """The bands' frequencies, and their log powers (n, channels, bands); NaN in a flat channel."""
    low, high = FINE_BAND if fine else _BROAD_BAND
    high = min(high, 0.45 * sfreq)
    centres = np.geomspace(min(low, high / 4), high, _N_BANDS)
    hertz = fft.rfftfreq(X.shape[2], 1 / sfreq)
    widths = np.maximum(centres / _CYCLES[fine], hertz[1] / 2)
    gains = np.exp(-np.square((hertz[:, None] - centres) / widths))
    powers = np.square(np.abs(fft.rfft(X - X.mean(axis=2, keepdims=True)))) @ gains
    return centres, np.where(live_channels(X)[..., None], np.log(powers + 1e-20), np.nan)


def fit_ridge(features: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Solution:
    """The network's kind of head, on these features."""
    table, weights = RowStore(features.shape), encode_labels(y, len(y), "balanced")[2]
    table[0 : len(y)] = features
    return recalibrated(fit_head(table, y, weights, groups, "auto"), y, weights)


def best_way(windows: Windows, groups: np.ndarray, choices: Sequence[Sequence[bool]]) -> Way:
    """The way under which band powers best predict groups that are held out in turn.

    ``choices`` has the values that each entry of :class:`Way` may take. Of the ways that are good enough
    the plainest is taken, unless another halves its cross-entropy.
    """
    ways = sorted((Way(*values) for values in product(*choices)), key=sum)
    if len(ways) == 1:
        return ways[0]
    y = require_labels(windows)
    members = [np.flatnonzero(y == label) for label in np.unique(y)]
    most = _MOST_WINDOWS // len(members)
    rows = np.concatenate([part[:: -(-len(part) // most)] for part in members])
    windows, groups = windows[rows], np.unique(groups[rows], return_inverse=True)[1]
    digest = hashlib.sha256(groups.tobytes() + y[rows].tobytes())
    for X in windows.batches():
        digest.update(X.tobytes())

    scores = {
        way: shared(
            ("pilot", digest.digest(), windows.sfreq, way), partial(_score, windows, groups, way)
        )
        for way in ways
    }
    losses = {way: loss for way, (loss, _) in scores.items()}
    good = [way for way in ways if scores[way][1] >= _GOOD_ENOUGH]
    if good:
        best = good[0]
        for way in good[1:]:
            best = (
                way if losses[way] < min(losses[best] / 2, losses[best] - _WORTH_A_CHANGE) else best
            )
        return best
    finalists = [
        min(
            (way for way in ways if way.channels == kept),
            key=lambda way: _handicapped(losses[way], way),
        )
        for kept in choices[0]
    ]
    return min(finalists, key=losses.__getitem__)


def _handicapped(loss: float, way: Way) -> float:
    if way.channels:
        return loss - _HEAD_START * (way.whiten + way.fine)
    return loss * (1 + _PRICE_OF_FINE) if way.fine else loss


def _features(X: np.ndarray, sfreq: float, way: Way) -> np.ndarray:
    _, powers = log_band_powers(whitened(X, sfreq) if way.whiten else X, sfreq, way.fine)
    mean = np.nanmean(powers, axis=1, keepdims=True)
    return (np.where(np.isnan(powers), mean, powers) if way.channels else mean).reshape(len(X), -1)


def _score(windows: Windows, groups: np.ndarray, way: Way) -> tuple[float, float]:
    """The held-out cross-entropy and accuracy, with the classes weighing equally."""
    y, features = require_labels(windows), band_power_features(windows, way)
    try:
        logits = fit_ridge(features, y, groups).held_out
    except ValueError:  # all windows have the same band powers
        return np.inf, 0.0
    weights = 1 / np.bincount(y)[y]
    losses = -log_softmax(logits, axis=1)[np.arange(len(y)), y]
    hits = logits.argmax(axis=1) == y
    return float(np.average(losses, weights=weights)), float(np.average(hits, weights=weights))
