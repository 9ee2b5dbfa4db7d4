"""Cuts the same windows again, after other preprocessing or with their neighbours."""

import copy
from dataclasses import replace

import numpy as np

from eeg2img.data._recording import Recording
from eeg2img.data._samples import Excerpt
from eeg2img.data.preprocessing._preprocessing import Preprocessing
from eeg2img.data.windows._lazy_windows import LazySignals
from eeg2img.data.windows._matching import with_same_channels
from eeg2img.data.windows._windows import Windows


def recut(windows: Windows, steps: Preprocessing) -> Windows:
    """The same stretches of time after ``steps``.

    Windows from an array have no recording, so those of each record, end to end, stand in for it.
    """
    sources, owners, onsets = _origins(windows)
    steps = replace(steps, resample=steps.resample or windows.sfreq)
    recordings = with_same_channels([steps(source) for source in sources], keep_all=True)
    sfreq = recordings[0].sfreq
    samples = round(windows.seconds * sfreq)
    # Rounding to the new rate may push a recording's last window over its end.
    recordings = [
        rec.with_samples(Excerpt(rec.samples, 0, rec.n_samples, samples), sfreq, rec.channels)
        if rec.n_samples < samples
        else rec
        for rec in recordings
    ]
    lasts = np.array([recording.n_samples - samples for recording in recordings])
    starts = np.minimum(np.rint(onsets * sfreq).astype(int), lasts[owners])
    cut = copy.copy(windows)
    cut.signals = LazySignals(recordings, owners, starts, samples).loaded()
    cut.sfreq, cut.channels, cut.preprocessing = sfreq, recordings[0].channels, steps
    return cut


def with_neighbours(windows: Windows, reach: int) -> tuple[Windows, np.ndarray]:
    """The windows, followed by any within ``reach`` lengths that their recordings hold besides.

    The second result has, for each window given, the rows of its 2 * reach + 1 neighbours in the
    order of time, and -1 where there is none.
    """
    offsets, n_given = range(-reach, reach + 1), len(windows)
    rows = np.column_stack([windows.neighbours(offset) for offset in offsets])
    rows[:, reach] = np.arange(n_given)
    extra: dict[tuple[str, int], tuple[int, int]] = {}
    for row, column in np.argwhere(rows < 0) if windows.recordings else ():
        recording = windows.recordings[windows.records[row]]
        start = round(windows.onsets[row] * windows.sfreq) + offsets[column] * windows.shape[2]
        begin, end = start / windows.sfreq, start / windows.sfreq + windows.seconds
        broken = any(begin < stop - 1e-3 and end > first + 1e-3 for first, stop in recording.gaps)
        if start >= 0 and end <= recording.duration + 1e-6 and not broken:
            rows[row, column] = extra.setdefault(
                (recording.name, start), (n_given + len(extra), row)
            )[0]
    if not extra:
        return windows, rows
    wider = windows[np.r_[:n_given, [row for _, row in extra.values()]]]
    wider.onsets[n_given:] = [start / windows.sfreq for _, start in extra]
    return recut(wider, windows.preprocessing), rows


def _origins(windows: Windows) -> tuple[list[Recording], np.ndarray, np.ndarray]:
    """The recordings, and each window's number among them and its onset there."""
    keys = np.where(windows.records == "", np.arange(len(windows)).astype(str), windows.records)
    names, owners = np.unique(keys, return_inverse=True)
    if windows.recordings:
        return [windows.recordings[name] for name in names], owners, windows.onsets
    recordings, onsets = [], np.empty(len(windows))
    for owner, name in enumerate(names):
        rows = np.flatnonzero(owners == owner)
        rows = rows[np.argsort(windows.onsets[rows], kind="stable")]
        X = windows.signals[rows]
        # Each window is mirrored at both ends, so that no filter sees a step between two.
        margin = windows.shape[2] // 2
        X = np.pad(
            X - X.mean(axis=2, keepdims=True), ((0, 0), (0, 0), (margin, margin)), "symmetric"
        )
        onsets[rows] = (np.arange(len(rows)) * X.shape[2] + margin) / windows.sfreq
        recordings.append(
            Recording(np.concatenate(X, axis=1), windows.sfreq, windows.channels, name=name)
        )
    return recordings, owners, onsets
