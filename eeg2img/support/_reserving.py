"""Keeps two runs from writing into one folder at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from transfer.support import check_writable

_LOCK = ".eeg2img.lock"


@contextmanager
def reserved(folder: str | Path) -> Iterator[None]:
    """Refuse at once if another run has the folder. The system lifts the lock of a run that is killed."""
    folder = Path(folder).expanduser().resolve()
    check_writable(folder)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, blocking=False, is_singleton=True)
    try:
        lock.acquire()
    except Timeout:
        raise FileExistsError(
            f"Another run of eeg2img is writing to {folder}: wait for it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        if lock.lock_counter == 1:
            with suppress(OSError):  # Windows removes it on release
                (folder / _LOCK).unlink()
        lock.release()
        for path in created:
            with suppress(OSError):  # something was written
                path.rmdir()
