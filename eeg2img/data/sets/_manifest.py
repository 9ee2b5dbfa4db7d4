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
    is_events_table,
    naming,
    read_annotations,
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
    "onset": ["onset", "onsettime", "start", "startsec"],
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
    """A table with ``path``, and optionally ``label``, ``subject`` and ``sfreq``.

    If it has times too, each row is an event in its file, and not the file's class.
    """
    has_times = is_events_table(path, "file")
    with naming(path):
        rows = list(read_table(read_lines(path), _MANIFEST, ["path"]))
        if rows and "onset" in rows[0][1] and not has_times:
            raise ValueError("it says when each label starts, but has no column end or duration")
        if has_times:
            rows = list({row["path"]: (number, row) for number, row in rows}.values())
            if len({Path(row["path"]).stem.lower() for _, row in rows}) < len(rows):
                raise ValueError("it has the times of events in files of one name: rename these")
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
            events = list(read_annotations(path, relative.stem).rows) if has_times else None
            recording = recordings[relative] = read_file(path.parent / relative, reading, events)
            recording.label = None if has_times else composed(row.get("label", "")) or None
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
