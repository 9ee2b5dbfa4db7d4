"""Finds the files beside and above a recording that say where its seizures are."""

import json
import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from eeg2img.io._annotations import (
    REVIEWED,
    TUSZ_ENDINGS,
    Annotations,
    is_annotation_file,
    is_events_table,
    naming,
    read_annotations,
    record_key,
)
from eeg2img.io._seizure_lists import (
    read_helsinki,
    read_physionet_marks,
    read_siena_list,
    read_summary,
)
from eeg2img.io._text import read_lines, read_table
from eeg2img.signals import Event, means_seizure, mentions_seizure
from eeg2img.support import paths_below

_TEXTS = (".csv", ".tsv", ".txt")
_OTHER_NOTES = (
    ".xlsx",
    ".xls",
    ".ods",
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
        if path.suffix.lower() in _TEXTS and is_events_table(path):
            return list(read_annotations(path).rows)
    events = _from_a_list(recording, beside)
    for path in namesakes if events is None else ():
        if path.suffix.lower() == ".seizures":
            with naming(path):
                return read_physionet_marks(path.read_bytes())
        if recording.suffix.lower() not in _TEXTS:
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
        "NAME_events.tsv, with the columns onset, duration and eventType.",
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
    return path.suffix.lower() in _TEXTS + _OTHER_NOTES


def _is_list(path: Path) -> bool:
    name = path.name.lower()
    public = re.fullmatch(r".*-summary\.txt|seizures-list.*\.txt|annotations_2017_\w\.csv", name)
    return bool(public) or (
        path.suffix.lower() in _TEXTS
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
