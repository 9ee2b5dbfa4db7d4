"""Each channel against its own background, which is found without labels.

Blocks of four seconds give the power in half-octave bands. A low quantile of these over the
surrounding hour is the background: a seizure only raises it once it fills four fifths of that
hour. A filter then divides each frequency by it, so that any background comes out as pink noise
of one size, whatever the gain, the age and the equipment.
"""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft

from eeg2img.data._arrays import is_flat
from eeg2img.data._recording import Recording
from eeg2img.data._samples import Samples
from eeg2img.data.preprocessing._band_power import BANDS_HZ, band_powers, dividing_kernels

BLOCK_SECONDS = 4  # long enough for a few cycles of the lowest band
QUIET_QUANTILE = 0.2
_BLOCKS_IN_AN_HOUR = 900
# Beyond an hour of EEG, one minute in five is measured, which saves most of the reading.
_BLOCKS_PER_PROBE, _ONE_PROBE_IN = 15, 5
_FEWEST_BLOCKS = 5
FEWEST_SECONDS = _FEWEST_BLOCKS * BLOCK_SECONDS
# With fewer blocks, the background is this much the channel's own spectrum, and the rest a pink one.
# With more, a lone seizure is its own baseline; with less, every rhythm stands out.
_WEIGHT_OF_MEASURED = 0.4
_PINK_QUANTILE = 0.3  # of the channel's bands: the level of that pink spectrum
_LARGEST_RANGE = 1e-4  # of power; a band that a filter has emptied must not be blown up again

# A side that is cut short, as by the recording's end, could be filled by one seizure.
_SHORTEST_SIDE = 0.8  # of its full length
_BLOCKS_PER_MINUTE = 15
# Power: a background this far below the median is no EEG, but an electrode that was not yet on.
_DEEPEST_BELOW_MEDIAN = 100.0


class AgainstBaseline(Samples):
    """The samples of a recording, as multiples of its background.

    With ``quiet``, the background is that of this stretch. If it is ``causal``, as in a stream, it
    comes from the hour up to each block, so that nothing depends on later samples.
    """

    blocks_per_update = 75  # the background is held for five minutes

    def __init__(
        self, recording: Recording, quiet: Sequence[float] | None = None, causal: bool = False
    ) -> None:
        self._quiet, self._causal = quiet, causal
        self.block = round(BLOCK_SECONDS * recording.sfreq)  # samples
        self._powers: dict[int, np.ndarray] = {}  # of the probes that the last updates used
        self._newest: tuple[int, np.ndarray] | None = None  # an update's number, and its kernels
        self.follow(recording)
        if quiet and not quiet[0] + BLOCK_SECONDS * 2 <= quiet[1] <= recording.duration:
            raise ValueError(
                f"The quiet stretch must last {2 * BLOCK_SECONDS} s or more, and lie within the "
                f"{recording.duration:g} s of {recording.name}."
            )
        if quiet and not causal and recording.touches_gap(self._quiet_starts(), self.block).all():
            raise ValueError(
                f"The quiet stretch lies in a gap of {recording.name}: name one that was recorded."
            )
        recorded = recording.recorded_seconds
        self._is_sparse = recorded > _BLOCKS_IN_AN_HOUR * BLOCK_SECONDS and not (causal or quiet)
        if recorded < FEWEST_SECONDS and not quiet:
            warnings.warn(
                f"Under {FEWEST_SECONDS} s of a recording are too little to find its "
                "baseline, so a guess stands in, and most seizures are missed. Give longer recordings.",
                stacklevel=4,
            )

    def follow(self, recording: Recording) -> None:
        """Read from this recording, which for a stream is the same one once its end is known."""
        self.recording, self.shape = recording, recording.samples.shape

    def read(self, start: int, stop: int) -> np.ndarray:
        span = self.block * (1 if self._causal else self.blocks_per_update)
        first_change = (start // span + 1) * span
        edges = [start, *range(first_change, stop, span), stop]
        parts = [self.divided(a, b, self._kernels(a // span)) for a, b in pairwise(edges)]
        return np.concatenate(parts, axis=1)

    def divided(self, start: int, stop: int, kernels: np.ndarray) -> np.ndarray:
        """A stretch (n_channels, stop - start), each channel filtered by its kernel."""
        margin = self.block // 2
        wide = self.recording.samples.read_reflected(start - margin, stop + margin)
        offsets = np.median(wide[:, ::margin], axis=1, keepdims=True)  # which would cost precision
        size = fft.next_fast_len(wide.shape[1], real=True)
        convolved = fft.irfft(fft.rfft(wide - offsets, size) * fft.rfft(kernels, size), size)
        divided = convolved[:, 2 * margin : wide.shape[1]]
        # The filter spreads live samples into a flat stretch, which must stay flat to be left out.
        flat = self._flat_samples(wide, start, stop)
        if flat is not None:
            divided[flat] = 0
        return divided

    def _flat_samples(self, wide: np.ndarray, start: int, stop: int) -> np.ndarray | None:
        """Which samples from ``start`` to ``stop`` lie in a flat second; ``wide`` has them, and margins."""
        second, margin = self.block // BLOCK_SECONDS, self.block // 2
        # Seconds count from the recording's start, so that any slicing finds the same ones.
        lead = second - (-start % second)  # samples from the start of the first second to ``start``
        n_seconds = (stop - start + lead) // second + 1
        seconds = wide[:, margin - lead :][:, : n_seconds * second]
        flat = is_flat(seconds.reshape(len(wide), n_seconds, second))
        return flat.repeat(second, axis=1)[:, lead:][:, : stop - start] if flat.any() else None

    def _kernels(self, update: int) -> np.ndarray:
        newest = self._newest
        if newest is None or newest[0] != update:
            background = self._background(update)
            floor = _LARGEST_RANGE * background.max(axis=1, keepdims=True)
            kernels = dividing_kernels(
                np.maximum(background, floor), self.recording.sfreq, self.block
            )
            newest = self._newest = update, kernels
        return newest[1]

    def _background(self, update: int) -> np.ndarray:
        """The power (n_channels, n_bands) that counts as quiet during one update."""
        if self._uses_quiet(update):
            first, stop = self._quiet_blocks()
        elif self._causal:
            first, stop = update + 1 - _BLOCKS_IN_AN_HOUR, update + 1
        else:  # near an end of the recording, the hour lies further to the other side
            centred = max(0, update * self.blocks_per_update - _BLOCKS_IN_AN_HOUR // 2)
            first = min(centred, self._n_blocks - _BLOCKS_IN_AN_HOUR)
            stop = first + _BLOCKS_IN_AN_HOUR
        first, stop = max(first, 0), min(stop, self._n_blocks)
        powers = self._measured(first, stop, self._is_sparse)
        if self._is_sparse and np.isnan(powers).all():  # every probe fell into a gap
            powers = self._measured(first, stop, sparse=False)
        return self._quiet_level(powers)

    def _quiet_level(self, powers: np.ndarray) -> np.ndarray:
        """The background among the blocks' ``powers``, or a guess for a channel with too few."""
        level, counts = low_quantile(powers)
        few = counts < (1 if self._quiet else _FEWEST_BLOCKS)
        pink = np.quantile(level[few], _PINK_QUANTILE, axis=1, keepdims=True)
        level[few] = level[few] ** _WEIGHT_OF_MEASURED * pink ** (1 - _WEIGHT_OF_MEASURED)
        return level

    def _measured(self, first: int, stop: int, sparse: bool) -> np.ndarray:
        """The powers (n, n_channels, n_bands) of the probes that reach into these blocks."""
        size = 1 if self._causal or self._quiet else _BLOCKS_PER_PROBE
        probes = range(first // size, math.ceil(stop / size))
        known = self._powers
        powers = {
            probe: known[probe] if probe in known else self._power(probe * size, size)
            for probe in probes
            if not sparse or probe % _ONE_PROBE_IN == 0
        }
        # A stream's next window may go back an update or two, when their first samples are long gone.
        just_before = range(probes.start - len(probes), probes.start)
        self._powers = {probe: known[probe] for probe in just_before if probe in known} | powers
        return np.concatenate(list(powers.values()))

    def _power(self, first: int, count: int, heed_gaps: bool = True) -> np.ndarray:
        """The powers of ``count`` blocks from ``first`` on; NaN in a gap and where a channel is flat."""
        length = min(self.block, self.shape[1])
        count = min(count, self.shape[1] // length - first)
        starts = (first + np.arange(count)) * length
        lost = self.recording.touches_gap(starts, length) & heed_gaps
        if lost.all():
            return np.full((count, self.shape[0], len(BANDS_HZ)), np.nan)
        samples = self.recording.read(starts[0], starts[-1] + length)
        powers = band_powers(
            samples.reshape(-1, count, length).swapaxes(0, 1), self.recording.sfreq
        )
        powers[lost] = np.nan
        return powers

    @property
    def _n_blocks(self) -> int:
        return max(1, self.shape[1] // self.block)

    def _uses_quiet(self, update: int) -> bool:
        """A stream can use the quiet stretch only once that has passed."""
        if not self._quiet:
            return False
        return not self._causal or self._quiet[1] <= (update + 1) * BLOCK_SECONDS

    def _quiet_blocks(self) -> tuple[int, int]:
        """The first block inside the quiet stretch, and the one after the last."""
        assert self._quiet
        return math.ceil(self._quiet[0] / BLOCK_SECONDS), int(self._quiet[1] // BLOCK_SECONDS)

    def _quiet_starts(self) -> np.ndarray:
        return np.arange(*self._quiet_blocks()) * self.block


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


def low_quantile(
    powers: np.ndarray, quantile: float = QUIET_QUANTILE
) -> tuple[np.ndarray, np.ndarray]:
    """A quantile (n_channels, n_bands) over the blocks that are not NaN, and each channel's count of these.

    It equals ``np.nanquantile``, which is a hundred times slower.
    """
    ascending = np.sort(powers, axis=0)  # with NaN last
    counts = np.isfinite(ascending[..., 0]).sum(axis=0)
    place, channels = quantile * np.maximum(counts - 1, 0), np.arange(len(counts))
    below = ascending[np.floor(place).astype(int), channels]
    above = ascending[np.ceil(place).astype(int), channels]
    return below + (above - below) * (place % 1)[:, None], counts


def _above_the_floor(level: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """``level``, but for a channel that was next to flat for a while, its median in its place."""
    median, _ = low_quantile(powers, 0.5)
    was_off = (median > _DEEPEST_BELOW_MEDIAN * level).all(axis=1)
    return np.where(was_off[:, None], median, level)
