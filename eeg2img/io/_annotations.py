"""Annotation files: BIDS and SzCORE ``events.tsv``, TUSZ's formats, and CHB-MIT summaries."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from eeg2img.io._text import Line, read_lines, read_table, split, to_number
from eeg2img.signals import Event

_BIDS = {
    "onset": ["onset"],
    "duration": ["duration"],
    "label": ["eventtype", "trialtype", "label", "description", "value"],
    "length": ["recordingduration"],
}
_TUSZ = {"start": ["starttime"], "stop": ["stoptime"], "label": ["label"]}
_TUSZ_ENDINGS = (".csv_bi", ".tse_bi", ".tse", ".csv")
_EVENTS = "_events.tsv"
_MISSING = ("", "n/a", "na", "nan")


class Annotations(NamedTuple):
    events: list[Event]
    duration: float | None  # of the recording, where the file states it


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of what a reader says is wrong with it."""
    try:
        yield
    except ValueError as error:
        raise type(error)(f"Cannot read {path}: {str(error).rstrip('.')}.") from error


def read_events(path: str | Path) -> list[Event]:
    """The events of an ``events.tsv``, or of TUSZ's ``.csv``, ``.csv_bi``, ``.tse`` or ``.tse_bi``.

    Background rows are left out, and overlapping events with one label are joined.
    """
    return read_annotations(Path(path)).events


def read_annotations(path: Path) -> Annotations:
    with naming(path):
        if not (lines := read_lines(path)):
            raise ValueError("it is empty")
        if path.suffix.lower() in (".tse", ".tse_bi"):
            events, duration = _read_tse(lines)
        elif any("start_time" in line.lower().replace(" ", "_") for _, line in lines[:20]):
            events, duration = _read_tusz_table(lines, _start_of(path).decode("latin-1"))
        else:
            events, duration = _read_bids(lines)
    return Annotations(_join(event for event in events if event.label.lower() != "bckg"), duration)


def record_key(path: Path) -> str:
    """What the names of a recording and of its annotation file share."""
    return re.sub(r"_(i?eeg|events)$", "", path.stem, flags=re.IGNORECASE)


def events_filename(record: str) -> str:
    return re.sub(r"_i?eeg$", "", record) + _EVENTS


def is_annotation_file(path: Path) -> bool:
    """By its name alone; a TUSZ ``.csv`` is known only by the recording beside it."""
    return path.name.lower().endswith((_EVENTS, *_TUSZ_ENDINGS[:-1]))


def find_events(recording: Path) -> list[Event] | None:
    """The events in the annotation file beside a recording, or in a CHB-MIT summary there."""
    beside = {path.name.lower(): path for path in recording.parent.iterdir()}
    tusz = _TUSZ_ENDINGS if recording.suffix.lower() == ".edf" else _TUSZ_ENDINGS[:-1]
    for name in (record_key(recording) + _EVENTS, *(recording.stem + ending for ending in tusz)):
        if (path := beside.get(name.lower())) and (
            not name.endswith(".csv") or b"start_time" in _start_of(path)
        ):
            return read_events(path)
    for name, path in sorted(beside.items()):
        if name.endswith("-summary.txt") and not name.startswith("."):
            with naming(path):
                if (
                    events := _read_summary(read_lines(path)).get(recording.name.lower())
                ) is not None:
                    return events
    return None


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096).replace(b"\0", b"").lower()


def _read_bids(lines: list[Line]) -> Annotations:
    events, length = [], None
    for number, row in read_table(lines, _BIDS, ["onset", "duration"]):
        if "label" not in row:
            raise ValueError(
                "it has no column eventType or trial_type that says what each event is"
            )
        onset = to_number(row["onset"], number, "onset")
        duration = (
            0.0
            if row["duration"].lower() in _MISSING
            else to_number(row["duration"], number, "duration")
        )
        events.append(_event(onset, onset + duration, row["label"], number))
        if row.get("length", "").lower() not in _MISSING:
            length = to_number(row["length"], number, "recording's duration")
    return Annotations(events, length)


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
        if len(cells := split(line, None)) not in (3, 4):
            raise ValueError(f"line {number} is not 'start stop label probability'")
        events.append(_spanning(cells[0], cells[1], cells[2], number))
    return Annotations(
        events, max((event.onset + event.duration for event in events), default=None)
    )


def _read_summary(lines: list[Line]) -> dict[str, list[Event]]:
    """Each listed file's seizures, by its name in lower case."""
    entries: dict[str, dict[str, list[tuple[int, float]]]] = {}
    entry: dict[str, list[tuple[int, float]]] = {"count": [], "start": [], "end": []}
    for number, line in lines:
        key, _, value = (" ".join(part.split()) for part in line.lower().partition(":"))
        if key == "file name":
            entry = entries[value] = {"count": [], "start": [], "end": []}
        elif match := re.fullmatch(
            r"seizure(?: \d+)? (start|end) time|number of seizures in file", key
        ):
            entry[match[1] or "count"].append(
                (number, to_number(value.removesuffix("seconds").strip(), number, key))
            )
    if not entries:
        raise ValueError("it has no line 'File Name:', as a CHB-MIT summary does")
    summary = {}
    for name, entry in entries.items():
        if [count for _, count in entry["count"]] != [len(entry["start"])] or len(
            entry["start"]
        ) != len(entry["end"]):
            raise ValueError(
                f"the number of seizures of {name} does not match its start and end times"
            )
        times = zip(entry["start"], entry["end"], strict=True)
        summary[name] = [
            _event(start, end, "seizure", number) for (_, start), (number, end) in times
        ]
    return summary


def _event(start: float, stop: float, label: str, line_number: int) -> Event:
    if stop < start:
        raise ValueError(f"the event in line {line_number} ends before it starts")
    if not label:
        raise ValueError(f"the event in line {line_number} has no label")
    return Event(start, round(stop - start, 9), label)


def _spanning(start: str, stop: str, label: str, line: int) -> Event:
    return _event(to_number(start, line, "start"), to_number(stop, line, "stop"), label, line)


def _join(events: Iterable[Event]) -> list[Event]:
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
