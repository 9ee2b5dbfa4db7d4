"""A baseline that follows the state of the EEG: sleep, anaesthesia, a new gain, a late electrode.

A seizure stands out from the minutes before it and from those after it. A new state stands out from
only one of the two, since it is the other. So the background is measured on each side, and in
each band the higher counts. Minutes are those that were recorded: gaps are passed over.
"""

import math
from functools import cached_property

import numpy as np

from eeg2img.signals._recording import Recording
from eeg2img.signals.preprocessing._baseline import BLOCK_SECONDS, AgainstBaseline, low_quantile

# A side that is cut short, as by the recording's end, could be filled by one seizure.
_SHORTEST_SIDE = 0.8  # of its full length
_BLOCKS_PER_MINUTE = 15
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
            past = self._measured(max(0, stop - self._side), stop, sparse=False)
            return self._of_one_stretch(past)

        # The update's own minute, first as blocks, and then as positions among the recorded ones.
        minute = np.array([update, update + 1]) * self.blocks_per_update
        first, stop = np.searchsorted(self._recorded_blocks, minute)
        # Both sides include that minute. Near an end, the stretch lies further to the other side.
        earliest = max(0, min(stop - self._side, len(self._recorded_blocks) - 2 * self._side))
        latest = max(first + self._side, earliest + 2 * self._side)
        positions, powers = self._recorded_powers(earliest, latest)

        is_before = (stop - self._side <= positions) & (positions < stop)
        is_after = (first <= positions) & (positions < first + self._side)
        background = np.fmax(self._of_a_side(powers[is_before]), self._of_a_side(powers[is_after]))
        unknown = np.isnan(background[:, 0])
        if unknown.any():
            background[unknown] = self._of_one_stretch(powers)[unknown]
        unknown = np.isnan(background[:, 0])
        if unknown.any() and minute[0] < self._n_blocks:
            # Such a channel is live, if at all, only between gaps that are too close for a block.
            background[unknown] = self._of_one_stretch(self._despite_gaps(*minute))[unknown]
        return background

    def _of_a_side(self, powers: np.ndarray) -> np.ndarray:
        """The background (n_channels, n_bands) of one side; NaN for a channel that has too little of it."""
        if not len(powers):
            return np.full(powers.shape[1:], np.nan)
        level, counts = low_quantile(powers)
        level[counts < _SHORTEST_SIDE * self._side] = np.nan
        return _above_the_floor(level, powers)

    def _of_one_stretch(self, powers: np.ndarray) -> np.ndarray:
        return _above_the_floor(self._quiet_level(powers), powers)

    def _recorded_powers(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions and powers of these recorded blocks, widened to whole minutes.

        Every block is measured: a sample of them makes the quantile unsteady, and raises false alarms.
        """
        recorded, size = self._recorded_blocks, _BLOCKS_PER_MINUTE
        if not len(recorded):
            return np.zeros(1, int), self._power(0, 1)
        minutes = range(first // size, math.ceil(min(stop, len(recorded)) / size))
        earlier, self._powers = self._powers, {}
        for minute in minutes:
            blocks = recorded[minute * size : (minute + 1) * size]
            self._powers[minute] = earlier[minute] if minute in earlier else self._powers_of(blocks)
        powers = np.concatenate(list(self._powers.values()))
        return minutes.start * size + np.arange(len(powers)), powers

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


def _above_the_floor(level: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """``level``, but for a channel that was next to flat for a while, its median in its place."""
    median, _ = low_quantile(powers, 0.5)
    was_off = (median > _DEEPEST_BELOW_MEDIAN * level).all(axis=1)
    return np.where(was_off[:, None], median, level)
