"""Keeps warnings, so that they reach a report as well as the terminal."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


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
