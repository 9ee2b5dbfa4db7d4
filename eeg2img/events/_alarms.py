"""From window probabilities to events."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ROUNDING = 1e-6  # seconds; a time that is worked out from steps may be off by this


@dataclass(frozen=True)
class AlarmSettings:
    """How probabilities become events, in this order; times are in seconds.

    Parameters
    ----------
    smoothing : float
        Width of a centred moving average.
    threshold : float
        The smoothed probability from which a window counts.
    merge_gap : float
        Events no further apart are joined.
    min_duration : float
        Shorter events are dropped.
    """

    smoothing: float = 0.0
    threshold: float = 0.5
    merge_gap: float = 0.0
    min_duration: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.threshold < 1:
            raise ValueError(f"threshold must lie between 0 and 1, not {self.threshold!r}.")
        for name in ("smoothing", "merge_gap", "min_duration"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be 0 or more seconds, not {getattr(self, name)!r}.")

    def reach(self, step: float) -> int:
        """How many windows on each side enter the average."""
        return round(self.smoothing / step) // 2

    def smooth(self, probabilities: np.ndarray, step: float) -> np.ndarray:
        """The moving average of probabilities (n_windows,) that are ``step`` seconds apart.

        NaN marks a window that could not be judged; it stays NaN, and enters no average.
        """
        judged = ~np.isnan(probabilities)
        totals = _moving_sum(np.where(judged, probabilities, 0), self.reach(step))
        counts = _moving_sum(judged, self.reach(step))
        return np.where(judged, totals / np.maximum(counts, 1), np.nan)

    def spans(self, smoothed: np.ndarray, step: float) -> np.ndarray:
        """Each event's first window and the one after its last, shape (n_events, 2)."""
        starts, stops = runs(smoothed >= self.threshold).T
        pauses = (starts[1:] - stops[:-1]) * step
        bridged = np.flatnonzero(pauses <= self.merge_gap + ROUNDING)
        # Joining two runs removes the stop of the first, and the start of the second.
        starts, stops = np.delete(starts, bridged + 1), np.delete(stops, bridged)
        long_enough = (stops - starts) * step >= self.min_duration - ROUNDING
        return np.column_stack([starts, stops])[long_enough]


def runs(mask: np.ndarray) -> np.ndarray:
    """Where each stretch of True starts and stops, shape (n, 2)."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes.reshape(-1, 2)


def _moving_sum(values: np.ndarray, reach: int) -> np.ndarray:
    """The sum of each value and its ``reach`` neighbours on either side."""
    return sliding_window_view(np.pad(values, reach), 2 * reach + 1).sum(axis=1)
