"""The data records of an EDF or BDF file, as far as they are whole, and its annotations."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from eeg2img.data import Event, means_seizure
from eeg2img.data.readers._signal_file import MOST_CHANNELS
from eeg2img.data.readers._text import decode

_LONGEST_SECONDS = 60 * 86400
_BYTES_PER_READ = 2**24
_TIMES = re.compile(rb"([+-]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?))?")
# What Cyrillic, Greek or Chinese becomes in a Western code page, where such letters rarely meet.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
_MOST_PADDING_CHECKED = 10**5  # records


class Records:
    """The data records of a file; ``notes`` says what was amiss."""

    def __init__(self, path: Path, needs_length: bool = True) -> None:
        self.path, size = path, path.stat().st_size
        with path.open("rb") as file:
            raw = file.read(256)
            start = _tidied(raw, 0)
            if len(start) < 256 or not start.startswith((b"0 ", b"\xffBIOSEMI")):
                raise ValueError("it does not start with an EDF or BDF header")
            n_signals = _number(start[252:256], "number of signals")
            if not 1 <= n_signals <= MOST_CHANNELS or n_signals % 1:
                raise ValueError(
                    f"its header claims {n_signals:g} signals; up to {MOST_CHANNELS} are read"
                )
            count = int(n_signals)
            raw += file.read(256 * count)
        self._header, self.notes = _tidied(raw, count), list[str]()
        if self._header != raw.replace(b"\0", b" "):
            self.notes.append("its header has decimal commas, which are read as points")
        if len(self._header) < 256 * (count + 1) or _number(start[184:192], "header size") != len(
            self._header
        ):
            raise ValueError("its header is cut short, or misstates its own size")
        fields = [self._header[256 + 216 * count + 8 * n :][:8] for n in range(count)]
        lengths = np.array([_number(field, "samples per record") for field in fields])
        if (lengths < 1).any() or (lengths % 1).any() or (lengths > size).any():
            raise ValueError("its header claims an impossible number of samples per record")
        self.is_bdf, self.discontinuous = start[0] == 255, start[192:197] in (b"EDF+D", b"BDF+D")
        self._ends = np.cumsum(lengths.astype(np.int64)) * (3 if self.is_bdf else 2)
        self.duration = _number(start[244:252], "record duration")
        self.count, spare = divmod(size - len(self._header), int(self._ends[-1]))
        claimed = _number(start[236:244], "number of records")  # -1 while it is being recorded
        if not self.count:
            raise ValueError(
                f"its header claims {claimed:g} data records, but it holds none; it is truncated"
            )
        self._settle_count(claimed, spare)
        if needs_length and not 0 < self.duration * self.count < _LONGEST_SECONDS:
            raise ValueError(f"its header claims a length of {self.duration * self.count:g} s")
        labels = [self._header[256 + 16 * n :][:16].strip() for n in range(count)]
        self._labels = {label.decode("latin-1") for label in labels}
        self._annotation_spans = [
            slice(begin, end)
            for label, begin, end in zip(labels, [0, *self._ends], self._ends, strict=False)
            if label in (b"EDF Annotations", b"BDF Annotations")
        ]

    @property
    def start(self) -> datetime | None:
        try:
            day, month, year, hour, minute, second = map(
                int, re.findall(rb"\d\d", self._header[168:184])
            )
            stated = re.match(rb"Startdate \d\d-[A-Za-z]{3}-(\d{4})", self._header[88:168])
            if stated and int(stated[1]) % 100 == year:  # EDF+ has the century
                year = int(stated[1])
            else:
                year += 1900 if 2000 + year > datetime.now().year + 1 else 2000
            return datetime(year, month, day, hour, minute, second)
        except ValueError:
            return None

    def signals(self, first: int, last: int) -> tuple[Any, ...]:
        """edfio's signals over the records from ``first`` up to ``last``."""
        header = self._header[:236] + f"{last - first:<8}".encode() + self._header[244:]
        reader = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return reader(header + self._bytes(first, last), header_encoding="latin-1").signals

    def annotations(self) -> tuple[np.ndarray, list[Event]]:
        """Each record's start, and the annotations, in seconds from the first sample."""
        starts, events = np.arange(self.count) * self.duration, []
        guessed: list[str] = []
        stamps, step = [], max(1, _BYTES_PER_READ // int(self._ends[-1]))
        for first in range(0, self.count if self._annotation_spans else 0, step):
            block = np.frombuffer(self._bytes(first, min(first + step, self.count)), np.uint8)
            for record in block.reshape(-1, self._ends[-1]):
                text = b"\0".join(record[span].tobytes() for span in self._annotation_spans)
                annotations = list(_annotations_in(text))
                stamps.append(
                    annotations[0][0] if annotations and not annotations[0][2] else math.nan
                )
                events += [Event(*annotation) for annotation in annotations if annotation[2]]
                if _FOREIGN_WORD.search(text):
                    guessed += [label for *_, label in annotations if label.encode() not in text]
        origin = stamps[0] if stamps and not math.isnan(stamps[0]) else 0.0
        if self.discontinuous and stamps:
            starts = np.array(stamps) - origin
            if (
                not (np.diff(starts) > 0.999 * self.duration).all()
                or not starts[-1] < _LONGEST_SECONDS
            ):
                raise ValueError("the times of its data records are missing or out of order")
        garbled = [label for label in guessed if not means_seizure(label)]
        if garbled:
            self.notes.append(
                f"its marks are not in UTF-8, and letters may be garbled, as in {garbled[0]!r}; if "
                "that means a seizure, name it in seizure_labels"
            )
        untied = (
            Event(round(onset - origin, 9), duration, self._untied(label))
            for onset, duration, label in events
        )
        return starts, list(dict.fromkeys(untied))

    def _untied(self, label: str) -> str:
        """EDF+ ties a mark to a channel as in ``spindle@@C3``, and repeats it for each further one."""
        text, tie, channel = label.rpartition("@@")
        return text if tie and channel in self._labels else label

    def _settle_count(self, claimed: float, spare: int) -> None:
        """Keep the whole records, less any at the end that are nothing but zero bytes."""
        held = self.count
        lasts = range(held, max(0, held - _MOST_PADDING_CHECKED), -1)
        self.count = next((n for n in lasts if self._bytes(n - 1, n).strip(b"\0")), held)
        if self.count < held:
            self.notes.append(
                f"its last {held - self.count} data records are padding, and are left out"
            )
        if spare or claimed not in (-1, held, self.count):
            fault = "is cut short" if claimed > held or claimed < 0 else "is longer than it says"
            self.notes.append(
                f"it {fault}: its header claims {claimed:g} data records, but it holds "
                f"{self.count} whole ones, which are read"
            )

    def _bytes(self, first: int, last: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * int(self._ends[-1]))
            content = file.read((last - first) * int(self._ends[-1]))
        if len(content) < (last - first) * self._ends[-1]:
            raise ValueError(f"{self.path} has become shorter since it was opened.")
        return content


def _number(field: bytes, meaning: str) -> float:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"its header has {field.decode('latin-1').strip()!r} for the {meaning}")
    return value


def _annotations_in(text: bytes) -> Iterator[tuple[float, float, str]]:
    """Onset, duration and label; the time of the record itself comes with an empty label."""
    for block in filter(None, text.split(b"\0")):
        *parts, _ = block.split(b"\x14")
        times = None
        for number, part in enumerate(parts):
            # Some exporters leave out the zero byte between a record's time and the next onset.
            if (not number or not parts[number - 1]) and (match := _TIMES.fullmatch(part)):
                times = [float(value.replace(b",", b".")) for value in match.groups(b"0")]
            elif times:
                yield times[0], times[1], decode(part)


def _tidied(header: bytes, count: int) -> bytes:
    """With spaces for zero bytes, and in the numbers points for decimal commas."""
    tidy = bytearray(header.replace(b"\0", b" "))
    for span in (slice(236, 252), slice(256 + 104 * count, 256 + 136 * count)):
        tidy[span] = tidy[span].replace(b",", b".")
    return bytes(tidy)
