"""Keeps working memory flat: refuses what cannot fit, and spills large tables to disk."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import DTypeLike

SPILL_BYTES = 64 * 2**20


def allocate(shape: Sequence[int], dtype: DTypeLike, what: str) -> np.ndarray:
    """Return an uninitialised array, or refuse at once if memory cannot hold it."""
    check_fits(math.prod(shape) * np.dtype(dtype).itemsize, what)
    return np.empty(shape, dtype)


def check_fits(
    needed: int, what: str, advice: str = "Ask for fewer or smaller ones at a time"
) -> None:
    if needed <= 64 * 2**20:
        return
    free = available_bytes()
    if needed > free:
        raise MemoryError(
            f"{what} would take {needed / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB of memory is "
            f"free. {advice}."
        )


def available_bytes() -> int:
    free = int(psutil.virtual_memory().available)
    # A container's limit is not part of what the system reports as available.
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free


def batches(n_items: int, batch_size: int) -> Iterator[slice]:
    """Consecutive slices that cover ``n_items``."""
    for start in range(0, n_items, batch_size):
        yield slice(start, min(start + batch_size, n_items))


class RowStore:
    """A float32 table that lives in memory while it is small, and else in a temporary file.

    The file is read and written explicitly: a memory map's pages would count as working memory.
    """

    def __init__(self, shape: Sequence[int], room: int = 1) -> None:
        """A table that is read often may take ``room`` times the usual memory."""
        self.shape = tuple(shape)
        self._row_bytes = 4 * math.prod(self.shape[1:])
        needed = self._row_bytes * len(self)
        self._array = np.empty(self.shape, np.float32) if needed <= room * SPILL_BYTES else None
        if self._array is None:
            folder = tempfile.gettempdir()
            free = shutil.disk_usage(folder).free
            if needed > free:
                raise MemoryError(
                    f"Training needs {needed / 1e9:,.1f} GB of scratch space, but {folder} has "
                    f"{free / 1e9:,.1f} GB free. Point TMPDIR at a larger disk."
                )
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the store)
            weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __setitem__(self, rows: slice, values: np.ndarray) -> None:
        if self._array is not None:
            self._array[rows] = values
            return
        self._file.seek(rows.start * self._row_bytes)
        self._file.write(np.ascontiguousarray(values, np.float32).data)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        if self._array is not None:
            return self._array[rows]
        if not isinstance(rows, slice):
            return np.concatenate([self[row : row + 1] for row in rows.tolist()])
        values = np.empty((rows.stop - rows.start, *self.shape[1:]), np.float32)
        self._file.seek(rows.start * self._row_bytes)
        self._file.readinto(values.data)
        return values

    def columns(self, span: slice) -> np.ndarray:
        """Some consecutive columns of every row, in a table of two axes."""
        if self._array is not None:
            return self._array[:, span]
        values = np.empty((len(self), span.stop - span.start), np.float32)
        for number, row in enumerate(values):
            self._file.seek(number * self._row_bytes + 4 * span.start)
            self._file.readinto(row.data)
        return values


def read_ahead(read: Callable[[Any], Any], keys: Sequence[Any]) -> Iterator[Any]:
    """Yield ``read(key)`` for each key in turn, while a thread reads the next one."""
    with ThreadPoolExecutor(1) as reader:
        coming = [reader.submit(read, key) for key in keys[:1]]
        for number in range(len(keys)):
            following = keys[number + 1 : number + 2]
            coming += [reader.submit(read, key) for key in following]
            yield coming.pop(0).result()
