"""Stretches of EEG, packed small enough to travel inside the review page."""

import base64
import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from eeg2img.data import Recording

_BEFORE, _AFTER = 90, 30  # seconds: a detector is often late, and the true onset must be in view
LONGEST_SHOWN = 600  # seconds of one event; of a longer one, half of this from each end
_RATES = (128, 96, 64)  # Hz: the highest that fits is used
_MOST_BYTES, _BYTES_PER_SAMPLE = 20e6, 0.88  # five bits, as text
_STEPS_PER_RMS = 8  # finer than a line on a screen
_MISSING = -128


def rate_that_fits(stretches: Iterable[tuple[float, int]]) -> int:
    """The rate in Hz for events of so many seconds and channels each."""
    seconds = sum((min(length, LONGEST_SHOWN) + _BEFORE + _AFTER) * n for length, n in stretches)
    return next(
        (rate for rate in _RATES if seconds * rate * _BYTES_PER_SAMPLE < _MOST_BYTES), _RATES[-1]
    )


def clips_around(traces: Recording, onset: float, duration: float) -> list[dict[str, Any]]:
    """An event with its margins, as ``review.js`` unpacks it."""
    start, end, half = onset - _BEFORE, onset + duration + _AFTER, LONGEST_SHOWN / 2
    ends = [(start, onset + half), (onset + duration - half, end)]
    spans = ends if duration > LONGEST_SHOWN else [(start, end)]
    return [_clip(traces, *span) for span in spans]


def _clip(traces: Recording, start: float, end: float) -> dict[str, Any]:
    """Each second of each channel has its own step, a power of two, so loud and quiet are equally exact.

    The bytes are the steps' exponents (channels, seconds), and then for each channel the
    differences of its samples, counted in steps.
    """
    first = max(0, math.floor(start * traces.sfreq))
    X = traces.read(first, math.ceil(end * traces.sfreq))
    n_samples, block = X.shape[1], max(1, round(traces.sfreq))
    missing = traces.touches_gap(first + np.arange(n_samples), 1) | ~np.isfinite(X)
    padded = np.pad(np.where(missing, 0, X), ((0, 0), (0, -n_samples % block)))
    blocks = padded.reshape(len(X), -1, block)

    rms = np.sqrt(np.square(blocks, dtype=float).mean(axis=2))
    exponents = np.rint(np.log2(np.maximum(rms, 1e-20) / _STEPS_PER_RMS)).astype(np.int8)
    steps = np.rint(blocks / 2.0 ** exponents[..., None]).clip(-127, 127).astype(np.int8)
    steps = np.where(missing, np.int8(_MISSING), steps.reshape(len(X), -1)[:, :n_samples])
    differences = np.diff(steps, prepend=np.int8(0))  # which wrap around, as their sums will
    packed = zlib.compress(exponents.tobytes() + differences.tobytes())
    about = {"start": first / traces.sfreq, "samples": n_samples, "block": block}
    return {**about, "data": base64.b64encode(packed).decode()}
