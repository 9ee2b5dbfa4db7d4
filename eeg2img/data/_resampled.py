"""Samples at another rate."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeg2img.data._samples import Samples

_FEWEST_INPUTS, _MOST_INPUTS = 64, 512  # of a period that is resampled by a matrix


class Resampled(Samples):
    """At ``ratio`` times the rate, by polyphase filtering."""

    _ZERO_CROSSINGS = 16

    def __init__(self, source: Samples, ratio: float) -> None:
        from scipy.signal import firwin

        self._source = source
        # The simplest fraction that drifts by at most a few hundredths of a second in ten hours.
        fractions = [Fraction(ratio).limit_denominator(limit) for limit in (10**3, 10**4, 10**5)]
        close = (fraction for fraction in fractions if abs(fraction / Fraction(ratio) - 1) < 1e-6)
        self._up, self._down = next(close, fractions[-1]).as_integer_ratio()
        self.shape = (source.shape[0], source.shape[1] * self._up // self._down)
        widest = max(self._up, self._down)
        self._kernel = firwin(
            2 * self._ZERO_CROSSINGS * widest + 1, min(1 / widest, 0.999), window=("kaiser", 7)
        )
        # Every phase must pass an offset equally, or an amplifier's large one turns into a ripple.
        for phase in range(self._up):
            self._kernel[phase :: self._up] /= self._up * self._kernel[phase :: self._up].sum()

        self._margin = len(self._kernel) // (2 * self._up) + 1  # samples of the source
        # A period is a stretch at whose ends both rates have a sample.
        cycles = math.ceil(_FEWEST_INPUTS / self._down)
        self._period_in, self._period_out = cycles * self._down, cycles * self._up

    def read(self, start: int, stop: int) -> np.ndarray:
        if self._period_in > _MOST_INPUTS:
            return self._by_scipy(start, stop)
        first, last = start // self._period_out, (stop - 1) // self._period_out
        wide = self._source.read_reflected(
            first * self._period_in - self._margin, (last + 1) * self._period_in + self._margin
        )
        periods = sliding_window_view(wide, len(self._matrix), axis=1)[:, :: self._period_in]
        resampled = (periods.astype(float) @ self._matrix).reshape(len(wide), -1)
        skipped = first * self._period_out
        return resampled[:, start - skipped : stop - skipped].astype(np.float32)

    @cached_property
    def _matrix(self) -> np.ndarray:
        """From a period and its margins to its new samples; several times quicker than filtering."""
        # Where each old and each new sample lies, at the common multiple of the two rates.
        old = (np.arange(self._period_in + 2 * self._margin) - self._margin) * self._up
        new = np.arange(self._period_out) * self._down
        taps = len(self._kernel) // 2 + new - old[:, None]
        in_reach = (taps >= 0) & (taps < len(self._kernel))
        return np.where(in_reach, self._up * self._kernel.take(taps, mode="clip"), 0)

    def _by_scipy(self, start: int, stop: int) -> np.ndarray:
        """The same for rates whose period is too long for a matrix."""
        from scipy.signal import resample_poly

        # Both rates have a sample at each multiple of ``down``, so the stretch starts at one.
        cycle = (start * self._down // self._up - self._margin) // self._down
        end = stop * self._down // self._up + self._margin + 1
        wide = self._source.read_reflected(cycle * self._down, end).astype(float)
        resampled = resample_poly(wide, self._up, self._down, axis=1, window=self._kernel)
        return resampled[:, start - cycle * self._up : stop - cycle * self._up].astype(np.float32)
