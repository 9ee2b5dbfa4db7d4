"""Tables of events: BIDS and SzCORE ``events.tsv``, TUSZ's formats, and the like in CSV."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from eeg2img.data import UNSURE_MARKS, Event, may_mean_seizure, means_seizure
from eeg2img.data.readers._marks import understand_marks
from eeg2img.data.readers._text import Line, find_header, read_lines, read_table, split, to_number

_COLUMNS = {
    "onset": ["onset", "start", "starttime", "onsettime", "begin", "startsec", "starts"],
    "duration": ["duration", "dur", "length"],
    "end": ["end", "endtime", "stop", "stoptime", "offset", "endsec", "ends"],
    "label": [
        "eventtype",
        "trialtype",
        "label",
        "description",
        "annotation",
        "event",
        "type",
        "stage",
        "sleepstage",
        "value",
    ],
    "type": ["eventtype"],
    "trial": ["trialtype"],
    "code": ["value"],
    "status": ["status"],
    "length": ["recordingduration"],
    "file": ["file", "filename", "recording", "record", "path", "filepath"],
}
_TUSZ = {"start": ["starttime"], "stop": ["stoptime"], "label": ["label"]}
TUSZ_ENDINGS = (".csv_bi", ".tse_bi", ".tse", ".csv")
_EVENTS = "_events.tsv"
REVIEWED = "_reviewed_events.tsv"
_LARGEST_BYTES = 2**24
_MISSING = ("", "n/a", "na", "nan")

Levels = Mapping[tuple[str, str], str]  # what a code in a column stands for


class Annotations(NamedTuple):
    events: list[Event]
    duration: float | None  # of the recording, where the file states it
    rows: Sequence[Event] = ()  # the events one by one, background included


def cannot_read(path: Path | str, reason: str) -> str:
    return f"Cannot read {path}: {reason.rstrip('.')}."


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of what a reader says is wrong with it."""
    try:
        yield
    except ValueError as error:
        error.args = (cannot_read(path, str(error)),)
        if isinstance(error, UnicodeError):  # whose text does not come from its arguments
            raise ValueError(*error.args) from error
        raise


def read_events(path: str | Path, seizure_labels: Sequence[str] = ()) -> list[Event]:
    """The events of an ``events.tsv``, or of TUSZ's ``.csv``, ``.csv_bi``, ``.tse`` or ``.tse_bi``.

    Background rows are left out, and overlapping events with one label are joined. Marks of
    a seizure's start and end become one event; for ``seizure_labels`` see :func:`read`.
    """
    return understand_marks(
        read_annotations(Path(path).expanduser()).events, Path(path).name, seizure_labels
    )[0]


def read_annotations(
    path: Path, record: str | None = None, levels: Levels | None = None
) -> Annotations:
    """With ``record``, only the rows whose file column names it. ``levels`` rename codes."""
    with naming(path):
        lines = read_lines(path)
        if not lines:
            raise ValueError("it is empty")
        if path.suffix.lower() in (".tse", ".tse_bi"):
            annotations = _read_tse(lines)
        elif record is None and find_header(lines, _TUSZ, list(_TUSZ)):
            annotations = _read_tusz_table(lines, _start_of(path).decode("latin-1"))
        else:
            annotations = _read_events_table(lines, path, record, levels or {})
    return Annotations(as_events(annotations.events), annotations.duration, annotations.events)


def as_events(rows: Iterable[Event]) -> list[Event]:
    """The rows of a table without its background, and joined where one label overlaps itself."""
    return join_events(row for row in rows if row.label.lower() != "bckg")


def is_events_table(path: Path, *columns: str) -> bool:
    """Whether a text file has the header of a table of events, with these further columns."""
    try:
        lines = read_lines(path) if path.stat().st_size < _LARGEST_BYTES else []
        return any(
            find_header(lines, _COLUMNS, ["onset", key, *columns]) for key in ("duration", "end")
        )
    except ValueError:
        return False


def record_key(path: Path) -> str:
    """What the names of a recording and of its annotation file share."""
    endings = r"(_i?eeg)?_reviewed_events( ?\(\d+\))?|_i?eeg|_events"
    return re.sub(f"({endings})$", "", path.stem, flags=re.IGNORECASE)


def reviewed_filename(record: str) -> str:
    """What the review page exports: never the name that a user's own annotations would have."""
    return f"{record}{REVIEWED}"


def events_filename(record: str) -> str:
    return re.sub(r"_i?eeg$", "", record) + _EVENTS


def is_annotation_file(path: Path) -> bool:
    """By its name alone; a TUSZ ``.csv`` is known only by the recording beside it."""
    return path.name.lower().endswith((_EVENTS, *TUSZ_ENDINGS[:-1]))


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096).replace(b"\0", b"").lower()


def _read_events_table(
    lines: list[Line], path: Path, record: str | None, levels: Levels
) -> Annotations:
    required = [
        "onset",
        "duration"
        if find_header(lines, _COLUMNS, ["onset", "duration"])
        or not find_header(lines, _COLUMNS, ["onset", "end"])
        else "end",
    ]
    rows = list(read_table(lines, _COLUMNS, required))
    if record is not None:
        rows = [
            (number, row)
            for number, row in rows
            if Path(row.get("file", "").replace("\\", "/")).stem.lower() == record.lower()
        ]
    if rows and "label" not in rows[0][1] and not means_seizure(path.stem):
        fault = "has no column eventType or trial_type that says what each event is"
        if not path.name.startswith(("sub-", "task-")):  # BIDS asks for none
            raise ValueError(f"it {fault}")
        warnings.warn(f"{path.name} {fault}, so all are called 'event'.", stacklevel=2)
    events, length = [], None
    for number, row in rows:
        label, extent = _label_of(row, path, levels), row[required[1]]
        if row.get("length", "").lower() not in _MISSING:
            length = to_number(row["length"], number, "recording's duration")
        matters = means_seizure(label) or may_mean_seizure(label)  # so that it must not be lost
        if row["onset"].lower() in _MISSING and matters:
            raise ValueError(
                f"{label!r} in line {number} has no onset: give it one, or delete the line"
            )
        if row["onset"].lower() in _MISSING:
            warnings.warn(
                f"{path.name}: {label!r} in line {number} has no onset, and is left out.",
                stacklevel=2,
            )
            continue
        onset = stop = to_number(row["onset"], number, "onset")
        if extent.lower() not in _MISSING:
            stop = to_number(extent, number, required[1]) + onset * (required[1] == "duration")
        if stop < onset and not matters:
            warnings.warn(
                f"{path.name}: {label!r} in line {number} ends before it starts, and is left out.",
                stacklevel=2,
            )
        else:
            events.append(checked_event(onset, stop, label, number))
    return Annotations(events, length)


def _label_of(row: Mapping[str, str], path: Path, levels: Levels) -> str:
    if row.get("status") in UNSURE_MARKS:
        return row["status"]
    cells = {key: row[key] for key in ("type", "trial", "code") if key in row}
    explained = {key: levels[key, cell] for key, cell in cells.items() if (key, cell) in levels}
    label = row.get("label", "seizure" if means_seizure(path.stem) else "event")
    # SzCORE's eventType comes first, but a free column of that name must not hide BIDS's own.
    if means_seizure(label) or label.lower() == "bckg":
        return label
    if row.get("trial", "").lower() not in _MISSING:
        label = row["trial"]
    elif label.lower() in _MISSING:  # BIDS allows a trigger's value without a trial_type
        label = row.get("code") or label
    # A number that nothing explains says less than another column's meaning.
    others = list(explained.values()) if label.isdecimal() else []
    own = [meaning for key, meaning in explained.items() if cells[key] == label]
    return next(iter([*own, *others, label]))


def _read_tusz_table(lines: list[Line], start: str) -> Annotations:
    rows = read_table(lines, _TUSZ, list(_TUSZ))
    events = [_spanning(row["start"], row["stop"], row["label"], number) for number, row in rows]
    stated = re.search(r"duration\s*=\s*(\d+(?:\.\d+)?)", start, re.IGNORECASE)
    return Annotations(events, float(stated[1]) if stated else None)


def _read_tse(lines: list[Line]) -> Annotations:
    first = next((n for n, (_, line) in enumerate(lines) if "tse_v1" in line.lower()), None)
    if first is None:
        raise ValueError("it lacks the line 'version = tse_v1.0.0'")
    events = []
    for number, line in lines[first + 1 :]:
        cells = split(line, None)
        if len(cells) not in (3, 4):
            raise ValueError(f"line {number} is not 'start stop label probability'")
        events.append(_spanning(cells[0], cells[1], cells[2], number))
    return Annotations(
        events, max((event.onset + event.duration for event in events), default=None)
    )


def checked_event(start: float, stop: float, label: str, line_number: int) -> Event:
    if stop < start:
        raise ValueError(f"the event in line {line_number} ends before it starts")
    if not label:
        raise ValueError(f"the event in line {line_number} has no label")
    return Event(start, round(stop - start, 9), label)


def _spanning(start: str, stop: str, label: str, line: int) -> Event:
    return checked_event(
        to_number(start, line, "start"), to_number(stop, line, "stop"), label, line
    )


def join_events(events: Iterable[Event]) -> list[Event]:
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: (event.label, event.onset)):
        if (
            joined
            and joined[-1].label == event.label
            and event.onset <= joined[-1].onset + joined[-1].duration
        ):
            earlier = joined.pop()
            event = earlier._replace(
                duration=round(
                    max(earlier.duration, event.onset + event.duration - earlier.onset), 9
                )
            )
        joined.append(event)
    return sorted(joined)
