"""Samples that are read or computed only when asked for.

Each step reads a margin around the stretch that it is asked for, so that any slicing gives the
same values as processing the whole recording at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np


class Samples(ABC):
    """A float32 array (channels, samples) that is read in stretches."""

    shape: tuple[int, int]
    endless = False  # as a stream is, whose later samples have not arrived

    @abstractmethod
    def read(self, start: int, stop: int) -> np.ndarray:
        """The stretch ``0 <= start < stop <= n_samples``."""

    def read_reflected(self, start: int, stop: int) -> np.ndarray:
        """A stretch that may pass the ends, beyond which the signal is its own mirror image."""
        inside = self.read(max(start, 0), min(stop, self.shape[1]))
        margins = (max(0, -start), max(0, stop - self.shape[1]))
        return np.pad(inside, ((0, 0), margins), "symmetric")


class Stored(Samples):
    """Samples that a function fetches: from an array, a file or MNE."""

    def __init__(self, shape: Sequence[int], fetch: Callable[[int, int], np.ndarray]) -> None:
        self.shape, self._fetch = (int(shape[0]), int(shape[1])), fetch

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.asarray(self._fetch(start, stop), dtype=np.float32)


class InMemory(Samples):
    def __init__(self, array: np.ndarray) -> None:
        self.shape, self._array = (array.shape[0], array.shape[1]), array

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._array[:, start:stop]


class Picked(Samples):
    """Some rows of several sources, in a new order."""

    def __init__(self, sources: Sequence[Samples], rows: Sequence[int]) -> None:
        self.shape = (len(rows), min(source.shape[1] for source in sources))
        self._sources, self._rows = sources, list(rows)

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.concatenate([source.read(start, stop) for source in self._sources])[self._rows]


class Excerpt(Samples):
    """A stretch of ``source``, lengthened to at least ``least`` samples by holding its last value."""

    def __init__(self, source: Samples, start: int, stop: int, least: int) -> None:
        self.shape = (source.shape[0], max(stop - start, least))
        self._source, self._start, self._stop = source, start, stop

    def read(self, start: int, stop: int) -> np.ndarray:
        wanted = np.minimum(self._start + np.arange(start, stop), self._stop - 1)
        return self._source.read(int(wanted[0]), int(wanted[-1]) + 1)[:, wanted - wanted[0]]


class Mixed(Samples):
    """Linear combinations of the channels: a montage."""

    def __init__(self, source: Samples, matrix: np.ndarray) -> None:
        self.shape, self._source = (len(matrix), source.shape[1]), source
        self._matrix = matrix

    def read(self, start: int, stop: int) -> np.ndarray:
        return (self._matrix @ self._source.read(start, stop)).astype(np.float32)


class Filtered(Samples):
    """Convolved with a symmetric kernel of odd length, which shifts nothing in time."""

    def __init__(self, source: Samples, kernel: np.ndarray) -> None:
        self.shape, self._source, self._kernel = source.shape, source, kernel

    def read(self, start: int, stop: int) -> np.ndarray:
        from scipy.signal import oaconvolve

        margin = len(self._kernel) // 2
        wide = self._source.read_reflected(start - margin, stop + margin).astype(float)
        return oaconvolve(wide, self._kernel[None], "valid", axes=1).astype(np.float32)
