"""Checks the arrays that transformers are given."""

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.data._tables import samples_of

_SHORTEST_SIGNAL = 16


def as_signals(X: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
    """One signal a row, and the shape that the rows had."""
    array = np.asarray(samples_of(X))
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "fiu":
        raise ValueError(
            "X must hold real numbers, in the shape (windows, samples) or (windows, channels, "
            f"samples); got {array.dtype} of shape {array.shape}."
        )
    if array.shape[-1] < _SHORTEST_SIGNAL:
        raise ValueError(
            f"Signals of {array.shape[-1]} samples are too short: it takes at least "
            f"{_SHORTEST_SIGNAL}. Time must be the last axis."
        )
    return array.reshape(-1, array.shape[-1]), array.shape[:-1]


def centred(signals: np.ndarray, first_row: int) -> np.ndarray:
    """Float32 signals without their means; ``first_row`` numbers them in an error."""
    # Taking away the first sample first makes a flat signal exactly zero, whatever its offset.
    with np.errstate(invalid="ignore"):
        shifted = np.subtract(signals, signals[..., :1], dtype=np.result_type(signals, np.float32))
        means = shifted.mean(axis=-1, keepdims=True)
    if not np.isfinite(means).all():
        row = first_row + int(np.argwhere(~np.isfinite(means))[0, 0])
        raise ValueError(f"Signal {row} holds NaN or infinite values: repair it or leave it out.")
    shifted -= means
    return shifted.astype(np.float32, copy=False)


def is_flat(X: np.ndarray) -> np.ndarray:
    """Whether each signal along the last axis is constant, but for the rounding that filters leave."""
    low, high = X.min(axis=-1), X.max(axis=-1)
    return high - low <= 1e-9 + 1e-5 * np.abs(high + low) / 2


def finite(x: ArrayLike, dtype: type) -> np.ndarray:
    """``x`` as an array, unless it holds a value that would spread over a whole transform."""
    signals: np.ndarray = np.asarray(x, dtype=dtype)
    if not np.isfinite(signals).all():
        raise ValueError("The signal holds NaN or infinite values.")
    return signals


def live_channels(X: np.ndarray) -> np.ndarray:
    """Which channels of each window count: those that are not flat, or all if every one is."""
    live = ~is_flat(X)
    return live | ~live.any(axis=1, keepdims=True)
