"""From window probabilities to events, and choosing how on training data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from eeg2img.signals import Windows

# The earlier value wins a tie. All but the thresholds count windows.
_THRESHOLDS = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.9, 0.95)
_WIDTHS, _LENGTHS, _GAPS = (1, 3, 5), (1, 2, 3), (1, 2, 0, 4)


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


def has_onsets(windows: Windows) -> bool:
    """Whether seizures begin or end inside the recordings, as they do not in Bonn."""
    if windows.y is None or "" in windows.records:
        return False
    table = windows.to_frame()
    return bool(
        (table.groupby("record")["label"].nunique() > 1).any()
        and not table.duplicated(["record", "onset"]).any()
    )


def stretches(windows: Windows) -> tuple[float, Iterator[np.ndarray]]:
    """The step between windows in seconds, and the rows of each unbroken stretch, in time order."""
    order = np.lexsort((windows.onsets, windows.records))
    same_record = windows.records[order][1:] == windows.records[order][:-1]
    delays = np.diff(windows.onsets[order])
    step = float(min(delays[same_record].min(initial=math.inf), windows.shape[2] / windows.sfreq))
    return step, iter(np.split(order, np.flatnonzero(~same_record | (delays > 1.5 * step)) + 1))


def choose_settings(windows: Windows, probabilities: np.ndarray) -> AlarmSettings:
    """The settings with the best F1 over windows, from probabilities of the last class.

    Those must come from models that did not train on the window; NaN where there is none.
    """
    step, parts = stretches(windows)
    spacer = np.full(max(_WIDTHS) + max(_GAPS), -1)
    rows = np.concatenate([piece for part in parts for piece in (part, spacer)])
    chain = np.where(rows >= 0, probabilities[rows], np.nan)
    judged = ~np.isnan(chain)
    truth = judged & (windows.labels[rows] == windows.classes[-1])
    if not truth.any():
        return AlarmSettings()

    def f1(settings: AlarmSettings) -> float:
        called = np.zeros(len(chain), bool)
        for first, stop in settings.spans(settings.smooth(chain, step), step):
            called[first:stop] = True
        return float(2 * (called & truth).sum() / ((called & judged).sum() + truth.sum()))

    grid = product(_WIDTHS, _THRESHOLDS, _GAPS, _LENGTHS)
    return max((AlarmSettings(w * step, t, gap * step, n * step) for w, t, gap, n in grid), key=f1)
