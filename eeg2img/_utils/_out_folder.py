"""A folder that eeg2img writes to, where only its own, unedited files are ever replaced.

A hidden list in the folder holds each file that was written there, with its run and its digest.
"""

import hashlib
import itertools
import json
import os
import re
import shutil
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eeg2img._utils._files import write_atomically
from transfer._utils import check_writable

_LIST, _LOCK = ".eeg2img-files", ".eeg2img.lock"
_EARLIER = re.compile(r".*earlier-\d+")


class OutFolder:
    """Writes the files of a kind of ``run``, and checks at once that those in ``names`` can be."""

    def __init__(self, path: str | Path, run: str, names: Iterable[str] = ()) -> None:
        self.path, self._run, self._names = Path(path).expanduser(), run, set(names)
        check_writable(self.path)
        self._read_list()
        self.refuse_foreign(self._names)

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Raise if any of these files is there, and is not on the list."""
        for name in sorted(set(names) - set(self._runs)):
            path = self.path / name
            if os.path.lexists(path) and not (path.is_file() and path.stat().st_size == 0):
                raise FileExistsError(
                    f"{path} is not on the list of files that eeg2img wrote there, and would be "
                    "replaced. Move it, or choose another place (--out)."
                )

    def write(self, files: Mapping[str, bytes | str], durable: bool = True) -> None:
        """Write files by their names. One that someone has edited is renamed first."""
        new = self._not_yet_there(files)
        self.refuse_foreign(new)
        for name in new.keys() & self._runs.keys():
            self._keep_if_edited(name)
        rows = [(name, self._run, _digest(content)) for name, content in new.items()]
        self.path.mkdir(parents=True, exist_ok=True)
        # Listed first, beside the earlier digest: after a crash, either version is known as ours.
        with (self.path / _LIST).open("a", encoding="ascii") as listed:
            listed.write(_lines(rows))
        self._note(rows)
        for name, content in new.items():
            write_atomically(self.path / name, content, durable)

    def replace(self, files: Mapping[str, bytes | str]) -> None:
        """As :meth:`write`, but what else an earlier run of this kind wrote is removed."""
        self.refuse_foreign(self._not_yet_there(files))
        outdated = [name for name in self._files_of({self._run}) if name not in files]
        for name in outdated:
            self._keep_if_edited(name)
            (self.path / name).unlink(missing_ok=True)
        self._forget(outdated)
        self.write(files)

    def clear(self) -> Path:
        """Move aside the earlier runs that are in this one's way, and say where."""
        self._read_list()
        in_the_way = {self._runs[name] for name in self._names & self._runs.keys()}
        names = self._files_of({self._run, *in_the_way})
        if names:
            aside = self._free_place()
            write_atomically(aside / _LIST, self._listed(names))
            for name in names:
                (aside / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(self.path / name, aside / name)
            self._forget(names)
            print(f"Moved the earlier run in {self.path} to {aside}")
        return self.path

    def _not_yet_there(self, files: Mapping[str, bytes | str]) -> dict[str, bytes]:
        """Without the files of others that hold just what we would write."""
        encoded = {
            name: one.encode() if isinstance(one, str) else one for name, one in files.items()
        }
        return {
            name: content
            for name, content in encoded.items()
            if name in self._runs or self._digest_of(name) != _digest(content)
        }

    def _digest_of(self, name: str) -> str | None:
        path = self.path / name
        return _digest(path.read_bytes()) if path.is_file() else None

    def _keep_if_edited(self, name: str) -> None:
        if self._digest_of(name) in {None, *self._digests[name]}:
            return
        path = self.path / name
        others = (path.with_stem(f"{path.stem}-edited-{number}") for number in itertools.count(1))
        kept = path.rename(next(other for other in others if not other.exists()))
        warnings.warn(f"{path} had been edited, and is kept as {kept.name}.", stacklevel=5)

    def _files_of(self, runs: Collection[str]) -> list[str]:
        return [name for name, run in self._runs.items() if run in runs]

    def _read_list(self) -> None:
        self._runs: dict[str, str] = {}
        self._digests: dict[str, set[str]] = {}
        listed = self.path / _LIST
        for line in listed.read_bytes().splitlines() if listed.is_file() else ():
            with suppress(ValueError, TypeError):  # a crash cut the line short
                name, run, digest = json.loads(line)
                is_inside = not Path(name).anchor and ".." not in Path(name).parts
                if is_inside and (self.path / name).is_file():
                    self._note([(name, run, digest)])

    def _note(self, rows: Iterable[tuple[str, str, str]]) -> None:
        for name, run, digest in rows:
            self._runs[name] = run
            self._digests.setdefault(name, set()).add(digest)

    def _listed(self, names: Iterable[str]) -> str:
        return _lines(
            (name, self._runs[name], one) for name in names for one in sorted(self._digests[name])
        )

    def _forget(self, names: Collection[str]) -> None:
        """Take files that are gone off the list, and remove the folders that they leave empty."""
        for name in names:
            del self._runs[name], self._digests[name]
        if names:
            write_atomically(self.path / _LIST, self._listed(self._runs))
        folders = {folder for name in names for folder in Path(name).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):  # it holds more
                (self.path / folder).rmdir()

    def _free_place(self) -> Path:
        """Beside the folder, unless that would be outside the one that the user works in."""
        home = self.path.resolve()
        inside = Path.cwd().is_relative_to(home) or not os.access(home.parent, os.W_OK)
        stem = self.path / "earlier" if inside else home.with_name(f"{home.name}-earlier")
        places = (Path(f"{stem}-{number}") for number in itertools.count(1))
        return next(place for place in places if not place.exists())


def save_file(path: str | Path, content: bytes | str) -> Path:
    """Write one file, as a run of its own in its folder."""
    target = Path(path).expanduser()
    OutFolder(target.parent, target.name).write({target.name: content})
    return target


def is_set_aside(path: Path) -> bool:
    return any(_EARLIER.fullmatch(part) for part in path.parts[:-1])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _lines(rows: Iterable[tuple[str, str, str]]) -> str:
    return "".join(f"\n{json.dumps(row)}" for row in rows)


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
