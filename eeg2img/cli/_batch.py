"""Working through many files, of which some may be bad."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

USER_ERRORS = (ValueError, OSError, MemoryError, ImportError)


class Batch:
    """Reports each failure as it happens, and sets the exit status at the end."""

    def __init__(self) -> None:
        self.failures: list[str] = []

    def fail(self, error: Exception) -> None:
        self.failures.append(str(error))
        print(f"Error: {error}", file=sys.stderr)

    @contextmanager
    def item(self) -> Iterator[None]:
        try:
            yield
        except USER_ERRORS as error:
            self.fail(error)

    def finish(self) -> None:
        if self.failures:
            raise typer.Exit(1)
