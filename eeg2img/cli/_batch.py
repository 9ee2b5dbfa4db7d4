"""Working through many files, of which some may be bad."""

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import typer

import eeg2img

if TYPE_CHECKING:
    from eeg2img import Detector, Recording

USER_ERRORS = (ValueError, OSError, MemoryError, ImportError)
_Result = TypeVar("_Result")


class Batch:
    """Reports each failure as it happens, and sets the exit status at the end."""

    def __init__(self) -> None:
        self.failures: list[str] = []

    def fail(self, error: Exception) -> None:
        self.failures.append(str(error))
        print(f"Error: {error}", file=sys.stderr)

    def apply(
        self,
        work: Callable[["Detector", "Recording"], _Result],
        detector: "Detector",
        model: Path,
        recordings: Iterable["Recording"],
    ) -> Iterator[tuple[int, _Result]]:
        """Yield each recording's number and result as it finishes. ``model`` is the detector's file."""
        from eeg2img._jobs import run_jobs, runs_here

        source = detector if runs_here() else model.read_bytes()
        jobs = [partial(_attempt, work, source, recording) for recording in recordings]
        for number, result in run_jobs(jobs, "Recordings", "recording"):
            if isinstance(result, Exception):
                self.fail(result)
            else:
                yield number, result

    def finish(self) -> None:
        if self.failures:
            raise typer.Exit(1)


def _attempt(
    work: Callable[["Detector", "Recording"], _Result],
    source: "Detector | bytes",
    recording: "Recording",
) -> _Result | Exception:
    try:
        return work(_opened(source) if isinstance(source, bytes) else source, recording)
    except USER_ERRORS as error:
        return error


@lru_cache(maxsize=1)  # a worker is sent the same model with every recording
def _opened(content: bytes) -> "Detector":
    return eeg2img.Detector._open(content)
