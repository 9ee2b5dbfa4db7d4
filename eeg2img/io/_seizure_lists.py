"""The lists in which public corpora keep their seizures: CHB-MIT, Siena and Helsinki."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from eeg2img.io._annotations import checked_event
from eeg2img.io._text import Line, to_number
from eeg2img.signals import Event

_CLOCK = re.compile(r"(\d ?\d?)[.:](\d\d)[.:](\d\d)(\s*\(electric)?")
_SKIP, _STARTS, _ENDS, _TEXT = 59, 32, 33, 63  # codes of PhysioNet's annotation format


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
