"""Columns of numbers as channels: those of a text file, or of a DataFrame."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from eeg2img._utils import import_extra
from eeg2img.data import LABEL_COLUMN, InMemory, Samples, electrodes, normalise
from eeg2img.data.readers._content import CODES, notes_on_signals, reasons_in_values
from eeg2img.data.readers._signal_file import (
    MOST_CHANNELS,
    CutWindows,
    Options,
    SignalFile,
    microvolts_in,
    reads,
)
from eeg2img.data.readers._triggers import holds_codes, marks_in_words

_TIME = re.compile(
    r"(elapsed[ _]?)?(t|times?|time[ _]?stamps?|zeit|temps|tiempo|seconds?|secs?|s|ms)",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"|index|n|samples?([ _]?(index|number|no))?|unnamed: 0", re.IGNORECASE)
_SECONDS = {**dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0), "ms": 1e-3, "us": 1e-6}
_UNIT_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[_ /](ms|s|sec|[uµμm]V))")
_SLOWEST_EEG_HZ = 20
_SHORTEST_WINDOW = 16
_ROWS_JUDGED_TOGETHER, _MOST_ODD_BLOCKS = 500, 0.1  # an artefact may sway a few


class Columns(NamedTuple):
    values: np.ndarray  # (rows, columns)
    names: list[str]
    units: list[str]
    line_numbers: Sequence[int]
    texts: dict[str, list[str]]  # the columns without numbers
    rate: float | None = None  # where a title states it


def read_frame(frame: pd.DataFrame, options: Options) -> SignalFile | CutWindows:
    """A DataFrame with a column for each channel; its index may be a clock."""
    if not isinstance(frame.index, pd.MultiIndex) and frame.index.dtype.kind in "fmM":
        frame = frame.rename_axis(frame.index.name or "time").reset_index()
    numbers: dict[str | int, np.ndarray] = {}
    texts = {}
    for name, cells in frame.items():
        column = _as_numbers(cells) if cells.dtype.kind == "O" else cells
        if column.dtype.kind == "m":
            numbers["time (s)"] = column.dt.total_seconds().to_numpy()
        elif column.dtype.kind in "fiub":
            numbers[name if isinstance(name, str) else len(numbers)] = column.to_numpy(
                float, na_value=np.nan
            )
        else:
            texts[str(name)] = column.astype(str).tolist()
    if not numbers:
        raise ValueError("it has no column of numbers")
    if len(numbers) + len(texts) < frame.shape[1]:
        raise ValueError("two of its columns have one name")
    titles = [name_and_unit(name) if isinstance(name, str) else ("", "") for name in numbers]
    names, units = [name for name, _ in titles], [unit for _, unit in titles]
    values = np.column_stack(list(numbers.values()))
    return from_columns(Columns(values, names, units, range(1, len(values) + 1), texts), options)


@reads(".parquet")
def read_parquet(path: Path, options: Options) -> SignalFile | CutWindows:
    import_extra("pyarrow", "parquet", "Parquet files")
    return read_frame(pd.read_parquet(path), options)


def _as_numbers(cells: pd.Series) -> pd.Series:
    """One word makes pandas keep a whole column as text. A column of words stays as it is."""
    numbers = pd.to_numeric(cells.astype(object), errors="coerce")
    words = cells[numbers.isna() & cells.notna()]
    if 2 * numbers.notna().sum() <= len(cells) or (len(words) and holds_codes(str(cells.name))):
        return cells
    if len(words):
        raise ValueError(
            f"row {words.index[0]} of {cells.name} has {words.iloc[0]!r}, which is no plain number. If it "
            "stands for a lost sample, make it NaN, as pandas.to_numeric does with errors='coerce'"
        )
    return numbers


def from_columns(columns: Columns, options: Options) -> SignalFile | CutWindows:
    """Time runs down the rows, unless each is a window."""
    columns = _without_spacers(columns)
    return _as_windows(columns, options) or _as_recording(columns, options)


def _as_recording(columns: Columns, options: Options) -> SignalFile:
    values, names, units, line_numbers, texts, stated = columns
    if values.shape[1] > MOST_CHANNELS or values.shape[1] >= len(values):
        raise ValueError(
            f"it has {len(values)} rows of {values.shape[1]} values: time must run down the rows"
        )
    clocks = [n for n, name in enumerate(names) if _is_clock(name, values[:, n], n, len(names))]
    rates = [_rate(values[:, n], names[n], units[n], line_numbers) for n in clocks if not stated]
    notes: list[str] = []
    rates += [_rate_of_dates(cells, notes) for cells in texts.values()]
    sfreq = options.rate(stated or next(filter(None, rates), None))
    rest = [column for column in range(len(names)) if column not in clocks]
    labels = [names[column] or f"ch{number}" for number, column in enumerate(rest, start=1)]
    chosen, left_out = options.choose(labels, reasons_in_values(values.T[rest], labels))
    data = np.array(
        [values[:, rest[row]] * options.scale(units[rest[row]]) for row in chosen], np.float32
    )
    left_out |= {name: "no numbers" for name in texts if name}
    codes: dict[str, Samples] = {
        label: InMemory(values[None, :, column])
        for label, column in zip(labels, rest, strict=True)
        if label in left_out
        and (holds_codes(label) or (left_out[label] == CODES and not names[column]))
    }
    marks = [
        mark
        for name, cells in texts.items()
        if holds_codes(name)
        for mark in marks_in_words(cells, sfreq)
    ]
    kept, notes = list(chosen.values()), notes + notes_on_signals(left_out)
    return SignalFile(
        InMemory(data),
        sfreq,
        kept,
        left_out,
        notes=notes,
        may_hold_nan=True,
        codes=codes,
        marks=marks,
    )


def _without_spacers(columns: Columns) -> Columns:
    """Where a clock runs on unbroken across an empty row, that row only makes room for the eye."""
    values, names = columns.values, columns.names
    is_kept = ~np.isnan(values).all(axis=1)
    if is_kept.all() or is_kept.sum() < 2:
        return columns
    if not any(_is_clock(name, values[is_kept, n], n, len(names)) for n, name in enumerate(names)):
        return columns
    texts = {
        name: np.array(cells)[is_kept].tolist() if len(cells) == len(values) else cells
        for name, cells in columns.texts.items()
    }
    return columns._replace(
        texts=texts,
        values=values[is_kept],
        line_numbers=np.array(columns.line_numbers)[is_kept].tolist(),
    )


def name_and_unit(title: str) -> tuple[str, str]:
    match = _UNIT_IN_NAME.fullmatch(title)
    unit = (match[2] or match[3] or "") if match else ""
    return (match[1], unit) if match and is_unit(unit) else (title, "")


def is_unit(text: str) -> bool:
    return text.lower() in _SECONDS or microvolts_in(text) is not None


def _as_windows(columns: Columns, options: Options) -> CutWindows | None:
    """The table's rows with their labels, if each is a window."""
    values, names = columns.values, columns.names
    label_columns = [n for n, name in enumerate(names) if LABEL_COLUMN.fullmatch(name)]
    first = int(_is_clock(names[0], values[:, 0], 0, len(names)))
    X = np.delete(values, [*range(first), *label_columns], axis=1)
    if X.shape[1] < _SHORTEST_WINDOW or len(X) < 3:
        return None
    if not label_columns and reasons_in_values(X.T)[-1] == CODES:
        label_columns, X = [len(names) - 1], X[:, :-1]
    if any(electrodes(normalise(name)) for name in names):
        return None
    if not _time_runs_across(X, names[first : first + X.shape[1]], bool(label_columns)):
        return None

    what = f"each row seems to be a window of {X.shape[1]} samples, so it is not one recording"
    sfreq = columns.rate or options.sfreq
    if not sfreq:
        raise ValueError(f"{what}; give sfreq (--sfreq) to eeg2img.load")
    rows = (X * options.scale()).astype(np.float32)[:, None]
    windows = [SignalFile(InMemory(row), sfreq, ["ch1"], {}) for row in rows]
    return CutWindows(
        list(zip(_row_labels(columns, label_columns), windows, strict=True)),
        f"{what}: give it to eeg2img.load, or transpose it if the rows are channels",
    )


def _time_runs_across(X: np.ndarray, names: Sequence[str], has_labels: bool) -> bool:
    """EEG changes little from one sample to the next, which shows the way that time runs."""
    if has_labels and len(X) <= X.shape[1]:
        return True
    is_as_in_uci = has_labels and all(re.fullmatch(r"[XV]\d+", name) for name in names)

    def runs_across(block: np.ndarray) -> bool:
        centred = block - block.mean(axis=0)
        across, down = (np.mean(np.diff(centred, axis=axis) ** 2) for axis in (1, 0))
        rows_are_unrelated = down > centred.var() and len(block) > 2 * _SHORTEST_WINDOW
        return bool(rows_are_unrelated and (across < down / 2 or is_as_in_uci))

    blocks = np.array_split(X, max(1, len(X) // _ROWS_JUDGED_TOGETHER))
    verdicts = [runs_across(block) for block in blocks if np.isfinite(block).all() and block.std()]
    share = np.mean(verdicts or 0)
    if _MOST_ODD_BLOCKS < share < 1 - _MOST_ODD_BLOCKS:
        raise ValueError(
            f"time seems to run across {share:.0%} of its rows, and down the others. Save the parts as "
            "files of their own, or name the columns after their electrodes if they are channels"
        )
    return bool(share > 0.5)


def _row_labels(columns: Columns, label_columns: Sequence[int]) -> Sequence[str | None]:
    if label_columns:
        return [f"{value:g}" for value in columns.values[:, label_columns[0]]]
    in_words = [cells for name, cells in columns.texts.items() if LABEL_COLUMN.fullmatch(name)]
    return in_words[0] if in_words else [None] * len(columns.values)


def _rate_of_dates(cells: list[str], notes: list[str]) -> float | None:
    """The rate that a column of clock times implies. Those of a wireless link are too uneven."""
    matches = [re.search(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)", cell) for cell in cells]
    parts = [
        [float(part.replace(",", ".")) for part in match.groups()] for match in matches if match
    ]
    if len(parts) < max(3, len(cells)):
        return None
    times = np.unwrap(np.array(parts) @ [3600, 60, 1], period=86400)
    try:
        return _rate((times - times[0]).round(9), "", "s", range(len(times)))
    except ValueError:
        pause = np.diff(times).max()
        if pause > 1.5:
            notes.append(
                f"its clock jumps by up to {pause:.1f} s, but the rows are taken as evenly spaced"
            )
        return None


def _is_clock(name: str, values: np.ndarray, column: int, width: int) -> bool:
    """Whether a column holds times or sample numbers."""
    rises = bool((np.diff(values) >= 0).all() and values[-1] > values[0])
    if _TIME.fullmatch(name) and (rises or len(name) > 2):
        return True
    return rises and width > 1 and bool(_COUNTER.fullmatch(name)) and (column == 0 or bool(name))


def _rate(times: np.ndarray, name: str, unit: str, line_numbers: Sequence[int]) -> float | None:
    """The rate that a clock column implies, if its unit is stated or can only be seconds."""
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    exact = (digits for digits in range(10) if np.allclose(times, times.round(digits), 0, 1e-11))
    resolution = 10.0 ** -next(exact, math.inf)
    tolerance = max(step / 2, 1.01 * resolution if resolution < step else 0)
    uneven = (np.abs(steps - step) > tolerance) | np.isnan(steps)
    if not step > 0 or uneven.any():
        oddest = int(np.abs(steps - np.nanmedian(steps)).argmax())  # a pause stretches the mean
        raise ValueError(f"the times are not evenly spaced at line {line_numbers[oddest + 1]}")
    seconds = _SECONDS.get(unit.lower()) or _SECONDS.get(name.lower())
    if seconds is None and 1 / step < _SLOWEST_EEG_HZ:
        return None
    rate = 1 / (step * (seconds or 1))
    # Rounded times give a slightly wrong rate; take the simplest that they allow.
    slack = max(resolution / (times[-1] - times[0]), 1e-9)
    rounded = (round(rate, digits) for digits in range(4))
    return next((simple for simple in rounded if abs(simple / rate - 1) <= slack), float(rate))
