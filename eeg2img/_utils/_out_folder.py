"""The folder that a command writes to. Nothing in it is ever replaced.

Files of an earlier run are moved aside together, and a file of anyone else's stops the command.
A file counts as ours by its content, so that folders from every release are recognised.
"""

import filecmp
import hashlib
import itertools
import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from transfer._utils import check_writable

_EVALUATION_FIGURES = tuple(
    f"figures/{name}"
    for name in (
        *("confusion", "roc", "reliability", "history", "images", "gradcam", "verdicts"),
        *("scalp", "graph", "faithfulness", "rhythms", "classes"),
    )
)
_STUDY_FIGURES = (
    "comparison",
    *(f"comparison-{name}" for name in ("grid", "freezing", "explanations", "classes")),
)
_OF_A_CURVE = ("csv", "tex", "png", "pdf")
_PAPERS = ("luo", "xu", "zhao", "wang")

_LOCK = ".eeg2img.lock"


def _with_manuscript(figures: tuple[str, ...]) -> tuple[str, ...]:
    return (
        *("report.html", "paper/main.tex", "paper/references.bib"),
        *(f"{name}.{kind}" for name in figures for kind in ("pdf", "svg")),
        *(f"paper/{Path(name).name}.pdf" for name in figures),
    )


EVALUATION_REPORT = _with_manuscript(_EVALUATION_FIGURES)
STUDY_REPORT = (*(f"{name}.png" for name in _STUDY_FIGURES), *_with_manuscript(_STUDY_FIGURES))
# What each kind of run writes.
_RUNS = {
    "training": (
        "model.eeg2img",
        "metrics.json",
        "predictions.csv",
        *EVALUATION_REPORT,
        *(f"robustness.{kind}" for kind in _OF_A_CURVE),
        *(f"{name}.{kind}" for name in ("embedding", "feature-maps") for kind in ("png", "pdf")),
    ),
    "learning-curve": tuple(f"learning-curve.{kind}" for kind in _OF_A_CURVE),
    "detection": ("**/*_events.tsv", "**/*_probabilities.csv", "report.html", "detection.json"),
    "figures": tuple(
        f"{name}.{kind}" for name in ("[0-9]*_*", "verdicts") for kind in ("png", "pdf", "svg")
    ),
    "images": ("index.csv", "*/[0-9][0-9][0-9][0-9][0-9][0-9]_*.png"),
    "review": ("review.csv", "review.html"),
    "comparison": (
        *(f"comparison.{kind}" for kind in ("csv", "json", "tex", "md", "bib")),
        *STUDY_REPORT,
        "comparison-scores.csv",
        "[0-9]*_*/metrics.json",
        "[0-9]*_*/predictions.csv",
    ),
    "audit": ("links.csv", "splits.csv"),
    **{
        paper: (f"{paper}.csv", f"{paper}.html", f"{paper}-*.pdf", f"{paper}-*.svg", "report.html")
        for paper in _PAPERS
    },
}
_SIGNS = {
    ".eeg2img": rb"(?s)\APK.*manifest\.json",
    ".json": rb'"eeg2img": ',
    ".html": rb"eeg2img is a research tool",
    ".csv": rb"\A(record,subject,onset,fold,|time,probability,smoothed,|path,record,subject,onset,|variant,"
    rb"|model,size,|disturbance,level,|first,second,kind,|split,groups,|experiment,(measure,)?paper,)",
    **dict.fromkeys((".tex", ".md", ".bib"), rb"\A\W*Written by eeg2img"),
    **dict.fromkeys((".png", ".pdf", ".svg"), rb"(?i)matplotlib"),
}
_BYTES_AT_EACH_END = 2**14
_EARLIER = re.compile(r".*earlier-\d+")


class OutFolder:
    """Checks at once that a ``kind`` of run can write to ``path``; :meth:`clear` then makes room."""

    def __init__(self, path: str | Path, kind: str) -> None:
        self.path, self._kind = Path(path).expanduser(), kind
        check_writable(self.path)
        refuse_foreign(self.path / name for name in _RUNS[kind] if "*" not in name)

    def clear(self, keep: Iterable[str | Path] = ()) -> Path:
        """Move any earlier run aside, and say where. A file in ``keep`` stays in place as well."""
        if self._kind in _PAPERS:
            self._drop_copied_report()
        runs = {kind: self._files_of(kind) for kind in _RUNS}
        in_the_way = runs[self._kind] | {self.path / name for name in _RUNS[self._kind]}
        files = set().union(*(of_run for of_run in runs.values() if of_run & in_the_way))
        if not files:
            return self.path
        aside, kept = self._free_place(), {Path(path).resolve() for path in keep}
        for file in sorted(files):
            target = aside / file.relative_to(self.path)
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copy2 if file.resolve() in kept else shutil.move)(file, target)
            for folder in file.relative_to(self.path).parents[:-1]:
                with suppress(OSError):  # it holds more
                    (self.path / folder).rmdir()
        print(f"Moved the earlier run in {self.path} to {aside}")
        return self.path

    def _drop_copied_report(self) -> None:
        """Several papers can share a folder, since each keeps its page under its own name too."""
        report = self.path / "report.html"
        pages = (self.path / f"{paper}.html" for paper in _PAPERS)
        if report.is_file() and any(
            page.is_file() and filecmp.cmp(page, report, False) for page in pages
        ):
            report.unlink()

    def _files_of(self, kind: str) -> set[Path]:
        matching = (path for pattern in _RUNS[kind] for path in self.path.glob(pattern))
        return {
            path
            for path in matching
            if not is_set_aside(path.relative_to(self.path)) and is_ours(path)
        }

    def _free_place(self) -> Path:
        """Beside the folder, unless that would be outside the one that the user works in."""
        home = self.path.resolve()
        inside = Path.cwd().is_relative_to(home) or not os.access(home.parent, os.W_OK)
        stem = self.path / "earlier" if inside else home.with_name(f"{home.name}-earlier")
        places = (Path(f"{stem}-{number}") for number in itertools.count(1))
        return next(place for place in places if not place.exists())


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Raise if any of these files is there, and was not written by eeg2img."""
    for path in map(Path.expanduser, paths):
        if os.path.lexists(path) and not is_ours(path):
            raise FileExistsError(
                f"{path} was not written by eeg2img, and would be replaced: choose another --out."
            )


def signed(text: str) -> str:
    """A LaTeX or BibTeX file with a first line by which any later edit can be told."""
    return f"% Written by eeg2img, digest {hashlib.sha256(text.encode()).hexdigest()[:16]}\n{text}"


def remove_outdated(paths: Iterable[Path]) -> None:
    """Remove what an earlier run drew. A manuscript that someone has worked on is renamed instead."""
    for path in filter(Path.is_file, paths):
        text = path.read_text("utf-8", "replace") if path.suffix in (".tex", ".bib") else ""
        if not text or text == signed(text.partition("\n")[2]):
            path.unlink()
            continue
        names = (path.with_stem(f"{path.stem}-edited-{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warnings.warn(f"{path} had been edited, and is kept as {kept.name}.", stacklevel=3)


def is_set_aside(path: Path) -> bool:
    return any(_EARLIER.fullmatch(part) for part in path.parts[:-1])


def is_ours(path: Path) -> bool:
    if not path.is_file() or path.is_symlink():
        return False
    if path.name.endswith("_events.tsv"):  # an expert's has the same columns, but no such twin
        return is_ours(path.with_name(path.name.removesuffix("events.tsv") + "probabilities.csv"))
    if path.name == "review.csv":  # which a spreadsheet may have saved in any form
        return is_ours(path.with_suffix(".html"))
    if re.fullmatch(r"\d{6}_.*\.png", path.name):
        return is_ours(path.parent.with_name("index.csv")) if path.parent.name else False
    with path.open("rb") as file:
        ends = file.read(_BYTES_AT_EACH_END)
        file.seek(max(0, path.stat().st_size - _BYTES_AT_EACH_END))
        ends += file.read()
    return path.suffix in _SIGNS and bool(re.search(_SIGNS[path.suffix], ends))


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
