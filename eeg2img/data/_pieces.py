"""Samples that are processed piece by piece, so that nothing spreads across a join."""

from collections.abc import Callable, Sequence

import numpy as np

from eeg2img.data._samples import Samples


class Piecewise(Samples):
    """``process(source)``, in which each piece between the ``joins`` sees only its own samples.

    ``joins`` are the samples of ``source`` at which a new piece begins.
    """

    def __init__(
        self, source: Samples, joins: Sequence[int], process: Callable[[Samples], Samples]
    ) -> None:
        self._edges = np.unique([0, *np.clip(joins, 0, source.shape[1]), source.shape[1]])
        self._source, self._process, self.shape = source, process, process(source).shape
        self._new_edges = np.rint(self._edges * (self.shape[1] / source.shape[1])).astype(int)
        self._pieces: dict[int, Samples] = {}

    def read(self, start: int, stop: int) -> np.ndarray:
        X, edges = np.empty((self.shape[0], stop - start), np.float32), self._new_edges
        for number in np.flatnonzero(
            (edges[:-1] < stop) & (edges[1:] > start) & (np.diff(edges) > 0)
        ):
            first, last = max(start, int(edges[number])), min(stop, int(edges[number + 1]))
            X[:, first - start : last - start] = self._piece(int(number)).read(first, last)
        return X

    def _piece(self, number: int) -> Samples:
        if number not in self._pieces:
            first, stop = self._edges[number : number + 2].tolist()
            self._pieces[number] = self._process(_Mirrored(self._source, first, stop))
        return self._pieces[number]


class _Mirrored(Samples):
    """A stretch of ``source`` in its place, with its own mirror image everywhere else."""

    def __init__(self, source: Samples, first: int, stop: int) -> None:
        self.shape = source.shape
        self._source = source
        self._first = first
        self._length = stop - first

    def read(self, start: int, stop: int) -> np.ndarray:
        places = (np.arange(start, stop) - self._first) % (2 * self._length)
        places = self._first + np.minimum(places, 2 * self._length - 1 - places)
        lowest = int(places.min())
        return self._source.read(lowest, int(places.max()) + 1)[:, places - lowest]
