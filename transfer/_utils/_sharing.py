"""A scope within which images and features that no training affects are computed once."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

_Value = TypeVar("_Value")
_MOST_BYTES = {"features": 512 * 2**20, "images": 192 * 2**20, "ranges": 16 * 2**20}
# Wide features need their memory for the variant at hand, and rarely serve a later one.
_ROOM_FOR_OLDER = {"features": 0.25, "images": 1.0, "ranges": 1.0}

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
    key: Hashable,
    compute: Callable[[np.ndarray], np.ndarray],
    inputs: np.ndarray,
    kind: str = "features",
) -> np.ndarray:
    """``compute(inputs)``, without the rows that the scope has seen under ``key``.

    Each ``kind`` of result has a share of memory, in which the oldest key makes room for a new one.
    """
    if _scope.get() is None or not len(inputs):
        return compute(inputs)
    tables: dict[Hashable, dict[bytes, np.ndarray]] = shared(("rows", kind), dict)
    known = tables[key] = tables.pop(key, {})  # so that it is now the newest
    digests = [hashlib.sha256(np.ascontiguousarray(row).data).digest() for row in inputs]
    missing = [number for number, digest in enumerate(digests) if digest not in known]
    fresh = {}
    if missing:
        outputs = compute(inputs[missing])
        fresh = {digests[number]: output for number, output in zip(missing, outputs, strict=True)}
        while len(tables) > 1 and _bytes_in(tables) > _MOST_BYTES[kind] * _ROOM_FOR_OLDER[kind]:
            del tables[next(iter(tables))]
        if _bytes_in(tables) <= _MOST_BYTES[kind]:
            known.update(fresh)
    return np.stack([fresh[digest] if digest in fresh else known[digest] for digest in digests])


def _bytes_in(tables: dict[Hashable, dict[bytes, np.ndarray]]) -> int:
    return sum(len(rows) * next(iter(rows.values())).nbytes for rows in tables.values() if rows)
