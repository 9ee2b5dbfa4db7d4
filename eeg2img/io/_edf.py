"""EDF, EDF+ and BDF. edfio decodes them, handed only the data records that are asked for.

Left to itself it loads a BDF whole, maps an EDF into memory, and shortens a truncated file.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.io._edf_records import Records
from eeg2img.io._signal_file import Options, SignalFile, microvolts_in
from eeg2img.io._triggers import holds_codes
from eeg2img.names import normalise
from eeg2img.signals import Picked, Resampled, Samples

_RATES = (1e-3, 1e6)


class _Signals(Samples):
    """Signals of one rate on the real time axis; a gap repeats the last value before it."""

    def __init__(
        self, records: Records, starts: np.ndarray, scales: dict[int, float], per_record: int
    ) -> None:
        self._records, self._scales, self._per_record = records, scales, per_record
        self._starts = np.rint(starts / records.duration * per_record).astype(np.int64)
        self.shape = (len(scales), int(self._starts[-1]) + per_record)

    def read(self, start: int, stop: int) -> np.ndarray:
        first, last = (np.searchsorted(self._starts, (start, stop - 1), "right") - 1).tolist()
        places: slice | np.ndarray = slice(start - self._starts[first], stop - self._starts[first])
        if (
            stop > self._starts[last] + self._per_record
            or (np.diff(self._starts[first : last + 1]) != self._per_record).any()
        ):
            positions = np.arange(start, stop)
            record_of = np.searchsorted(self._starts, positions, "right") - 1
            within = np.minimum(positions - self._starts[record_of], self._per_record - 1)
            places = (record_of - first) * self._per_record + within
        signals, X = (
            self._records.signals(first, last + 1),
            np.empty((self.shape[0], stop - start), np.float32),
        )
        for out, (row, scale) in zip(X, self._scales.items(), strict=True):
            np.multiply(self._values(signals[row])[places], scale, out=out, casting="same_kind")
        return X

    def _values(self, signal: Any) -> np.ndarray:
        return np.asarray(signal.data)


class _Codes(_Signals):
    """A trigger channel. Above its 16 bits of triggers, a BDF's holds the amplifier's own state."""

    def _values(self, signal: Any) -> np.ndarray:
        return signal.digital & 0xFFFF if self._records.is_bdf else np.rint(signal.data)


def read_edf(path: Path, options: Options) -> SignalFile:
    records = Records(path)
    signals = records.signals(0, min(records.count, math.ceil(10 / records.duration), 1000))
    if not signals:
        raise ValueError("it holds annotations, but no signals")
    objections = [_objection(signal, signals[:row]) for row, signal in enumerate(signals)]
    if options.unit and all(objections):  # the user's unit stands in for one that is no voltage
        objections = [None if "no voltage" in str(reason) else reason for reason in objections]
    chosen, left_out = options.choose([signal.label for signal in signals], objections)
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

    notes = list(records.notes)
    if options.unit is None and (
        units := {signals[row].physical_dimension for row in chosen if _is_garbled(signals[row])}
    ):
        notes.append(
            f"the unit {min(units)!r} is garbled, and is taken for microvolts; give unit if not"
        )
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
    codes: dict[str, Samples] = {
        signal.label: _Codes(records, starts, {row: 1.0}, fastest)
        for row, signal in enumerate(signals)
        if holds_codes(signal.label) and signal.samples_per_data_record == fastest
    }
    names = list(chosen.values())
    return SignalFile(
        samples, sfreq, names, left_out, events or None, gaps, notes, records.start, codes=codes
    )


def _objection(signal: Any, earlier: tuple[Any, ...]) -> str | None:
    if not _is_calibrated(signal):
        return "no calibration"
    unit = signal.physical_dimension.strip()
    if unit and microvolts_in(unit) is None and not _is_garbled(signal):
        return f"in the unit {unit}, which is no voltage"
    twins = (other for other in earlier if normalise(other.label) == normalise(signal.label))
    return (
        "a duplicate"
        if any(_is_calibrated(other) and np.array_equal(other.data, signal.data) for other in twins)
        else None
    )


def _is_garbled(signal: Any) -> bool:
    """Whether the unit is what a wrong code page makes of a micro sign before a V."""
    unit = signal.physical_dimension.strip()
    return microvolts_in(unit) is None and bool(re.fullmatch(r"[^A-Za-z0-9]+[Vv]", unit))


def _is_calibrated(signal: Any) -> bool:
    try:
        physical = signal.physical_max - signal.physical_min
        digital = signal.digital_max - signal.digital_min
    except ValueError:
        return False
    return bool(digital > 0 and 0 < abs(physical) < 1e15)
