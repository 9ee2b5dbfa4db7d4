"""Samples that were lost, and stand as NaN: they become gaps, and no filter spreads them."""

from dataclasses import replace

import numpy as np

from eeg2img.io._signal_file import SignalFile
from eeg2img.signals import Picked, Samples
from eeg2img.support import counted
from transfer.support import batches

_VALUES_PER_READ = 2**22
_MOST_LOST = 0.5  # of a channel; beyond that it is left out, so that the others stay whole


class _Bridged(Samples):
    """Each NaN lies on the straight line between the ``edges`` of its gap, which hold ``values``."""

    def __init__(self, source: Samples, edges: np.ndarray, values: np.ndarray) -> None:
        self.shape, self._source, self._edges, self._values = source.shape, source, edges, values

    def read(self, start: int, stop: int) -> np.ndarray:
        X = self._source.read(start, stop)
        lost = np.isnan(X)
        if not lost.any():
            return X
        lines = [
            np.interp(np.arange(start, stop), self._edges, channel) for channel in self._values
        ]
        return np.where(lost, np.array(lines, np.float32), X)


def with_lost_samples_as_gaps(content: SignalFile) -> SignalFile:
    """The same content, where each stretch with NaN in some channel is a gap, with a note that says so."""
    samples, n_samples = content.samples, content.samples.shape[1]
    parts = list(batches(n_samples, _VALUES_PER_READ // samples.shape[0]))
    n_lost = np.sum(
        [np.isnan(samples.read(part.start, part.stop)).sum(axis=1) for part in parts], axis=0
    )
    if not n_lost.any():
        return content
    is_empty = n_lost > _MOST_LOST * n_samples
    if is_empty.any() and (n_lost < n_lost.max() / 2).any():
        return with_lost_samples_as_gaps(_without(content, is_empty))

    is_lost = np.concatenate(
        [np.isnan(samples.read(part.start, part.stop)).any(axis=0) for part in parts]
    )
    if is_lost.all():
        raise ValueError(
            "at every moment some channel holds NaN or nothing: name the channels to use"
        )
    spans = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)).reshape(-1, 2)
    edges = np.unique(spans - [1, 0])
    edges = edges[(edges >= 0) & (edges < n_samples)]
    values = [
        samples.read(part.start, part.stop)[
            :, edges[(part.start <= edges) & (edges < part.stop)] - part.start
        ]
        for part in parts
    ]
    gaps = [(start / content.sfreq, stop / content.sfreq) for start, stop in spans.tolist()]
    note = (
        f"{counted(int(is_lost.sum()), 'sample')} lost (NaN or empty), first at {gaps[0][0]:.4g} s, "
        f"and taken as {counted(len(gaps), 'gap')}, which no window touches"
    )
    bridged = _Bridged(samples, edges, np.concatenate(values, axis=1))
    return replace(
        content, samples=bridged, gaps=[*content.gaps, *gaps], notes=[*content.notes, note]
    )


def _without(content: SignalFile, is_empty: np.ndarray) -> SignalFile:
    names = np.array(content.channels)
    return replace(
        content,
        samples=Picked([content.samples], np.flatnonzero(~is_empty).tolist()),
        channels=names[~is_empty].tolist(),
        left_out=content.left_out | dict.fromkeys(names[is_empty].tolist(), "mostly lost samples"),
        notes=[*content.notes, f"{', '.join(names[is_empty])}: mostly NaN or empty, and left out"],
    )
