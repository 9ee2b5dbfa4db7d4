"""A scope within which features that no training affects are computed once."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

_Value = TypeVar("_Value")
_MOST_BYTES = 512 * 2**20  # for each function

_scope: ContextVar[dict[Hashable, Any] | None] = ContextVar("scope", default=None)


@contextmanager
def shared_features(run: str | None = None) -> Iterator[None]:
    """Within this block, the same function of the same input is computed once.

    Features are looked up by the content of the weights and of the input, so sharing them between
    the folds of a cross-validation cannot carry anything from one fold into another.

    Blocks that name the same ``run`` share too: that is how a worker process keeps features from
    one fold to the next.
    """
    scope = _scope.get()
    if scope is None:
        scope = _scope_of(run) if run else {}
    token = _scope.set(scope)
    try:
        yield
    finally:
        _scope.reset(token)


@lru_cache(maxsize=1)
def _scope_of(run: str) -> dict[Hashable, Any]:
    return {}


def shared(key: Hashable, make: Callable[[], _Value]) -> _Value:
    """The scope's one value for ``key``; outside a scope, a new one."""
    scope = _scope.get()
    if scope is None:
        return make()
    if key not in scope:
        scope[key] = make()
    value: _Value = scope[key]
    return value


def rowwise(
    key: Hashable, compute: Callable[[np.ndarray], np.ndarray], inputs: np.ndarray
) -> np.ndarray:
    """``compute(inputs)``, without the rows that the scope has seen under ``key``."""
    if _scope.get() is None:
        return compute(inputs)
    known: dict[bytes, np.ndarray] = shared(("rows", key), dict)
    digests = [hashlib.sha256(np.ascontiguousarray(row).data).digest() for row in inputs]
    missing = [number for number, digest in enumerate(digests) if digest not in known]
    fresh = {}
    if missing:
        outputs = compute(inputs[missing])
        fresh = {digests[number]: output for number, output in zip(missing, outputs, strict=True)}
        if len(known) * outputs[0].nbytes < _MOST_BYTES:
            known.update(fresh)
    return np.stack([fresh[digest] if digest in fresh else known[digest] for digest in digests])
