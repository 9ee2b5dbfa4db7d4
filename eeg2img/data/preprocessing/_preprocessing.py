"""Montage, filters and resampling of continuous EEG, and the marks of bad windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eeg2img.data._arrays import is_flat
from eeg2img.data._pieces import Piecewise
from eeg2img.data._recording import Recording
from eeg2img.data._resampled import Resampled
from eeg2img.data._samples import Filtered, Samples
from eeg2img.data.preprocessing._baseline import AgainstBaseline, FollowingBaseline
from eeg2img.data.preprocessing._montage import MONTAGES, apply_montage
from transfer._utils import check_limit, check_option, check_positive

_RATE_TOLERANCE = 1e-6
_NOTCH_HALF_WIDTH = 1.5  # Hz
_CLIPPED_FRACTION = 0.05
_FASTEST_HZ = 100_000


@dataclass(frozen=True)
class Preprocessing:
    """What is done to a recording before it is cut. A detector stores it, and repeats it.

    Parameters
    ----------
    bandpass : (float or None, float or None), optional
        Edges in Hz of a zero-phase FIR filter, at half amplitude.
    notch : float, optional
        The mains frequency, removed with its harmonics.
    resample : float, optional
        The new rate in Hz.
    montage : {"average", "bipolar", "auto"}, optional
        The common average, or those pairs of the double banana that the electrodes allow.
        ``"auto"`` takes any input: every scalp electrode is paired with a neighbour, channels that
        are bipolar or unknown stay as they are, and flat ones are dropped.
    max_amplitude : float
        Microvolts from its mean beyond which a window is flagged as over range.
    baseline : bool or (float, float)
        Whether each channel is divided, frequency by frequency, by its own quiet background. That
        is found without labels, or else in the stretch between the two seconds given. Values are
        then multiples of the background, from about 1 to 40 Hz.
    follow : float, optional
        Makes the baseline follow changes of state, such as sleep: it is the higher of the
        backgrounds in so many seconds before and after each moment, and not that of the hour.
    """

    bandpass: Sequence[float | None] | None = None
    notch: float | None = None
    resample: float | None = None
    montage: str | None = None
    max_amplitude: float = 3000.0
    baseline: bool | Sequence[float] = False
    follow: float | None = None

    def __post_init__(self) -> None:
        check_option("montage", self.montage, MONTAGES)
        if self.bandpass is not None:
            if np.array(self.bandpass).shape != (2,) or not 0 <= (self.bandpass[0] or 0) < (
                self.bandpass[1] or math.inf
            ):
                raise ValueError(f"bandpass must be (low, high) in Hz, not {self.bandpass!r}.")
            object.__setattr__(self, "bandpass", tuple(edge or None for edge in self.bandpass))
        if not isinstance(self.baseline, bool):
            if np.shape(self.baseline) != (2,) or not 0 <= self.baseline[0] < self.baseline[1]:
                raise ValueError(
                    f"A quiet stretch is (start, end) in seconds, not {self.baseline!r}."
                )
            object.__setattr__(self, "baseline", tuple(self.baseline))
        for name in ("notch", "resample", "max_amplitude", "follow"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        check_limit("resample", self.resample or 0, _FASTEST_HZ)

    def __call__(self, recording: Recording) -> Recording:
        """The recording after all steps. Nothing is computed until it is read."""
        if not isinstance(recording, Recording):
            raise TypeError("Preprocessing takes a Recording: give it eeg2img.read(path_or_raw).")
        causal = recording.samples.endless
        samples, channels = apply_montage(recording, self.montage)
        sfreq = self.resample or recording.sfreq
        filters = partial(self._filtered, recording.sfreq)
        joins = [round(second * recording.sfreq) for second in recording.joins]
        changes = self.bandpass or self.notch or not same_rate(sfreq, recording.sfreq)
        samples = Piecewise(samples, joins, filters) if joins and changes else filters(samples)
        recording = recording.with_samples(samples, sfreq, channels)
        if not self.baseline:
            return recording
        quiet = None if isinstance(self.baseline, bool) else self.baseline
        divided = (
            FollowingBaseline(recording, self.follow, causal)
            if self.follow and not quiet
            else AgainstBaseline(recording, quiet, causal)
        )
        return recording.with_samples(divided, sfreq, channels)

    def _filtered(self, sfreq: float, samples: Samples) -> Samples:
        new_rate = self.resample or sfreq
        if not same_rate(new_rate, sfreq):
            samples = Resampled(samples, new_rate / sfreq)
        return Filtered(samples, self._kernel(new_rate)) if self.bandpass or self.notch else samples

    def _kernel(self, sfreq: float) -> np.ndarray:
        from scipy.signal import firwin

        low, high = self.bandpass or (None, None)
        top = max(low or 0, high or 0, self.notch or 0)
        if top >= sfreq / 2:
            raise ValueError(
                f"A filter at {top:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz."
            )

        def below(edge: float, width: float) -> np.ndarray:
            return firwin(int(3.3 * sfreq / width) | 1, edge, fs=sfreq)

        def inverse(kernel: np.ndarray) -> np.ndarray:
            return (np.arange(len(kernel)) == len(kernel) // 2) - kernel

        kernel = np.ones(1) if low is None else inverse(below(low, min(low, 2)))
        if high is not None:
            kernel = np.convolve(kernel, below(high, high / 4))
        if self.notch:
            centres = np.arange(self.notch, sfreq / 2 - _NOTCH_HALF_WIDTH, self.notch)
            bands = [
                below(c + _NOTCH_HALF_WIDTH, 2) - below(c - _NOTCH_HALF_WIDTH, 2) for c in centres
            ]
            kernel = np.convolve(kernel, inverse(np.sum(bands, axis=0))) if bands else kernel
        return kernel

    def flags(self, X: np.ndarray) -> np.ndarray:
        """For each window and channel: ``flat``, ``clipped``, ``over range`` or an empty string."""
        low, high, mean = (
            reduce(X, axis=-1, keepdims=True) for reduce in (np.min, np.max, np.mean)
        )
        flat = is_flat(X)[..., None]
        pinned = ((X[..., 1:] == X[..., :-1]) & ((low == X) | (high == X))[..., 1:]).mean(
            axis=-1, keepdims=True
        )
        over = np.maximum(high - mean, mean - low) > self.max_amplitude
        return np.select(
            [flat, pinned > _CLIPPED_FRACTION, over], ["flat", "clipped", "over range"], ""
        )[..., 0]


def for_reading(sfreq: float, montage: str | None, resample: float | None = None) -> Preprocessing:
    """The filters of a page of EEG for the eye: from 0.5 to 45 Hz, or to less at a low rate."""
    rate = resample or sfreq
    top = 45.0 if rate > 120 else round(0.4 * rate) if resample else None
    return Preprocessing((0.5, top), resample=resample, montage=montage)


def same_rate(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_RATE_TOLERANCE)
