"""Windows that stay in their recordings until they are indexed."""

import math
from collections.abc import Sequence

import numpy as np

from eeg2img.data._recording import Recording
from transfer._utils import allocate

_IN_MEMORY_BYTES = 256 * 2**20
_LONGEST_READ = 2**21  # values; neighbouring windows are read together up to this


class LazySignals:
    """Stands in for a float32 array (n_windows, n_channels, n_samples)."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        owners: np.ndarray,
        starts: np.ndarray,
        n_samples: int,
    ) -> None:
        self._recordings, self._owners, self._starts = recordings, owners, starts
        self.shape = (len(starts), len(recordings[0].channels), n_samples)

    def __len__(self) -> int:
        return self.shape[0]

    def loaded(self) -> "np.ndarray | LazySignals":
        """The array, unless it is too large to keep in memory."""
        return self[:] if 4 * math.prod(self.shape) <= _IN_MEMORY_BYTES else self

    def subset(self, rows: np.ndarray) -> "LazySignals":
        return LazySignals(self._recordings, self._owners[rows], self._starts[rows], self.shape[2])

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        owners, starts = self._owners[rows], self._starts[rows]
        _, n_channels, length = self.shape
        X = allocate((len(starts), n_channels, length), np.float32, f"{len(starts):,} windows")
        steps = np.diff(starts)
        apart = (
            (np.diff(owners) != 0)
            | (steps < 0)
            | (steps > length)
            | (np.diff(starts * n_channels // _LONGEST_READ) != 0)
        )
        for run in (
            np.split(np.arange(len(starts)), np.flatnonzero(apart) + 1) if len(starts) else ()
        ):
            recording, first = self._recordings[owners[run[0]]], int(starts[run[0]])
            stretch = recording.read(first, int(starts[run[-1]]) + length)
            for row in run:
                X[row] = stretch[:, starts[row] - first :][:, :length]
                if not np.isfinite(X[row]).all():
                    raise ValueError(
                        f"{recording.name} at {starts[row] / recording.sfreq:.1f} s holds NaN or infinite "
                        "values: repair them, or mark that stretch as a gap."
                    )
        return X
