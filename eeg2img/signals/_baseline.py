"""Each channel against its own background, which is found without labels.

Blocks of four seconds give the power in half-octave bands. A low quantile of these over the
surrounding hour is the background: a seizure only raises it once it fills four fifths of that
hour. A filter then divides each frequency by it, so that any background comes out as pink noise
of one size, whatever the gain, the age and the equipment.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import fft

from eeg2img.signals._arrays import is_flat
from eeg2img.signals._recording import Recording
from eeg2img.signals._samples import Samples

_BANDS_HZ = 2.0 ** np.arange(0, 5.5, 0.5)
_PASSED_HZ = (0.3, 0.8, 36, 44)  # the gain rises between the first two, and falls between the last
_BLOCK_SECONDS, _REACH_SECONDS = 4, 1800
_QUANTILE = 0.2
_BLOCKS_PER_UPDATE = 75
_BLOCKS_PER_PROBE, _MOST_BLOCKS_ALL_READ, _ONE_PROBE_IN = 15, 900, 5
_FEWEST_BLOCKS = 5
_OWN_SHARE = (
    0.4  # with more, a lone seizure is its own baseline; with less, every rhythm stands out
)
_LARGEST_RANGE = 1e-4  # of power; a band that a filter has emptied must not be blown up again


class AgainstBaseline(Samples):
    """The samples of a recording, as multiples of its background.

    With ``quiet``, the background is that of this stretch. In a stream it comes from the hour up
    to each block, so that nothing depends on later samples.
    """

    def __init__(
        self, recording: Recording, quiet: Sequence[float] | None = None, causal: bool = False
    ) -> None:
        self._quiet, self._causal = quiet, causal
        self._block = round(_BLOCK_SECONDS * recording.sfreq)
        self._powers: dict[int, np.ndarray] = {}
        self._newest: tuple[int, np.ndarray] | None = None
        self.follow(recording)
        if quiet and not quiet[0] + _BLOCK_SECONDS * 2 <= quiet[1] <= recording.duration:
            raise ValueError(
                f"The quiet stretch must last {2 * _BLOCK_SECONDS} s or more, and lie within the "
                f"{recording.duration:g} s of {recording.name}."
            )
        recorded = recording.duration - sum(end - start for start, end in recording.gaps)
        self._sparse = recorded > _MOST_BLOCKS_ALL_READ * _BLOCK_SECONDS and not (causal or quiet)
        if recorded < _FEWEST_BLOCKS * _BLOCK_SECONDS and not quiet:
            warnings.warn(
                f"Under {_FEWEST_BLOCKS * _BLOCK_SECONDS} s of a recording are too little to find its "
                "baseline, so a guess stands in, and most seizures are missed. Give longer recordings.",
                stacklevel=4,
            )

    def follow(self, recording: Recording) -> None:
        """Read from this recording, which for a stream is the same one once its end is known."""
        self._recording, self.shape = recording, recording.samples.shape

    def read(self, start: int, stop: int) -> np.ndarray:
        span = self._block * (1 if self._causal else _BLOCKS_PER_UPDATE)
        edges = [start, *range(start // span * span + span, stop, span), stop]
        return np.concatenate([self._divided(a, b, a // span) for a, b in pairwise(edges)], axis=1)

    def _divided(self, start: int, stop: int, update: int) -> np.ndarray:
        if (newest := self._newest) is None or newest[0] != update:
            newest = self._newest = update, self._kernels(self._background(update))
        margin = self._block // 2
        wide = self._recording.samples.read_reflected(start - margin, stop + margin)
        size = fft.next_fast_len(wide.shape[1], real=True)
        spectra = fft.rfft(wide - np.median(wide[:, ::margin], axis=1, keepdims=True), size)
        divided = fft.irfft(spectra * fft.rfft(newest[1], size), size)[
            :, 2 * margin : wide.shape[1]
        ]
        # The filter spreads live samples into a flat stretch, which must stay flat to be left out.
        second = self._block // _BLOCK_SECONDS
        first, count = -start % second, (stop - start - -start % second) // second + 2
        lead = wide[:, margin + first - second :][:, : count * second]
        flat = is_flat(lead.reshape(len(wide), count, second))
        if flat.any():
            divided[flat.repeat(second, axis=1)[:, second - first :][:, : stop - start]] = 0
        return divided

    def _background(self, update: int) -> np.ndarray:
        """The power (channels, bands) that counts as quiet during one update."""
        reach, n_blocks = _REACH_SECONDS // _BLOCK_SECONDS, max(1, self.shape[1] // self._block)
        if self._causal:
            first, stop = update + 1 - 2 * reach, update + 1
        else:  # near an end of the recording, the hour lies further to the other side
            first = min(max(0, update * _BLOCKS_PER_UPDATE - reach), n_blocks - 2 * reach)
            stop = first + 2 * reach
        if self._quiet and (not self._causal or self._quiet[1] <= stop * _BLOCK_SECONDS):
            first, stop = (
                math.ceil(self._quiet[0] / _BLOCK_SECONDS),
                int(self._quiet[1] // _BLOCK_SECONDS),
            )
        powers = np.sort(self._measured(max(first, 0), min(stop, n_blocks)), axis=0)
        counts = np.isfinite(powers[..., 0]).sum(axis=0)
        place = _QUANTILE * np.maximum(counts - 1, 0)
        low, high = (
            powers[f(place).astype(int), np.arange(len(counts))] for f in (np.floor, np.ceil)
        )
        found = low + (high - low) * (place % 1)[:, None]
        # With too little to go by, the channel's own spectrum is pulled towards a pink one.
        few = counts < (1 if self._quiet else _FEWEST_BLOCKS)
        pink = np.quantile(found[few], 0.3, axis=1, keepdims=True)
        found[few] = found[few] ** _OWN_SHARE * pink ** (1 - _OWN_SHARE)
        return np.maximum(found, _LARGEST_RANGE * found.max(axis=1, keepdims=True))

    def _measured(self, first: int, stop: int) -> np.ndarray:
        """The power of these blocks (n, channels, bands); NaN in a gap and where a channel is flat."""
        size = 1 if self._causal or self._quiet else _BLOCKS_PER_PROBE
        probes = range(first // size, -(-stop // size))
        self._powers = {
            probe: self._powers[probe] if probe in self._powers else self._power(probe * size, size)
            for probe in probes
            if not self._sparse or probe % _ONE_PROBE_IN == 0
        }
        return np.concatenate(list(self._powers.values()))

    def _power(self, first: int, count: int) -> np.ndarray:
        recording, length = self._recording, min(self._block, self.shape[1])
        count = min(count, self.shape[1] // length - first)
        starts = (first + np.arange(count)) * length
        lost = recording.touches_gap(starts, length)
        if lost.all():
            return np.full((count, self.shape[0], len(_BANDS_HZ)), np.nan)
        X = recording.read(starts[0], starts[-1] + length).reshape(-1, count, length).swapaxes(0, 1)
        taper = np.hanning(length).astype(np.float32)
        spectra = np.abs(fft.rfft((X - X.mean(axis=-1, keepdims=True)) * taper)).astype(float)
        octaves = np.log2(np.maximum(fft.rfftfreq(length, 1 / recording.sfreq), 1e-3))
        bands = np.maximum(0, 1 - 2 * np.abs(octaves[:, None] - np.log2(_BANDS_HZ)))
        powers = np.square(spectra) @ bands * (4 / length / np.square(taper).sum())
        powers[lost[:, None] | is_flat(X)] = np.nan
        return powers

    def _kernels(self, background: np.ndarray) -> np.ndarray:
        """For each channel, a symmetric filter with the inverse of its background's amplitude."""
        hertz = fft.rfftfreq(self._block, 1 / self._recording.sfreq)
        octaves = np.log(np.maximum(hertz, 1e-3))
        logs = np.array(
            [np.interp(octaves, np.log(_BANDS_HZ), own) for own in np.log(background + 1e-30)]
        )
        gains = np.nan_to_num(np.exp(-logs / 2)) * np.interp(hertz, _PASSED_HZ, [0, 1, 1, 0])
        margin = self._block // 2
        taper = np.hanning(2 * margin + 1)
        kernels = fft.irfft(gains, self._block)[:, np.arange(-margin, margin + 1)] * taper
        kernels -= kernels.sum(axis=1, keepdims=True) * taper / taper.sum()  # no offset passes
        return kernels.astype(np.float32)
