"""Which stretches of a recording were judged, so that "not examined" never reads as "no seizure"."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg2img._utils import in_words

AT_THE_END = "less than a window at the end"
NO_BASELINE = "no baseline"  # a window's flag
WITHOUT_BASELINE = "with no quiet EEG to take a baseline from"
_REASONS = {
    "gap": "in or beside a gap, or marked bad",
    "flat": "flat in every channel",
    NO_BASELINE: WITHOUT_BASELINE,
}


class LeftOut(NamedTuple):
    """A stretch that the detector did not judge, in seconds."""

    onset: float
    duration: float
    reason: str


def left_out_of(
    onsets: np.ndarray, seconds: float, judged: np.ndarray, flags: np.ndarray, duration: float
) -> list[LeftOut]:
    """The stretches of a recording that no ``judged`` window covers; windows last ``seconds``."""
    edges = np.unique(np.round([0, *onsets, *np.minimum(onsets + seconds, duration), duration], 6))
    middles = (edges[:-1] + edges[1:]) / 2
    # The windows that cover a piece start from ``first`` up to ``stop``.
    first, stop = np.searchsorted(onsets + seconds, middles), np.searchsorted(onsets, middles)
    n_judged = np.concatenate([[0], np.cumsum(judged)])
    stretches: list[LeftOut] = []
    for piece in np.flatnonzero(n_judged[stop] == n_judged[first]):
        is_covered = stop[piece] > first[piece]
        reason = _REASONS.get(flags[first[piece]], _REASONS["flat"]) if is_covered else AT_THE_END
        start, end = float(edges[piece]), float(edges[piece + 1])
        if stretches and stretches[-1].reason == reason and _end_of(stretches[-1]) > start - 1e-5:
            start = stretches.pop().onset
        stretches.append(LeftOut(start, round(end - start, 6), reason))
    return stretches


def describe_left_out(stretches: Sequence[LeftOut]) -> str:
    """The time for each reason, such as ``20 s (flat in every channel)``."""
    totals: defaultdict[str, float] = defaultdict(float)
    for _, duration, reason in stretches:
        totals[reason] += duration
    return "; ".join(f"{in_words(seconds)} ({reason})" for reason, seconds in totals.items())


def examined_stretches(left_out: Sequence[LeftOut], duration: float) -> list[tuple[float, float]]:
    """The onset and length of each stretch between those left out."""
    starts = [0.0, *map(_end_of, left_out)]
    ends = [*(stretch.onset for stretch in left_out), duration]
    return [(a, round(b - a, 6)) for a, b in zip(starts, ends, strict=True) if b - a > 1e-5]


def _end_of(stretch: LeftOut) -> float:
    return round(stretch.onset + stretch.duration, 6)
