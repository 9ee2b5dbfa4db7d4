"""Says early how long some work will take, if that is over a minute."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import NamedTuple

from transfer.support._progress import say

_WORTH_SAYING = 60.0  # seconds in all
_WATCHED_FIRST = 6.0  # seconds of steady work that an estimate rests on
_WORTH_CORRECTING = 1.5  # times the total that was last announced


class Job(NamedTuple):
    """A part of the work: its cost in any unit, and the activity whose progress stands for its own."""

    cost: float
    activity: str


class Forecast:
    """Estimates the time left from the pace since the first sign of progress, which skips the start-up."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs, self._n_finished, self._done = jobs, 0, 0.0
        self._started, self._announced = monotonic(), 0.0
        self._first: tuple[float, float] | None = None  # the time, and the cost done by then
        self._activities: set[str] = set()

    def finish_job(self) -> None:
        self._n_finished += 1
        self._reach(0.0)

    def advance(self, activity: str, fraction: float) -> None:
        """Note that the present job has done this share of an activity."""
        if self._n_finished < len(self._jobs) and self._jobs[self._n_finished].activity == activity:
            if activity not in self._activities:  # it has had a start-up of its own
                self._activities.add(activity)
                self._first = None
            self._reach(fraction * self._jobs[self._n_finished].cost)

    def _reach(self, within_job: float) -> None:
        now, finished = monotonic(), sum(job.cost for job in self._jobs[: self._n_finished])
        self._done = max(self._done, finished + within_job)
        self._first = since, done_then = self._first or (now, self._done)
        if now - since < _WATCHED_FIRST or self._done <= done_then:
            return
        pace = (now - since) / (self._done - done_then)
        left = pace * (sum(job.cost for job in self._jobs) - self._done)
        total = now - self._started + left
        if (
            total > max(_WORTH_SAYING, _WORTH_CORRECTING * self._announced)
            and left > _WATCHED_FIRST
        ):
            say(f"This will take about {duration_in_words(left)} more.")
            self._announced = total


_current: ContextVar[Forecast | None] = ContextVar("forecast", default=None)


@contextmanager
def forecast(jobs: Sequence[Job]) -> Iterator[Forecast]:
    """Within this block, :func:`report_progress` feeds a forecast. Only the outermost one speaks."""
    if _current.get() is not None:
        yield Forecast([])
        return
    started = Forecast(jobs)
    token = _current.set(started)
    try:
        yield started
    finally:
        _current.reset(token)


def report_progress(activity: str, fraction: float) -> None:
    """Tell the forecast, if there is one, that this share of an activity is done."""
    current = _current.get()
    if current is not None:
        current.advance(activity, fraction)


def duration_in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:.1f} hours"
