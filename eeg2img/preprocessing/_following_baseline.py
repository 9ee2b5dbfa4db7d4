"""A baseline that follows the state of the EEG: sleep, anaesthesia, a new gain, a late electrode.

A seizure stands out from the minutes before it and from those after it. A new state stands out from
only one of the two, since it is the other. So the background is measured on each side, and in
each band the higher counts. Minutes are those that were recorded: gaps are passed over.
"""

from functools import cached_property

import numpy as np

from eeg2img.preprocessing._baseline import BLOCK_SECONDS, AgainstBaseline, low_quantile
from eeg2img.signals import Recording

# A side that is cut short, as by the recording's end, could be filled by one seizure.
_SHORTEST_SIDE = 0.8  # of its full length
# In a long recording, each minute's first 16 s are measured, which saves most of the reading.
_MOST_BLOCKS_ALL_READ, _BLOCKS_PER_PROBE, _BLOCKS_PER_MINUTE = 900, 4, 15
# Power: a background this far below the median is no EEG, but an electrode that was not yet on.
_DEEPEST_BELOW_MEDIAN = 100.0


class FollowingBaseline(AgainstBaseline):
    """The samples of a recording, as multiples of its background in the ``side`` seconds around them.

    A stream has only the side before. Where no side is long enough, as in a short recording, all
    the EEG within reach serves as one.
    """

    blocks_per_update = _BLOCKS_PER_MINUTE

    def __init__(self, recording: Recording, side: float, causal: bool = False) -> None:
        super().__init__(recording, None, causal)
        self._side = max(1, round(side / BLOCK_SECONDS))  # blocks

    def _background(self, update: int) -> np.ndarray:
        if self._causal:
            stop = min(update + 1, self._n_blocks)
            return self._of_one_stretch(
                self._measured(max(0, stop - self._side), stop, sparse=False)
            )
        # Positions among the recorded blocks. Each side includes the update's own minute.
        own = np.array([update, update + 1]) * self.blocks_per_update
        first, stop = np.searchsorted(self._recorded_blocks, own)
        reach = max(0, min(stop - self._side, len(self._recorded_blocks) - 2 * self._side))
        positions, powers = self._probed(reach, max(first + self._side, reach + 2 * self._side))

        sides = [(stop - self._side, stop), (first, first + self._side)]
        before, after = (
            self._of_a_side(powers[(a <= positions) & (positions < b)]) for a, b in sides
        )
        background = np.fmax(before, after)
        if (unknown := np.isnan(background[:, 0])).any():
            background[unknown] = self._of_one_stretch(powers)[unknown]
        if (unknown := np.isnan(background[:, 0])).any() and own[0] < self._n_blocks:
            # Such a channel is live, if at all, only between the probes or between close gaps.
            background[unknown] = self._of_one_stretch(self._despite_gaps(*own))[unknown]
        return background

    def _of_a_side(self, powers: np.ndarray) -> np.ndarray:
        """The background (n_channels, n_bands) of one side; NaN for a channel that has too little of it."""
        if not len(powers):
            return np.full(powers.shape[1:], np.nan)
        level, counts = low_quantile(powers)
        level[counts < _SHORTEST_SIDE * self._side * self._share_probed] = np.nan
        return _above_the_floor(level, powers)

    def _of_one_stretch(self, powers: np.ndarray) -> np.ndarray:
        return _above_the_floor(self._quiet_level(powers), powers)

    def _probed(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the measured blocks among these recorded ones, and their powers."""
        recorded, size = self._recorded_blocks, _BLOCKS_PER_MINUTE
        if not len(recorded):
            return np.zeros(1, int), self._power(0, 1)
        minutes = range(first // size, -(-min(stop, len(recorded)) // size))
        n_read = round(size * self._share_probed)
        positions = {m: np.arange(m * size, min(m * size + n_read, len(recorded))) for m in minutes}
        self._powers = {
            minute: self._powers[minute]
            if minute in self._powers
            else self._powers_of(recorded[own])
            for minute, own in positions.items()
        }
        return np.concatenate(list(positions.values())), np.concatenate(list(self._powers.values()))

    def _powers_of(self, blocks: np.ndarray) -> np.ndarray:
        """Blocks that follow each other are read together."""
        runs = np.split(blocks, np.flatnonzero(np.diff(blocks) > 1) + 1)
        return np.concatenate([self._power(int(run[0]), len(run)) for run in runs])

    def _despite_gaps(self, first: int, stop: int) -> np.ndarray:
        """The powers of all these blocks. A low quantile passes over a brief gap by itself."""
        return self._power(first, stop - first, heed_gaps=False)

    @cached_property
    def _recorded_blocks(self) -> np.ndarray:
        starts = np.arange(self._n_blocks) * self.block
        return np.flatnonzero(~self.recording.touches_gap(starts, min(self.block, self.shape[1])))

    @property
    def _share_probed(self) -> float:
        is_long = len(self._recorded_blocks) > _MOST_BLOCKS_ALL_READ
        return _BLOCKS_PER_PROBE / _BLOCKS_PER_MINUTE if is_long else 1.0


def _above_the_floor(level: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """``level``, but for a channel that was next to flat for a while, its median in its place."""
    median, _ = low_quantile(powers, 0.5)
    was_off = (median > _DEEPEST_BELOW_MEDIAN * level).all(axis=1)
    return np.where(was_off[:, None], median, level)
