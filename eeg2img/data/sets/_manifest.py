"""Tables that list recordings with their labels and subjects."""

import warnings
from dataclasses import replace
from pathlib import Path

from eeg2img._utils import OnError, reported
from eeg2img.data import Dataset, Recording, composed
from eeg2img.data.readers import (
    LARGEST_BYTES,
    READERS,
    SUBJECT_COLUMNS,
    TEXT_ENDINGS,
    Options,
    find_header,
    naming,
    read_file,
    read_lines,
    read_table,
    to_number,
)
from eeg2img.data.sets._gathering import gathered, trust_inner_marks
from transfer._utils import progress

_MANIFEST = {
    "path": ["path", "file", "filename", "filepath"],
    "label": ["label", "class", "classname", "target", "y"],
    "subject": SUBJECT_COLUMNS,
    "sfreq": ["sfreq", "fs", "srate", "samplingrate", "samplerate", "samplingfrequency"],
}


def is_manifest(path: Path) -> bool:
    if path.suffix.lower() not in TEXT_ENDINGS or path.stat().st_size > LARGEST_BYTES // 64:
        return False
    with naming(path):
        lines = read_lines(path)
        header = find_header(lines, _MANIFEST, ["path"])
    # A title such as "File: night 1" above a table of samples is no header of a manifest.
    return header is not None and any(
        ending in line.lower() for _, line in lines[header[0] + 1 :][:2] for ending in READERS
    )


def load_manifest(path: Path, options: Options, on_error: OnError) -> Dataset:
    """A table with ``path``, and optionally ``label``, ``subject`` and ``sfreq``."""
    with naming(path):
        rows = list(read_table(read_lines(path), _MANIFEST, ["path"]))
        if len(rows) > 1 and not Path(rows[0][1]["path"]).suffix:
            number, _ = rows.pop(0)
            warnings.warn(
                f"Line {number} of {path} names no file, and is taken for a row of units.",
                stacklevel=4,
            )
        readings = [
            replace(options, sfreq=to_number(row["sfreq"], number, "sfreq"))
            if row.get("sfreq")
            else options
            for number, row in rows
        ]
        for column in ("label", "subject"):
            _check_spelling(column, [composed(row.get(column, "")) for _, row in rows])
    recordings: dict[Path, Recording] = {}
    for (number, row), reading in zip(
        progress(rows, "Reading", unit="file"), readings, strict=True
    ):
        with reported(on_error):
            relative = Path(row["path"].replace("\\", "/"))
            if relative in recordings or not (path.parent / relative).is_file():
                fault = (
                    "lists a second time"
                    if relative in recordings
                    else "lists a file that is not there,"
                )
                raise ValueError(f"Line {number} of {path} {fault} {row['path']!r}.")
            recording = recordings[relative] = read_file(path.parent / relative, reading)
            recording.label = composed(row.get("label", "")) or None
            recording.subject = composed(row.get("subject", "")) or recording.subject
    if not any(recording.label for recording in recordings.values()):
        trust_inner_marks(recordings.values())
    return gathered(
        recordings,
        path.resolve().parent.name if path.stem.lower() == "manifest" else path.stem,
        options,
    )


def _check_spelling(column: str, values: list[str]) -> None:
    """One class or patient under two spellings would silently count as two."""
    first: dict[str, str] = {}
    for value in values:
        if first.setdefault(value.casefold(), value) != value:
            raise ValueError(
                f"the {column} is spelled both {first[value.casefold()]!r} and {value!r}"
            )
