"""The random changes that augmentation makes to a window."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import fft

from eeg2img.data import Windows, is_flat
from eeg2img.models._made_up_eeg import artefact, in_another_state, with_evolving_rhythm
from transfer._utils import RowStore, check_option, progress

_LOWEST_KNOT_HZ, _N_KNOTS = 1.0, 4
_GAIN_DB, _TILT_DB = 2.5, 2.0  # standard deviations
_LARGEST_STRETCH = 1.2
# The share of windows that get an artefact, and its largest size against the signal's. A seizure
# must stay visible, while any amount of artefact is still background.
_ARTEFACTS_IN_BACKGROUND, _ARTEFACTS_ELSEWHERE = (0.5, 60.0), (0.25, 2.0)
_STATES_IN_BACKGROUND, _FADED_SEIZURES, _MADE_UP_SEIZURES = 0.6, 0.06, 0.05  # shares of the windows
_SEIZURE_GAIN_DB = (-4.0, 3.0)
_USUAL_SPREAD = (2.5, 4.0)  # of background, as multiples of its baseline
_NOISE = 0.05  # of each signal's standard deviation
AUGMENTATIONS = ("shift", "stretch", "polarity", "gain", "tilt", "noise", "artefact", "state")

_BLOCK = 12  # windows


class VariedSignals:
    """The signals of training windows, which can also be had with fresh, random changes.

    A shift reaches into a neighbouring window only where that one trains too and has the same
    label, so that nothing held out is ever seen. ``n_channels`` are drawn from each window's live
    ones; by default all are kept, and live ones stand in for flat ones. With ``in_order``, every
    channel stays in its place as it is.
    """

    def __init__(
        self,
        windows: Windows,
        validation: np.ndarray,
        changes: Sequence[str],
        n_channels: int | None = None,
        in_order: bool = False,
    ) -> None:
        self.shape, self._sfreq, self._changes = windows.shape, windows.sfreq, set(changes)
        self._n_channels, self._in_order = n_channels, in_order
        self._signals = windows.signals
        if not isinstance(self._signals, np.ndarray):  # or each step would filter its windows again
            self._signals, done = RowStore(windows.shape), 0
            for X in progress(windows.batches(), "Preparing", unit="batch"):
                self._signals[done : done + len(X)] = X
                done += len(X)
        self._sides = np.column_stack([windows.neighbours(-1), windows.neighbours(1)])
        labels = windows.labels
        self._background = labels == windows.classes[0]
        self._quiet_rows = np.flatnonzero(self._background & ~validation)
        self._seizure_rows = np.flatnonzero(~self._background & ~validation)
        self._sides[validation[self._sides] | (labels[self._sides] != labels[:, None])] = -1

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return self._signals[np.arange(len(self))[rows]]

    def varied(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        X = np.stack([self._cut(row, rng) for row in rows])
        wanted, each = self._changes, (*X.shape[:2], 1)
        if "polarity" in wanted:
            X *= rng.choice(np.array([-1, 1], np.float32), each)
        if "tilt" in wanted:
            X = self._tilted(X, rng)
        if "gain" in wanted:
            X *= 10 ** (_GAIN_DB * rng.standard_normal((len(X), 1, 1), np.float32) / 20)
        if "noise" in wanted:
            X += _NOISE * X.std(axis=-1, keepdims=True) * rng.standard_normal(X.shape, np.float32)
        if "state" in wanted:
            for window, is_background in zip(X, self._background[rows], strict=True):
                window[:] = self._in_a_state(window, is_background, rng)
        if "artefact" in wanted:
            for window, is_background in zip(X, self._background[rows], strict=True):
                chance, largest = (
                    _ARTEFACTS_IN_BACKGROUND if is_background else _ARTEFACTS_ELSEWHERE
                )
                if rng.random() < chance:
                    window += artefact(window, self._sfreq, largest, rng)
        return X

    def _in_a_state(
        self, window: np.ndarray, is_background: bool, rng: np.random.Generator
    ) -> np.ndarray:
        """A seizure must stand out from its baseline, and must have the shape of one.

        So background gets louder, and a seizure that is faded to the baseline's level is background.
        """
        if is_background and rng.random() < _FADED_SEIZURES and len(self._seizure_rows):
            seizure = self._cut(rng.choice(self._seizure_rows), rng)
            loudest = max(float(seizure.std(axis=1).max()), _USUAL_SPREAD[0])
            return seizure * (rng.uniform(*_USUAL_SPREAD) / loudest)
        if is_background:
            changes = rng.random() < _STATES_IN_BACKGROUND
            return in_another_state(window, self._sfreq, rng) if changes else window
        if rng.random() < _MADE_UP_SEIZURES and len(self._quiet_rows):
            quiet = self._cut(rng.choice(self._quiet_rows), rng)
            return with_evolving_rhythm(quiet, self._sfreq, rng)
        return window * 10 ** (rng.uniform(*_SEIZURE_GAIN_DB) / 20)

    def _cut(self, row: int, rng: np.random.Generator) -> np.ndarray:
        window, length = self._signals[row : row + 1][0], self.shape[2]
        live = np.flatnonzero(~is_flat(window))
        live = live if live.size else np.arange(len(window))
        channels = np.resize(rng.permutation(live), self._n_channels or len(window))
        if self._in_order:
            channels = np.arange(len(window))
        if not self._changes & {"shift", "stretch"}:
            return window[channels]
        sides = [
            self._signals[side : side + 1][0, channels] if side >= 0 else None
            for side in self._sides[row]
        ]
        before, after = (window[channels, ::-1] if side is None else side for side in sides)
        wide = np.concatenate([before, window[channels], after], axis=1)
        # Where a neighbour is missing, the window's mirror image serves, but not as far.
        earliest, latest = (0.1 if side is None else 0.5 for side in sides)
        shift = rng.uniform(-earliest, latest) * length * ("shift" in self._changes)
        if "stretch" not in self._changes:
            return wide[:, length + round(shift) :][:, :length]
        times = (
            1.5 * length
            + shift
            + (np.arange(length) - length / 2) * _LARGEST_STRETCH ** rng.uniform(-1, 1)
        )
        left, part = times.astype(int), (times % 1).astype(np.float32)
        return wide[:, left] * (1 - part) + wide[:, left + 1] * part

    def _tilted(self, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each window through a smooth, random filter, as a baseline that is a little off would give."""
        hertz = np.maximum(np.arange(X.shape[2]) * self._sfreq / 2 / X.shape[2], _LOWEST_KNOT_HZ)
        knots = np.linspace(np.log(_LOWEST_KNOT_HZ), np.log(hertz[-1]), _N_KNOTS)
        decibels = [np.interp(np.log(hertz), knots, rng.normal(0, _TILT_DB, _N_KNOTS)) for _ in X]
        return fft.idct(fft.dct(X) * 10 ** (np.array(decibels, np.float32)[:, None] / 20))


def without_flat(X: np.ndarray) -> np.ndarray:
    """Windows (n, channels, samples) in which live channels, in turn, take the place of flat ones."""
    flat = is_flat(X)
    partly = np.flatnonzero(flat.any(axis=1) & ~flat.all(axis=1))
    X = X.copy() if partly.size else X
    for row in partly:
        X[row, flat[row]] = X[row, np.resize(np.flatnonzero(~flat[row]), flat[row].sum())]
    return X


def resolve_augmentation(given: str | Sequence[str] | None) -> list[str] | str:
    """``"auto"``, or the names of the changes, which commas or plus signs may part."""
    text = given if isinstance(given, str) else ",".join(map(str, given or ()))
    names = [name for name in dict.fromkeys(re.findall(r"[^,+\s]+", text)) if name != "none"]
    if names == ["auto"]:
        return "auto"
    for name in names:
        check_option("augmentation", name, AUGMENTATIONS)
    return names


def with_copy(
    windows: Windows, validation: np.ndarray, changes: Sequence[str], seed: int
) -> tuple[Windows, np.ndarray]:
    """The windows followed by a changed copy of those that train, and the row that each comes from."""
    if not changes:
        return windows, np.arange(len(windows))
    rows = np.flatnonzero(~validation)
    origins = np.concatenate([np.arange(len(windows)), rows])
    signals = VariedSignals(windows, validation, changes, in_order=True)
    extended = windows[origins]
    extended.signals = np.concatenate(
        [windows.X, signals.varied(rows, np.random.default_rng(seed))]
    )
    return extended, origins


def thin_background(windows: Windows, ratio: float | None, seed: int) -> np.ndarray:
    """The rows to keep so that there are about ``ratio`` windows of the first class to each other one.

    Neighbours are kept or dropped together, since choosing the alarm settings needs stretches.
    """
    background = windows.labels == windows.classes[0]
    if ratio is None:
        return np.arange(len(windows))
    blocks = np.arange(len(windows)) // _BLOCK
    order = np.random.default_rng(seed).permutation(blocks[-1] + 1)
    counts = np.bincount(blocks, background)[order]
    kept = order[np.cumsum(counts) - counts < ratio * (~background).sum()]
    return np.flatnonzero(~background | np.isin(blocks, kept))
