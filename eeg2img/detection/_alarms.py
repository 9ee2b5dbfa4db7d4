"""From window probabilities to events."""

import math
from dataclasses import dataclass

import numpy as np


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
        """NaN marks a window that could not be judged; it stays NaN, and enters no average."""
        reach, known = self.reach(step), ~np.isnan(probabilities)
        totals, counts = (
            np.lib.stride_tricks.sliding_window_view(np.pad(values, reach), 2 * reach + 1).sum(
                axis=1
            )
            for values in (np.where(known, probabilities, 0), known)
        )
        return np.where(known, totals / np.maximum(counts, 1), np.nan)

    def spans(self, smoothed: np.ndarray, step: float) -> np.ndarray:
        """Each event's first window and the one after its last, shape (n_events, 2)."""
        spans = runs(smoothed >= self.threshold)
        if len(spans):
            apart = (spans[1:, 0] - spans[:-1, 1]) * step > self.merge_gap + 1e-6
            spans = np.column_stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]])
        return spans[(spans[:, 1] - spans[:, 0]) * step >= self.min_duration - 1e-6]


def runs(mask: np.ndarray) -> np.ndarray:
    """Where each stretch of True starts and stops, shape (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
