"""Finds the files beside and above a recording that say where its seizures are."""

import json
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import paths_below
from eeg2img.data import Event, means_seizure, mentions_seizure
from eeg2img.data.readers._annotations import (
    REVIEWED,
    TUSZ_ENDINGS,
    Annotations,
    checked_event,
    is_annotation_file,
    is_events_table,
    naming,
    read_annotations,
    record_key,
)
from eeg2img.data.readers._table import TEXT_ENDINGS
from eeg2img.data.readers._text import Line, read_lines, read_table, to_number

_OTHER_NOTES = (
    ".xml",
    ".evt",
    ".ann",
    ".lbl",
    ".lbl_bi",
    ".annot",
    ".eannot",
    ".seizures",
)
_ABOUT_LABELS = re.compile(
    r"annot|seiz|label|event|marker|onset|hypno|stag(e|ing)|scoring|anf[aä]ll|crise", re.IGNORECASE
)
_CHANNELS = {"name": ["name"], "type": ["type"], "status": ["status"]}

_CLOCK = re.compile(r"(\d ?\d?)[.:](\d\d)[.:](\d\d)(\s*\(electric)?")
_SKIP, _STARTS, _ENDS, _TEXT = 59, 32, 33, 63  # codes of PhysioNet's annotation format


def find_events(recording: Path) -> list[Event] | None:
    """The events of the first annotation file that covers a recording; warns of any not read."""
    beside = {
        path.name.lower(): path
        for path in sorted(recording.parent.iterdir())
        if not path.name.startswith((".", "~$")) and path != recording
    }
    stem = recording.stem.lower()
    for path in (
        *inherited(recording, "events.tsv")[:1],
        *(beside.get(stem + ending) for ending in TUSZ_ENDINGS[:-1]),
    ):
        if path:
            reviewed = beside.get(stem + REVIEWED)
            if reviewed:
                warnings.warn(
                    f"{reviewed.name} is not read, since the annotations in {path.name} come first. To "
                    "learn from it, give it to 'eeg2img adapt --labels'.",
                    stacklevel=3,
                )
            return list(read_explained(path, recording).rows)
    namesakes = [
        path
        for name, path in beside.items()
        if _is_note(path)
        and (
            path.stem.lower() in (stem, recording.name.lower())
            or (
                re.match(rf"{re.escape(stem)}[-_. ]", name)
                and _ABOUT_LABELS.search(name[len(stem) :])
            )
        )
    ]
    for path in namesakes:
        if path.suffix.lower() in TEXT_ENDINGS and is_events_table(path):
            return list(read_annotations(path).rows)
    events = _from_a_list(recording, beside)
    for path in namesakes if events is None else ():
        if path.suffix.lower() == ".seizures":
            with naming(path):
                return read_physionet_marks(path.read_bytes())
        if recording.suffix.lower() not in TEXT_ENDINGS:
            warn_unread(path)
    return events


def read_explained(path: Path, recording: Path | None = None) -> Annotations:
    """A file of events, in which a code becomes ``meaning/code`` where an ``events.json`` explains it."""
    return read_annotations(path, levels=_levels_for(recording or path))


def _levels_for(recording: Path) -> dict[tuple[str, str], str]:
    """By column and code: BIDS's ``Levels`` explain the values of their own column alone."""
    columns: dict[str, Any] = {}
    for path in reversed(inherited(recording, "events.json")):  # the nearest has the last word
        with naming(path):
            content = json.loads(path.read_text(encoding="utf-8-sig"))
        columns |= content if isinstance(content, dict) else {}
    meanings = {}
    for name, column in (("value", "code"), ("eventType", "type"), ("trial_type", "trial")):
        about = columns.get(name)
        levels = about.get("Levels") if isinstance(about, dict) else None
        for code, level in levels.items() if isinstance(levels, dict) else ():
            meaning = str(level.get("Description", "") if isinstance(level, dict) else level)
            is_hidden_seizure = (
                means_seizure(meaning) and not mentions_seizure(code) and len(code) < 4
            )
            if meaning and (code.isdecimal() or is_hidden_seizure):
                meanings[column, code] = f"{meaning}/{code}"
    return meanings


def unread_notes(folder: Path, recordings: Collection[Path]) -> Iterator[Path]:
    """The files that seem to hold labels, and that :func:`find_events` neither reads nor names."""
    stems = {recording.stem.lower() for recording in recordings}
    homes = {recording.parent for recording in recordings}
    for path in paths_below(folder, "[!.~]*"):
        name = path.name.lower()
        if path in recordings or not _is_note(path) or not _ABOUT_LABELS.search(name):
            continue
        if name.endswith("_events.tsv") and not name.endswith(REVIEWED):
            below = (recording for recording in recordings if recording.is_relative_to(path.parent))
            other_modality = path.parent not in homes and path.parent.parent.name.startswith(
                ("sub-", "ses-")
            )
            read = other_modality or any(
                path.absolute() in map(Path.absolute, inherited(recording, "events.tsv"))
                for recording in below
            )
        else:
            named = any(name[: edge.start()] in stems for edge in re.finditer(r"[-_. ]", name))
            read = path.parent in homes and (named or _is_list(path))
        if not read:
            yield path


def warn_unread(path: Path) -> None:
    warnings.warn(
        f"{path} may hold annotations, but is not read. Save them beside each recording as "
        "NAME_events.tsv, with the columns onset, duration and eventType; or list whole files' "
        "classes in a manifest.csv, with the columns path and label.",
        stacklevel=3,
    )


def inherited(recording: Path, ending: str) -> list[Path]:
    """The BIDS files that apply to a recording, the nearest first: those whose name is part of its own."""
    key = record_key(recording).lower()
    applicable = []
    for level, folder in enumerate(
        recording.absolute().parents[: 4 if key.startswith("sub-") else 1]
    ):
        for path in sorted(folder.iterdir(), key=lambda path: -len(path.name)):
            entities = path.name.lower().removesuffix(f"_{ending}")
            within = key.startswith("sub-") and set(entities.split("_")) <= set(key.split("_"))
            is_for_all = key.startswith("sub-") and path.name == ending
            if is_for_all or (entities != path.name.lower() and (entities == key or within)):
                applicable.append(path if level else recording.with_name(path.name))
        if (folder / "dataset_description.json").exists() or not (
            level == 0 or folder.name.startswith(("sub-", "ses-"))
        ):
            break
    return applicable


def declared_channels(recording: Path) -> dict[str, tuple[str | None, bool]]:
    """From a BIDS ``channels.tsv``: each channel's type, and whether it is marked bad."""
    for path in inherited(recording, "channels.tsv")[:1]:
        with naming(path):
            rows = [row for _, row in read_table(read_lines(path), _CHANNELS, ["name"])]
        return {
            row["name"]: (
                row.get("type", "").replace("n/a", "") or None,
                row.get("status", "").lower() == "bad",
            )
            for row in rows
        }
    return {}


def _is_note(path: Path) -> bool:
    return path.suffix.lower() in TEXT_ENDINGS + _OTHER_NOTES


def _is_list(path: Path) -> bool:
    name = path.name.lower()
    public = re.fullmatch(r".*-summary\.txt|seizures-list.*\.txt|annotations_2017_\w\.csv", name)
    return bool(public) or (
        path.suffix.lower() in TEXT_ENDINGS
        and bool(_ABOUT_LABELS.search(name))
        and not is_annotation_file(path)
        and is_events_table(path, "file")
    )


def _from_a_list(recording: Path, beside: dict[str, Path]) -> list[Event] | None:
    """From a file that covers several recordings."""
    lists = {name: path for name, path in beside.items() if _is_list(path)}
    experts = [path for name, path in lists.items() if name.startswith("annotations_2017")]
    if experts:
        with naming(experts[0]):
            return read_helsinki(experts, recording.stem.lower().removeprefix("eeg"))
    for name, path in lists.items():
        if name.endswith("-summary.txt"):
            with naming(path):
                events = read_summary(read_lines(path)).get(recording.name.lower())
        elif name.startswith("seizures-list"):
            files = [
                recording.name,
                *(
                    sibling.name
                    for sibling in beside.values()
                    if sibling.suffix == recording.suffix
                ),
            ]
            with naming(path):
                listed = read_siena_list(read_lines(path), files)
            if "" in listed:
                warnings.warn(f"{path} lists seizures of a file that is not there.", stacklevel=2)
            events = listed.get(recording.name)
        else:
            events = list(read_annotations(path, recording.stem).rows) or None
        if events is not None:
            return events
    return None


def read_summary(lines: list[Line]) -> dict[str, list[Event]]:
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
            checked_event(start, end, "seizure", number) for (_, start), (number, end) in times
        ]
    return summary


def read_siena_list(lines: list[Line], files: Sequence[str]) -> dict[str, list[Event]]:
    """Each of these files' seizures, from a list that gives clock times.

    The published lists misspell some names, so O counts as 0, and a name may be cut short.
    """
    seizures: dict[str, list[Event]] = {}
    name, origin, start = None, None, None
    for number, line in lines:
        key, _, value = (part.strip() for part in line.lower().partition(":"))
        if key == "file name":
            stem = value.removesuffix(".edf").replace("o", "0")
            spelled = {file: Path(file).stem.lower().replace("o", "0") for file in files}
            matches = [file for file, spelling in spelled.items() if spelling == stem] or [
                file
                for file, spelling in spelled.items()
                if re.fullmatch(rf"{re.escape(stem.rstrip('-'))}-\d+", spelling)
            ]
            name, origin = matches[0] if len(matches) == 1 else "", None
        elif match := re.fullmatch(r"(registration |seizure )?(start|end) time", key):
            times = _CLOCK.findall(value)
            if not times or name is None:
                raise ValueError(
                    f"line {number} has no time such as 10.30.00, or follows no file name"
                )
            hours, minutes, seconds, _ = max(times, key=lambda time: bool(time[3]))
            moment = 3600 * int(hours.replace(" ", "")) + 60 * int(minutes) + int(seconds)
            if match[1] == "registration ":
                origin = moment if match[2] == "start" else origin
            elif match[2] == "start":
                start = moment
            elif origin is None or start is None:
                raise ValueError(
                    f"line {number} ends a seizure without a start, or a registration start"
                )
            elif (moment - start) % 86400 > 43200:
                raise ValueError(f"the seizure in line {number} ends before it starts")
            else:  # the clock may pass midnight
                seizures.setdefault(name, []).append(
                    Event((start - origin) % 86400, (moment - start) % 86400)
                )
                start = None
    return seizures


def read_physionet_marks(content: bytes) -> list[Event]:
    """CHB-MIT's binary ``.seizures`` file."""
    resolution = re.search(rb"time resolution: (\d+)", content)
    if not resolution or not int(resolution[1]):
        raise ValueError("it is not in PhysioNet's annotation format")
    words = np.frombuffer(content[: len(content) // 2 * 2], "<u2").tolist()
    marks, sample = [], 0
    while words and (word := words.pop(0)):
        code, value = divmod(word, 1024)
        if code == _TEXT:
            del words[: (value + 1) // 2]
        elif code == _SKIP and len(words) > 1:
            sample += (words.pop(0) * 65536 + words.pop(0) + 2**31) % 2**32 - 2**31
        elif code < _SKIP:
            sample += value
            if code in (_STARTS, _ENDS):
                marks.append(
                    Event(
                        sample / int(resolution[1]),
                        0,
                        "seizure start" if code == _STARTS else "seizure end",
                    )
                )
    return marks


def read_helsinki(tables: Sequence[Path], number: str) -> list[Event] | None:
    """The seconds that most of the experts marked; each has a table with a column for each file."""
    frames = [pd.read_csv(table, encoding="utf-8-sig") for table in tables]
    if not all(number in frame for frame in frames):
        return None
    marked = pd.concat([frame[number] for frame in frames], axis=1).astype(float).mean(axis=1) > 0.5
    spans = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [Event(start, stop - start) for start, stop in spans.tolist()]
