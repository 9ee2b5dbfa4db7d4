"""Timing two ways of doing the same work."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import eeg2img


@dataclass(frozen=True)
class Row:
    """One line of the table. Times are in seconds for ``count`` items."""

    work: str
    peer: str
    ours: float
    theirs: float
    count: int
    target: float
    agreement: float
    least_agreement: float = 0.999

    HEADER = (
        "| Work | Peer | Ours, ms each | Peer, ms each | Ratio | Target | Agreement | |\n"
        "|---|---|--:|--:|--:|--:|--:|---|"
    )

    @property
    def verdict(self) -> str:
        if not self.agreement >= self.least_agreement:
            return "OUTPUTS DIFFER"
        return "met" if self.theirs / self.ours >= self.target else "MISSED"

    def __str__(self) -> str:
        ours, theirs = (1000 * seconds / self.count for seconds in (self.ours, self.theirs))
        return (
            f"| {self.work} | {self.peer} | {ours:.3g} | {theirs:.3g} | {theirs / ours:.2f}x | "
            f"{self.target:.2g}x | {self.agreement:.4f} | {self.verdict} |"
        )


def best_time(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of several runs, so that compilation counts for neither side. No features are kept."""
    times = []
    for _ in range(repeats):
        eeg2img.clear_cache()
        start = time.perf_counter()
        output = work()
        times.append(time.perf_counter() - start)
    return min(times), output


def correlation(first: Any, second: Any) -> float:
    return float(np.corrcoef(np.ravel(first), np.ravel(second))[0, 1])
