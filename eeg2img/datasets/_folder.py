"""Folders and manifests of recordings, with labels from wherever their layout keeps them."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from eeg2img.io import (
    LARGEST_BYTES,
    READERS,
    TEXT_ENDINGS,
    NoNumbersError,
    Options,
    find_header,
    is_annotation_file,
    naming,
    read_file,
    read_lines,
    read_table,
    to_number,
)
from eeg2img.signals import Dataset, Recording
from eeg2img.support import OnError, reported
from transfer.support import progress

_MANIFEST = {
    "path": ["path", "file", "filename", "filepath"],
    "label": ["label", "class"],
    "subject": ["subject", "patient"],
    "sfreq": ["sfreq"],
}
_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|changes|records|sha256sums|md5sums|subject-info|participants|manifest|index)\b"
    r"|.*(summary|_channels|_scans|_sessions|_electrodes)\.",
    re.IGNORECASE,
)
_IGNORED_FOLDERS = ("__MACOSX", "derivatives", "sourcedata", "code")


def load_folder(folder: Path, options: Options, on_error: OnError) -> Dataset:
    """Annotations label the recordings; without any, the subfolders are the classes."""
    if manifest := next(
        (
            path
            for path in sorted(folder.iterdir())
            if path.name.lower() in ("manifest.csv", "manifest.tsv")
        ),
        None,
    ):
        return load_manifest(manifest, options, on_error)
    found: dict[Path, Recording] = {}
    annotated = False
    for path in progress(_recording_files(folder), "Reading", unit="file"):
        with reported(on_error):
            try:
                found[path.relative_to(folder)], has_file = read_file(path, options)
                annotated |= has_file
            except NoNumbersError:
                warnings.warn(f"Skipped {path}, which has no rows of numbers.", stacklevel=3)
    if not found:
        raise ValueError(f"{folder} holds no readable recordings ({', '.join(READERS)}).")

    tops = {path.parts[0] if len(path.parts) > 1 else "" for path in found}
    by_patient = any(re.match(r"sub-|chb\d\d$", top) for top in tops)
    if not annotated and any(
        event.is_seizure for recording in found.values() for event in recording.events or ()
    ):
        # Where files carry their own marks, no mark means no seizure.
        for recording in found.values():
            recording.events = recording.events or ()
    elif not annotated and not by_patient and len(tops - {""}) > 1:
        for path, recording in found.items():
            recording.label = path.parts[0] if len(path.parts) > 1 else None
    return _dataset(found, folder.resolve().name)


def is_manifest(path: Path) -> bool:
    if path.suffix.lower() not in TEXT_ENDINGS or path.stat().st_size > LARGEST_BYTES // 64:
        return False
    with naming(path):
        lines = read_lines(path)
        header = find_header(lines, _MANIFEST, ["path"])
    # A title such as "File: night 1" above a table of samples is no header of a manifest.
    return header is not None and any(
        ending in line.lower() for _, line in lines[header[0] + 1 :][:1] for ending in READERS
    )


def load_manifest(path: Path, options: Options, on_error: OnError) -> Dataset:
    """A table with ``path``, and optionally ``label``, ``subject`` and ``sfreq``."""
    with naming(path):
        rows = list(read_table(read_lines(path), _MANIFEST, ["path"]))
        readings = [
            replace(options, sfreq=to_number(row["sfreq"], number, "sfreq"))
            if row.get("sfreq")
            else options
            for number, row in rows
        ]
        for column in ("label", "subject"):
            _check_spelling(column, [row.get(column, "") for _, row in rows])
    found: dict[Path, Recording] = {}
    for (number, row), reading in zip(
        progress(rows, "Reading", unit="file"), readings, strict=True
    ):
        with reported(on_error):
            relative = Path(row["path"].replace("\\", "/"))
            if relative in found or not (path.parent / relative).is_file():
                fault = (
                    "lists a second time"
                    if relative in found
                    else "lists a file that is not there,"
                )
                raise ValueError(f"Line {number} of {path} {fault} {row['path']!r}.")
            recording = found[relative] = read_file(path.parent / relative, reading)[0]
            recording.label = row.get("label") or None
            recording.subject = row.get("subject") or recording.subject
    return _dataset(
        found, path.resolve().parent.name if path.stem.lower() == "manifest" else path.stem
    )


def positive_last(labels: Iterable[str]) -> list[str]:
    """Sorted, but with the names that mean a seizure at the end."""

    def means_seizure(label: str) -> bool:
        text = label.lower()
        return bool(re.search(r"seiz|ictal|^sz|^epilep|^abnormal", text)) and not re.search(
            r"^no|^inter|^pre|^post|free|without", text
        )

    return sorted(set(labels), key=lambda label: (means_seizure(label), label))


def _recording_files(folder: Path) -> list[Path]:
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in READERS
        and path.is_file()
        and not any(
            part.startswith((".", "~$")) or part in _IGNORED_FOLDERS
            for part in path.relative_to(folder).parts
        )
    ]
    # Beside recordings in a binary format, text files are annotations or notes.
    binary = {path.parent for path in paths if path.suffix.lower() not in TEXT_ENDINGS}
    above_binary = {parent for place in binary for parent in (place, *place.parents)}
    return [
        path
        for path in paths
        if path.suffix.lower() not in TEXT_ENDINGS
        or not (
            path.parent in above_binary
            or is_annotation_file(path)
            or _NO_RECORDING.match(path.name)
        )
    ]


def _check_spelling(column: str, values: list[str]) -> None:
    """One class or patient under two spellings would silently count as two."""
    first: dict[str, str] = {}
    for value in values:
        if first.setdefault(value.casefold(), value) != value:
            raise ValueError(
                f"the {column} is spelled both {first[value.casefold()]!r} and {value!r}"
            )


def _dataset(found: dict[Path, Recording], name: str) -> Dataset:
    """Files that share a name are told apart by their folders, and failing that by their endings."""
    for longer in (lambda path: path.with_suffix("").as_posix(), Path.as_posix):
        counts = Counter(recording.name for recording in found.values())
        for path, recording in found.items():
            if counts[recording.name] > 1:
                recording.name = longer(path)
    dataset = Dataset(found.values(), name=name)
    dataset.classes = tuple(positive_last(dataset.classes))
    return dataset
