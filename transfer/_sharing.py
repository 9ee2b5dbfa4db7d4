"""A scope within which frozen features are computed once."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Feature extractors by the digest of their network; None outside the scope.
extractors: ContextVar[dict[bytes, Any] | None] = ContextVar("extractors", default=None)


@contextmanager
def shared_features() -> Iterator[None]:
    """Within this block, classifiers with the same frozen network compute an image's features once.

    Features are looked up by the content of the weights and of the image, so sharing them between
    the folds of a cross-validation cannot carry anything from one fold into another.
    """
    if extractors.get() is not None:
        yield
        return
    shared: dict[bytes, Any] = {}
    token = extractors.set(shared)
    try:
        yield
    finally:
        extractors.reset(token)
        for extractor in shared.values():
            extractor.forget()
