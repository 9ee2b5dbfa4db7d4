"""EDF, EDF+ and BDF. edfio decodes them, handed only the data records that are asked for.

Left to itself it loads a BDF whole, maps an EDF into memory, and shortens a truncated file.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.data import Picked, Resampled, Samples, normalise
from eeg2img.data.readers._edf_records import Records
from eeg2img.data.readers._signal_file import Options, SignalFile, microvolts_in, reads
from eeg2img.data.readers._triggers import holds_codes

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
        signals = self._records.signals(first, last + 1)
        X = np.empty((self.shape[0], stop - start), np.float32)
        for out, (row, scale) in zip(X, self._scales.items(), strict=True):
            np.multiply(self._values(signals[row])[places], scale, out=out, casting="same_kind")
        return X

    def _values(self, signal: Any) -> np.ndarray:
        return np.asarray(signal.data)


class _Codes(_Signals):
    """A trigger channel. Above its 16 bits of triggers, a BDF's holds the amplifier's own state."""

    def _values(self, signal: Any) -> np.ndarray:
        return signal.digital & 0xFFFF if self._records.is_bdf else np.rint(signal.data)


@reads(".edf", ".bdf", ".rec")
def read_edf(path: Path, options: Options) -> SignalFile:
    records = Records(path)
    signals = records.signals(0, min(records.count, math.ceil(10 / records.duration), 1000))
    if not signals:
        raise ValueError("it holds annotations, but no signals")
    names, left_out = _choose(signals, options)
    chosen = {row: signals[row] for row in names}
    starts, events = records.annotations()
    per_record = _fastest(chosen.values(), records.duration)
    sfreq = options.rate(per_record / records.duration)
    codes: dict[str, Samples] = {
        signal.label: _Codes(records, starts, {row: 1.0}, per_record)
        for row, signal in enumerate(signals)
        if holds_codes(signal.label) and signal.samples_per_data_record == per_record
    }
    by_name = {names[row]: signal for row, signal in chosen.items()}
    return SignalFile(
        _at_one_rate(records, starts, chosen, per_record, options),
        sfreq,
        list(names.values()),
        left_out,
        events=events or None,
        gaps=_gaps(starts, records.duration, sfreq),
        notes=[*records.notes, *_notes(by_name, per_record, options)],
        start=records.start,
        codes=codes,
    )


def _choose(signals: Sequence[Any], options: Options) -> tuple[dict[int, str], dict[str, str]]:
    """As :meth:`Options.choose`, with what the header has against each signal."""
    reasons = [_reason_against(signal, signals[:row]) for row, signal in enumerate(signals)]
    if options.unit and all(reasons):  # the user's unit then stands in for one that is no voltage
        reasons = [
            None if _is_calibrated(signal) and _has_other_unit(signal) else reason
            for signal, reason in zip(signals, reasons, strict=True)
        ]
    names, left_out = options.choose([signal.label for signal in signals], reasons)
    for row, name in names.items():
        if not _is_calibrated(signals[row]):
            raise ValueError(f"the header gives channel {name} no valid calibration")
    return names, left_out


def _fastest(signals: Iterable[Any], record_seconds: float) -> int:
    """The most samples that any of these signals has in a data record."""
    lengths = [signal.samples_per_data_record for signal in signals]
    lowest, highest = min(lengths) / record_seconds, max(lengths) / record_seconds
    if not _RATES[0] < highest < _RATES[1] or max(lengths) > 1000 * min(lengths):
        raise ValueError(f"its header claims rates of {lowest:g} to {highest:g} Hz")
    return int(max(lengths))


def _at_one_rate(
    records: Records, starts: np.ndarray, chosen: Mapping[int, Any], fastest: int, options: Options
) -> Samples:
    """The signals of each rate are read together, and the slower ones resampled."""
    scales_by_length: dict[int, dict[int, float]] = {}
    for row, signal in chosen.items():
        scales = scales_by_length.setdefault(signal.samples_per_data_record, {})
        scales[row] = options.scale(signal.physical_dimension)
    sources: list[Samples] = []
    for length, scales in scales_by_length.items():
        source = _Signals(records, starts, scales, length)
        sources.append(source if length == fastest else Resampled(source, fastest / length))
    order = [row for scales in scales_by_length.values() for row in scales]
    return Picked(sources, [order.index(row) for row in chosen])


def _gaps(starts: np.ndarray, record_seconds: float, sfreq: float) -> list[tuple[float, float]]:
    between = zip((starts[:-1] + record_seconds).tolist(), starts[1:].tolist(), strict=True)
    return [(end, start) for end, start in between if start - end > 1 / sfreq]


def _notes(signals: Mapping[str, Any], fastest: int, options: Options) -> Iterator[str]:
    """What was assumed or changed in the signals that are read, which come by their names."""
    garbled = [signal.physical_dimension for signal in signals.values() if _is_garbled(signal)]
    slower = [name for name in signals if signals[name].samples_per_data_record != fastest]
    unitless = [name for name in signals if not signals[name].physical_dimension.strip()]
    if garbled and options.unit is None:
        yield f"the unit {min(garbled)!r} is garbled, and is taken for microvolts; give unit if not"
    if slower:
        yield f"resampled to the rate of the fastest channel: {', '.join(slower)}"
    if unitless and options.unit is None:
        yield f"no unit is stated, so microvolts are assumed: {', '.join(unitless)}"


def _reason_against(signal: Any, earlier: Sequence[Any]) -> str | None:
    if not _is_calibrated(signal):
        return "no calibration"
    if _has_other_unit(signal):
        return f"in the unit {signal.physical_dimension.strip()}, which is no voltage"
    namesakes = (other for other in earlier if normalise(other.label) == normalise(signal.label))
    if any(
        _is_calibrated(other) and np.array_equal(other.data, signal.data) for other in namesakes
    ):
        return "a duplicate"
    return None


def _has_other_unit(signal: Any) -> bool:
    """Whether it states a unit that is no voltage."""
    unit = signal.physical_dimension.strip()
    return bool(unit) and microvolts_in(unit) is None and not _is_garbled(signal)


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
