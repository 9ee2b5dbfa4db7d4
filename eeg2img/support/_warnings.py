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
        for own in caught:
            if issubclass(own.category, UserWarning) and str(own.message) not in notes:
                notes.append(str(own.message))
            warnings.warn_explicit(own.message, own.category, own.filename, own.lineno)
