"""Independent jobs: run in this process, in local ones, or on a Dask cluster, through joblib."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib

from eeg2img._utils._extras import import_extra
from transfer._utils import check_count, progress

OnError = Callable[[Exception], None] | None

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
# Seeding layers and catching warnings act on a whole process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def parallel(jobs: int = 1, scheduler: str | None = None) -> Iterator[None]:
    """Within this block, the folds of every evaluation and comparison run side by side.

    Parameters
    ----------
    jobs : int
        The number of local processes; -1 means one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers run the jobs instead.
    """
    if scheduler is None:
        if jobs != -1:
            check_count("jobs", jobs)
        with joblib.parallel_config("loky", n_jobs=jobs):
            yield
        return
    if jobs != 1:
        raise ValueError(
            "Give either jobs or scheduler: a cluster's workers set the number of jobs."
        )
    distributed = import_extra("distributed", "dask", "Clusters")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler}: start one with 'dask scheduler'."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise ConnectionError(
                f"The scheduler has no workers: start some with 'dask worker {scheduler}'."
            ) from error
        with joblib.parallel_config("dask", n_jobs=-1), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield


def runs_here() -> bool:
    """Whether jobs run one after another in this process."""
    backend, n_jobs = joblib.parallel.get_active_backend()
    return backend.effective_n_jobs(n_jobs or backend.default_n_jobs) == 1


def run_jobs(
    jobs: Sequence[Callable[[], _Result]], label: str, unit: str
) -> Iterator[tuple[int, _Result]]:
    """Yield each job's number and result as it finishes. Its warnings are given here too."""
    if runs_here():
        yield from enumerate(job() for job in progress(jobs, label, unit=unit))
        return
    # A job holds its data itself. As arguments, Dask would hand them to one worker to keep,
    # and they would be lost with it.
    calls = (joblib.delayed(_run)(number, job) for number, job in enumerate(jobs))
    finished = joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls)
    for number, result, caught in progress(finished, label, total=len(jobs), unit=unit):
        for warning in caught:
            warnings.warn(warning, stacklevel=2)
        yield number, result


def _run(number: int, job: Callable[[], _Result]) -> tuple[int, _Result, list[Any]]:
    with (
        _ONE_AT_A_TIME,
        # Else a forest hands its trees to the cluster, whose threads may all be waiting for the lock.
        joblib.parallel_config("sequential", n_jobs=1),
        warnings.catch_warnings(record=True) as caught,
    ):
        return number, job(), [warning.message for warning in caught]


@contextmanager
def reported(on_error: OnError) -> Iterator[None]:
    """Hand a fault of one file to ``on_error``, if there is one, so that the others go on."""
    try:
        yield
    except (ValueError, OSError, MemoryError) as error:
        if on_error is None:
            raise
        on_error(error)


@contextmanager
def noted(notes: list[str]) -> Iterator[None]:
    """Add the text of each ``UserWarning`` in this block to ``notes``, and give every warning as usual."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        for warning in caught:
            if issubclass(warning.category, UserWarning) and str(warning.message) not in notes:
                notes.append(str(warning.message))
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
