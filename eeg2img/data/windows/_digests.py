"""Digests by which a detector knows its training data again, under any name and however it is cut."""

import hashlib
import math
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import pandas as pd

from eeg2img.data._recording import Recording
from eeg2img.data.windows._links import ONE_HASH_IN, SHORTEST_COPY, is_widespread, stretch_hashes
from eeg2img.data.windows._windows import Windows
from transfer._utils import FACTS, keys_of

_SAMPLES_IN_A_DIGEST, _HEX_DIGITS = 512, 12
_VALUES_READ_FROM_FILES, _VALUES_HASHED, _MOST_HASHES = 2**23, 2**22, 2**15


def fingerprint(recording: Recording) -> str:
    return _digest(recording.read(0, _SAMPLES_IN_A_DIGEST))


def digests_of(windows: Windows) -> tuple[list[str], list[str], int]:
    """A digest of each window; hashes of stretches, as in an audit; and one in how many these are.

    Much EEG is hashed on fewer channels, but still from beginning to end.
    """
    windows = windows[_within_reach(windows)]
    n_windows, n_channels, n_samples = windows.shape
    channels = range(0, n_channels, math.ceil(math.prod(windows.shape) / _VALUES_HASHED))
    n_values = n_windows * len(channels) * n_samples
    # A power of two, so that a thinner selection is part of every thicker one.
    one_in = max(ONE_HASH_IN, 2 ** math.ceil(math.log2(n_values / _MOST_HASHES)))
    hashes = _hashes(windows, channels, one_in)
    is_artefact = is_widespread(hashes.to_numpy(), windows.subjects[hashes.index])
    stretches = [f"{one:0{_HEX_DIGITS}x}" for one in np.unique(hashes[~is_artefact]).tolist()]
    return sorted(set(_window_digests(windows)) - {""}), stretches, one_in


def are_copies(
    windows: Windows, digests: Collection[str], stretches: Collection[str], one_in: int
) -> np.ndarray:
    """Whether each window, or its record, has what :func:`digests_of` gave for other windows."""
    rows = _within_reach(windows)
    part, known = windows[rows], set(digests)
    is_copy = np.array([digest in known for digest in _window_digests(part)])
    units = np.where(
        windows.records == "", -1 - np.arange(len(windows)), pd.factorize(windows.records)[0]
    )
    copied = set(units[rows[is_copy]])
    if stretches:
        hashes = _hashes(part, range(part.shape[1]), one_in)
        table = pd.DataFrame({"unit": units[rows[hashes.index]], "hash": hashes.to_numpy()})
        table = table.drop_duplicates()
        found = table["hash"].isin([int(one, 16) for one in stretches]).groupby(table["unit"])
        # Enough to be no artefact, or else half of a short window's channel.
        enough = np.minimum(max(2, SHORTEST_COPY / one_in), found.size() / part.shape[1] / 2)
        copied |= set(enough.index[found.sum() >= enough])
    return np.isin(units, list(copied))


def _within_reach(windows: Windows) -> np.ndarray:
    """All rows in memory. Files are known by their names and starts, so of these a sample will do."""
    if isinstance(windows.signals, np.ndarray):
        return np.arange(len(windows))
    count = _VALUES_READ_FROM_FILES // math.prod(windows.shape[1:]) + 1
    firsts = np.unique(windows.records, return_index=True)[1]
    return np.union1d(firsts, np.linspace(0, len(windows) - 1, count).astype(int))


def _hashes(windows: Windows, channels: range, one_in: int) -> pd.Series:
    """By the row of the window in which each stretch lies."""

    def of_batch(X: np.ndarray, _: list[int]) -> np.ndarray:
        found = [stretch_hashes(X[:, channel].ravel(), one_in) for channel in channels]
        hashes, places = map(np.concatenate, zip(*found, strict=True))
        short = (hashes % np.uint64(16**_HEX_DIGITS)).astype(np.int64)
        return np.array([[short, places // X.shape[2]]])

    parts, first = [], 0
    for X in windows.batches():  # the variants and controls of a fold all ask for the same
        ((hashes, rows),) = FACTS.rows(keys_of((channels, one_in), X[None]), partial(of_batch, X))
        parts.append(pd.Series(hashes, first + rows))
        first += len(X)
    return pd.concat(parts)


def _window_digests(windows: Windows) -> Iterator[str]:
    return (_digest(window) for X in windows.batches() for window in X)


def _digest(signals: np.ndarray) -> str:
    """A digest of where the first samples rise, which no gain or order of channels changes."""
    rises = np.diff(signals[:, :_SAMPLES_IN_A_DIGEST]) > 0
    rows = sorted(row.tobytes() for row in rises)
    return hashlib.sha256(b"".join(rows)).hexdigest()[:_HEX_DIGITS] if rises.mean() > 0.2 else ""
