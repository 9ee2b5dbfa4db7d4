"""Results that are kept from one call to the next, under a cap, so that nothing is computed twice.

Each is found by the content of what it was computed from. So sharing them between the folds of a
cross-validation cannot carry anything from one fold into another.
"""

import hashlib
import os
import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import platformdirs

_MB = 2**20
_BYTES_OF_AN_ENTRY = 400  # beside its array
_SHARE_OF_THE_DISK = 0.1  # of what is free


class Shelf:
    """Arrays by key. The oldest leave memory for a temporary file, which is written round and round."""

    def __init__(self, in_memory: int, on_disk: int = 0) -> None:
        self._caps, self._lock = (in_memory, on_disk), threading.Lock()
        self.clear()

    def clear(self) -> None:
        self._held: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._written: OrderedDict[Hashable, tuple[int, tuple[int, ...], Any]] = OrderedDict()
        self._file: IO[bytes] | None = None
        self._n_held = self._n_written = self._room = 0  # bytes

    def __contains__(self, key: Hashable) -> bool:
        return key in self._held or key in self._written

    def get(self, key: Hashable) -> np.ndarray | None:
        with self._lock:
            if key in self._held:
                self._held.move_to_end(key)
                return self._held[key]
            if self._file is None or key not in self._written:
                return None
            start, shape, dtype = self._written[key]
            row = np.empty(shape, dtype)
            self._file.seek(start % self._room)
            return row if self._file.readinto(row.data) == row.nbytes else None  # type: ignore[attr-defined]

    def put(self, keys: Sequence[Hashable], rows: Sequence[np.ndarray] | np.ndarray) -> None:
        with self._lock:
            for key, row in zip(keys, rows, strict=True):
                if key not in self:
                    self._held[key] = np.array(row, order="C")
                    self._n_held += row.nbytes + _BYTES_OF_AN_ENTRY
            while self._n_held > self._caps[0]:
                key, row = self._held.popitem(last=False)
                self._n_held -= row.nbytes + _BYTES_OF_AN_ENTRY
                with suppress(OSError):  # on a full disk, it is computed again
                    self._write(key, row)

    def rows(
        self, keys: Sequence[Hashable], compute: Callable[[list[int]], np.ndarray]
    ) -> np.ndarray:
        """A row for each key. ``compute`` gets the positions of those that are not on the shelf."""
        found: list[Any] = list(map(self.get, keys))
        missing = [number for number, row in enumerate(found) if row is None]
        if missing:
            fresh = compute(missing)
            self.put([keys[number] for number in missing], fresh)
            for number, row in zip(missing, fresh, strict=True):
                found[number] = row
        return np.stack(found)

    def _write(self, key: Hashable, row: np.ndarray) -> None:
        if self._file is None and self._caps[1]:
            free = shutil.disk_usage(tempfile.gettempdir()).free
            self._room = min(self._caps[1], int(_SHARE_OF_THE_DISK * free))
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed with the process)
        if self._file is None or row.nbytes > self._room:
            return
        if self._n_written % self._room + row.nbytes > self._room:
            self._n_written += -self._n_written % self._room
        start, self._n_written = self._n_written, self._n_written + row.nbytes
        while (
            self._written and next(iter(self._written.values()))[0] < self._n_written - self._room
        ):
            self._written.popitem(last=False)
        self._file.seek(start % self._room)
        if self._file.write(row.data) == row.nbytes:
            self._written[key] = start, row.shape, row.dtype


FEATURES = Shelf(256 * _MB, 2048 * _MB)
FEATURE_MAPS = Shelf(64 * _MB, 1024 * _MB)
IMAGES = Shelf(192 * _MB)
FACTS = Shelf(64 * _MB)  # a few bytes each, such as the digest of a signal's image


def cache_folder(name: str) -> Path:
    """For what is kept from one process to the next."""
    root = os.environ.get("EEG2IMG_CACHE") or platformdirs.user_cache_dir("eeg2img")
    return Path(root).expanduser() / name


def clear_cache() -> None:
    """Free the memory and the disk space of the images and features that are kept between calls."""
    for shelf in (FEATURES, FEATURE_MAPS, IMAGES, FACTS):
        shelf.clear()


def keys_of(maker: Hashable, inputs: np.ndarray) -> list[Hashable]:
    """For what ``maker`` makes of each input."""
    return [(maker, inputs.shape[1:], inputs.dtype.str, digest_of(row)) for row in inputs]


def digest_of(array: np.ndarray) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(array).data).digest()
