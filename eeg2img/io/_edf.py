"""EDF, EDF+ and BDF. edfio decodes them, handed only the data records that are asked for.

Left to itself it loads a BDF whole, maps an EDF into memory, and shortens a truncated file.
"""

import math
import re
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from eeg2img.io._signal_file import MOST_CHANNELS, Options, SignalFile, microvolts_in
from eeg2img.signals import Event, Picked, Resampled, Samples, choose_channels, normalise

_LONGEST_SECONDS = 60 * 86400
_RATES = (1e-3, 1e6)
_BYTES_PER_READ = 2**24
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)\x14\x00")


class _Records:
    """The data records of a file whose header agrees with its size."""

    def __init__(self, path: Path) -> None:
        self.path, size = path, path.stat().st_size
        with path.open("rb") as file:
            start = file.read(256)
            if len(start) < 256 or not start.startswith((b"0 ", b"\xffBIOSEMI")):
                raise ValueError("it does not start with an EDF or BDF header")
            n_signals = _number(start[252:256], "number of signals")
            if not 1 <= n_signals <= MOST_CHANNELS or n_signals % 1:
                raise ValueError(
                    f"its header claims {n_signals:g} signals; up to {MOST_CHANNELS} are read"
                )
            count = int(n_signals)
            self._header = start + file.read(256 * count)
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
        if not self.count or (claimed != self.count and (claimed != -1 or spare)):
            raise ValueError(
                f"its header claims {claimed:g} data records, but it holds {self.count}; it is "
                "truncated or damaged"
            )
        if not 0 < self.duration * self.count < _LONGEST_SECONDS:
            raise ValueError(f"its header claims a length of {self.duration * self.count:g} s")
        labels = [self._header[256 + 16 * n :][:16].strip() for n in range(count)]
        self._annotation_spans = [
            slice(begin, end)
            for label, begin, end in zip(labels, [0, *self._ends], self._ends, strict=False)
            if label in (b"EDF Annotations", b"BDF Annotations")
        ]

    def signals(self, first: int, last: int) -> tuple[Any, ...]:
        """edfio's signals over the records from ``first`` up to ``last``."""
        header = self._header[:236] + f"{last - first:<8}".encode() + self._header[244:]
        reader = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return reader(header + self._bytes(first, last), header_encoding="latin-1").signals

    def annotations(self) -> tuple[np.ndarray, list[Event]]:
        """Each record's start, and the annotations, in seconds from the first sample."""
        starts, events = np.arange(self.count) * self.duration, []
        stamps, step = [], max(1, _BYTES_PER_READ // int(self._ends[-1]))
        for first in range(0, self.count if self._annotation_spans else 0, step):
            block = np.frombuffer(self._bytes(first, min(first + step, self.count)), np.uint8)
            for record in block.reshape(-1, self._ends[-1]):
                text = b"\0".join(record[span].tobytes() for span in self._annotation_spans)
                found = _ANNOTATION.findall(text + b"\0")
                stamps.append(
                    float(found[0][0]) if found and not found[0][2].split(b"\x14")[0] else math.nan
                )
                events += [
                    Event(float(onset), float(duration or 0), label.decode(errors="replace"))
                    for onset, duration, labels in found
                    for label in labels.split(b"\x14")
                    if label
                ]
        origin = stamps[0] if stamps and not math.isnan(stamps[0]) else 0.0
        if self.discontinuous and stamps:
            starts = np.array(stamps) - origin
            if (
                not (np.diff(starts) > 0.999 * self.duration).all()
                or not starts[-1] < _LONGEST_SECONDS
            ):
                raise ValueError("the times of its data records are missing or out of order")
        return starts, [event._replace(onset=round(event.onset - origin, 9)) for event in events]

    def _bytes(self, first: int, last: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * int(self._ends[-1]))
            content = file.read((last - first) * int(self._ends[-1]))
        if len(content) < (last - first) * self._ends[-1]:
            raise ValueError(f"{self.path} has become shorter since it was opened.")
        return content


class _Signals(Samples):
    """Signals of one rate on the real time axis; a gap repeats the last value before it."""

    def __init__(
        self, records: _Records, starts: np.ndarray, scales: dict[int, float], per_record: int
    ) -> None:
        self._records, self._scales, self._per_record = records, scales, per_record
        self._starts = np.rint(starts / records.duration * per_record).astype(np.int64)
        self.shape = (len(scales), int(self._starts[-1]) + per_record)

    def read(self, start: int, stop: int) -> np.ndarray:
        positions = np.arange(start, stop)
        record_of = np.searchsorted(self._starts, positions, "right") - 1
        first = int(record_of[0])
        within = np.minimum(positions - self._starts[record_of], self._per_record - 1)
        places = (record_of - first) * self._per_record + within
        signals = self._records.signals(first, int(record_of[-1]) + 1)
        return np.array(
            [signals[row].data[places] * scale for row, scale in self._scales.items()], np.float32
        )


def read_edf(path: Path, options: Options) -> SignalFile:
    records = _Records(path)
    signals = records.signals(0, min(records.count, math.ceil(10 / records.duration), 1000))
    if not signals:
        raise ValueError("it holds annotations, but no signals")
    objections = [_objection(signal, signals[:row]) for row, signal in enumerate(signals)]
    chosen, left_out = choose_channels(
        [signal.label for signal in signals], options.channels, objections
    )
    for row, name in chosen.items():
        if objections[row] == "no calibration":
            raise ValueError(f"the header gives channel {name} no valid calibration")
    starts, events = records.annotations()

    lengths = {row: signals[row].samples_per_data_record for row in chosen}
    fastest = max(lengths.values())
    if not _RATES[0] < fastest / records.duration < _RATES[1] or fastest > 1000 * min(
        lengths.values()
    ):
        raise ValueError(
            f"its header claims rates of {min(lengths.values()) / records.duration:g} to "
            f"{fastest / records.duration:g} Hz"
        )
    sources: list[Samples] = []
    order: list[int] = []
    for length in set(lengths.values()):
        rows = [row for row in chosen if lengths[row] == length]
        source = _Signals(
            records,
            starts,
            {row: options.scale(signals[row].physical_dimension) for row in rows},
            length,
        )
        sources.append(source if length == fastest else Resampled(source, fastest / length))
        order += rows

    notes = []
    if slower := [name for row, name in chosen.items() if lengths[row] != fastest]:
        notes.append(f"resampled to the rate of the fastest channel: {', '.join(slower)}")
    if options.unit is None and (
        blank := [
            name for row, name in chosen.items() if not signals[row].physical_dimension.strip()
        ]
    ):
        notes.append(f"no unit is stated, so microvolts are assumed: {', '.join(blank)}")
    ends, sfreq = starts[:-1] + records.duration, options.rate(fastest / records.duration)
    gaps = [
        (float(end), float(start))
        for end, start in zip(ends, starts[1:], strict=True)
        if start - end > 1 / sfreq
    ]
    samples = Picked(sources, [order.index(row) for row in chosen])
    return SignalFile(samples, sfreq, list(chosen.values()), left_out, events or None, gaps, notes)


def _objection(signal: Any, earlier: tuple[Any, ...]) -> str | None:
    if not _is_calibrated(signal):
        return "no calibration"
    if signal.physical_dimension.strip() and microvolts_in(signal.physical_dimension) is None:
        return f"in {signal.physical_dimension.strip()}, which is no voltage"
    twins = (other for other in earlier if normalise(other.label) == normalise(signal.label))
    return (
        "a duplicate"
        if any(_is_calibrated(other) and np.array_equal(other.data, signal.data) for other in twins)
        else None
    )


def _is_calibrated(signal: Any) -> bool:
    try:
        physical = signal.physical_max - signal.physical_min
        digital = signal.digital_max - signal.digital_min
    except ValueError:
        return False
    return bool(digital > 0 and 0 < abs(physical) < 1e15)


def _number(field: bytes, meaning: str) -> float:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"its header has {field.decode('latin-1').strip()!r} for the {meaning}")
    return value
