"""Text, CSV, TSV and workbooks with a column for each channel."""

import math
import re
import string
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg2img.data import default_channels
from eeg2img.data.readers._columns import Columns, from_columns, is_unit, name_and_unit
from eeg2img.data.readers._signal_file import CutWindows, Options, SignalFile, reads
from eeg2img.data.readers._text import DELIMITERS, NUMBER, WORKBOOK_ENDINGS, Line, read_lines, split
from eeg2img.data.readers._triggers import holds_codes

TEXT_ENDINGS = (".txt", ".csv", ".tsv", *WORKBOOK_ENDINGS)
_TITLE_LINES, _SAMPLED_LINES = 200, 2000


_LOST = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_DATA_CELL = re.compile(r"-\d+|[-+]?\d*[.,]\d+|[-+]?inf|n/a|#\S+[!?]", re.IGNORECASE)

_MOST_LINES = 200
_RATE = re.compile(
    r"sampl\w*[ _]?(?:rate|freq\w*)[^\d\n]{0,9}(\d+(?:[.,]\d+)?)\s*(k?)(?:hz)?[\s,;]*$",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:interval=\s*)?(\d+(?:[.,]\d+)?)\s*(ms|s)(?:ec/sample)?\s*", re.IGNORECASE
)


class Preamble(NamedTuple):
    rate: float | None = None
    names: Sequence[str] = ()
    units: Sequence[str] = ()

    def columns(self, width: int) -> tuple[list[str], list[str]]:
        """The name and the unit of each column, of which the first may be a clock."""
        if self.names == ["OpenBCI"]:
            n_eeg = max((n for n in (4, 8, 16) if n < width), default=width - 1)
            extra = [f"Accel or clock {n + 1}" for n in range(width - 1 - n_eeg)]
            return ["Sample counter", *default_channels(n_eeg), *extra], [""] * width
        has_clock = width == len(self.names) + 1
        if not has_clock and width != len(self.names):
            raise ValueError(
                f"its titles name {len(self.names)} channels, but it has {width} columns"
            )
        units = [*self.units, *[""] * len(self.names)][: len(self.names)]
        if has_clock:
            return ["time", *self.names], ["s", *units]
        return list(self.names), units


class NoNumbersError(ValueError):
    """The file is prose, such as notes beside the recordings."""


@reads(*TEXT_ENDINGS)
def read_table_file(path: Path, options: Options) -> SignalFile | CutWindows:
    empty_rows: list[int] = []
    lines = read_lines(path, empty_rows)
    if not lines:
        raise ValueError("it is empty")
    preamble, lines = read_preamble(lines)
    if not lines:
        raise NoNumbersError("it has no rows of numbers")
    delimiter = _delimiter(lines)
    lines, delimiter, wordy = _without_text_columns(lines, delimiter)
    starts = (
        n
        for n, (_, line) in enumerate(lines[:_TITLE_LINES])
        if _is_data(cells := split(line, delimiter)) and not _numbers_columns(cells)
    )
    first = next(starts, None)
    if first is None:
        raise NoNumbersError("it has no rows of numbers")
    above = [split(line, delimiter) for _, line in lines[:first]]
    if delimiter == "," and _has_one_column_with_decimal_commas(lines[first:], above):
        delimiter, above = ";", [split(line, ";") for _, line in lines[:first]]
    values = _numbers(lines[first:], delimiter)
    if not above and _counts_columns(values):
        values = values[1:]
    names, units = _header(above, values.shape[1], lines[first - 1][0])

    if preamble.names:
        names, units = preamble.columns(values.shape[1])
    numbers = [number for number, _ in lines[-len(values) :]]
    texts = {name: cells[-len(values) :] for name, cells in wordy.items()}
    lost = [number for number in empty_rows if numbers[0] < number < numbers[-1]]
    if lost:
        places = np.searchsorted(numbers, lost)
        values = np.insert(values, places, math.nan, axis=0)
        for name in filter(holds_codes, texts):
            texts[name] = np.insert(texts[name], places, "").tolist()
        numbers = sorted([*numbers, *lost])
    return from_columns(Columns(values, names, units, numbers, texts, preamble.rate), options)


def _delimiter(lines: Sequence[Line]) -> str | None:
    """Judged by lines from the middle, below any titles."""
    middle = [re.sub(r'"[^"]*"', "0", line).strip(" ") for _, line in lines[len(lines) // 2 :][:20]]
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in line for line in middle) > len(middle):
            spaced = all(re.search(r"\d +[-+]?\d+(?![\d:])", line) for line in middle)
            return None if delimiter == "," and spaced else delimiter
    return None if all(len(line.split()) > 1 for line in middle) else ","


def _without_text_columns(
    lines: list[Line], delimiter: str | None
) -> tuple[list[Line], str | None, dict[str, list[str]]]:
    """Drop columns of notes or dates, which have no digit-only cell in lines from all over the file."""
    body = lines[min(_TITLE_LINES, len(lines) // 2) :]
    rows = [split(line, delimiter) for _, line in body[:: max(1, len(body) // _SAMPLED_LINES)]]
    columns = list(zip(*rows, strict=False))
    wordy = [
        n
        for n, cells in enumerate(columns)
        if not any(re.fullmatch(r"[-+(]?[\d.,' ]+\)?([eE][-+]?\d+)?", cell) for cell in cells)
    ]
    if len(wordy) in (0, len(columns)):
        return lines, delimiter, {}
    rows = [split(line, delimiter) for _, line in lines]
    table = [
        (number, cells)
        for (number, _), cells in zip(lines, rows, strict=True)
        if not _is_note(cells, wordy)
    ]
    width = len(columns)
    if any(len(cells) == width + 1 and _is_note(cells, wordy) for cells in rows):
        wordy, width = [*wordy, width], width + 1  # the rows of samples end before the notes
    header = next((cells for _, cells in table if len(cells) == width), [""] * width)
    texts = {
        header[n] if not _is_data(header) else "": [(cells[n:] or [""])[0] for _, cells in table]
        for n in wordy
    }
    kept = [
        (number, "\t".join(cell for n, cell in enumerate(cells) if n not in wordy))
        for number, cells in table
    ]
    return kept, "\t", texts


def _is_note(cells: Sequence[str], wordy: Sequence[int]) -> bool:
    """A row that holds no sample, but a remark in its last column, such as a headband's "blink"."""
    *others, last = cells
    blank = not any(cell for n, cell in enumerate(others) if n not in wordy)
    return blank and len(others) > 2 and last[:1] in "/" + string.ascii_letters and len(last) > 3


def _is_data(cells: Sequence[str]) -> bool:
    """Mostly numbers, so that a first row with one bad cell is reported and not taken for a title."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * sum(
        bool(NUMBER.fullmatch(cell)) or cell.lower() in ("nan", "na", "n/a", "null")
        for cell in filled
    ) > len(filled)


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Whether this is pandas's header 0, 1, 2, beside a label's name or the index's empty one."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    return len(cells) > len(numbers) > 2 and numbers == list(map(str, range(len(numbers))))


def _has_one_column_with_decimal_commas(
    lines: Sequence[Line], above: Sequence[Sequence[str]]
) -> bool:
    texts = [line.strip() for _, line in lines[:_SAMPLED_LINES]]
    if not all(re.fullmatch(r"-?\d+(,\d+)?", text) for text in texts) or not any(
        "," in text for text in texts
    ):
        return False
    if above and len(above[-1]) == 2 and all(above[-1]):
        return False
    # Whole numbers are not written with leading zeros, nor as minus zero.
    if any(re.search(r",0\d|^-0,", text) for text in texts):
        return True
    raise ValueError(
        f"line {lines[0][0]}, {texts[0]!r}, may be two channels or one with a decimal comma: "
        "add a header with both names, or use decimal points"
    )


def _numbers(lines: Sequence[Line], delimiter: str | None) -> np.ndarray:
    # The first row may itself end in lost samples.
    first_rows = [split(line, delimiter) for _, line in lines[:_TITLE_LINES]]
    width = 1 + max(
        n for cells in first_rows for n, cell in enumerate(cells[: len(first_rows[0])]) if cell
    )
    _refuse_thousands(lines, delimiter)
    values = np.empty((len(lines), width))
    for row, (number, line) in zip(values, lines, strict=True):
        cells = split(line, delimiter)
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"line {number} has {sum(map(bool, cells))} values, but line {lines[0][0]} has {width}"
            )
        try:
            row[:] = [
                math.nan
                if cell.lower() in _LOST
                else float(cell.replace(",", ".").replace("_", "?"))
                for cell in cells[:width]
            ]
        except ValueError:
            row[:] = math.inf
        if (np.abs(row) >= 1e30).any():
            others = (cell for cell in cells[:width] if cell.lower() not in _LOST)
            bad = next((cell for cell in others if not NUMBER.fullmatch(cell)), line)
            raise ValueError(f"line {number} has {bad[:40]!r}, which is no plain number")
    return values


def _refuse_thousands(lines: Sequence[Line], delimiter: str | None) -> None:
    """A column in which a mark comes only before three digits, and small numbers have none."""
    rows = [split(line, delimiter) for _, line in lines[:: max(1, len(lines) // _SAMPLED_LINES)]]
    for cells in zip(*rows, strict=False):
        column = [cell for cell in cells if cell.lower() not in _LOST]
        marked = [cell for cell in column if "," in cell or "." in cell]
        if 0 < len(marked) < len(column) and all(
            re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked
        ):
            raise ValueError(
                f"{marked[0]!r} may hold a thousands separator: save the numbers without any"
            )


def _counts_columns(values: np.ndarray) -> bool:
    """Whether the first row is the header 0, 1, 2 or 1, 2, 3 that pandas and others write."""
    first, width = values[0], values.shape[1]
    counting = first[0] in (0, 1) and (np.diff(first) == 1).all()
    if not counting or width == 1 or len(values) < 2:
        return False
    low, high = np.fmin.reduce(values[1:]), np.fmax.reduce(values[1:])
    is_no_sample = (values[1:] % 1).any() or ((first < low) | (first > high)).any()
    if width > 3 or is_no_sample:
        return True
    if first.tolist() == [0, 1, 2]:
        raise ValueError("its first line, 0, 1, 2, may be a header or a sample: name the channels")
    return False


def _header(above: list[list[str]], width: int, line_number: int) -> tuple[list[str], list[str]]:
    """Names and units, from the lines just above the numbers; anything else is a title."""
    units = [""] * width
    if len(above) > 1 and all(
        not cell.strip("-") or is_unit(cell.strip("()[]")) for cell in above[-1]
    ):
        units = [cell.strip("()[]") for cell in (above.pop() + units)[:width]]
    cells = above[-1] if above else []
    if len(cells) == width and any(_DATA_CELL.fullmatch(cell) for cell in cells):
        raise ValueError(
            f"line {line_number} is neither a header nor plain numbers: {' '.join(cells)[:60]!r}"
        )
    filled = sum(map(bool, cells))
    if filled < min(2, width) and not (width == 2 and cells[:1] == [""]):
        return [""] * width, units
    if len(cells) < width or any(cells[width:]):
        if width > 1 and abs(filled - width) <= max(1, width // 2):
            raise ValueError(
                f"line {line_number} names {filled} columns, but the rows below have {width}"
            )
        return [""] * width, units
    names = (
        ["" if cell.isdecimal() else cell for cell in cells[:width]]
        if _numbers_columns(cells)
        else cells[:width]
    )
    for column, name in enumerate(names):
        names[column], unit = name_and_unit(name)
        units[column] = unit or units[column]
    return names, units


def read_preamble(lines: list[Line]) -> tuple[Preamble, list[Line]]:
    """What the titles state, and the lines that are left to read as a table."""
    texts = [line for _, line in lines[:_MOST_LINES]]
    rows = (split(text.rstrip(), "\t") for text in texts)
    keyed = {cells[0]: cells[1:] for cells in rows if cells[0].endswith("=")}
    if "ChannelTitle=" in keyed:
        units = keyed.get("UnitName=") or keyed.get("Range=", [])
        ranges = keyed.get("Range=", units)
        units = [
            (unit if unit != "*" else scale).rpartition(" ")[2]
            for unit, scale in zip(units, ranges, strict=False)
        ]
        if sum(line.startswith("Interval=") for _, line in lines) > 1:
            raise ValueError("it holds several LabChart blocks: export one at a time")
        body = lines[len(keyed) :]
        return Preamble(_rate_of_interval(texts), keyed["ChannelTitle="], units), body
    count = re.match(r"(\d+) channels?", texts[2]) if len(texts) > 3 else None
    if count and "sec/sample" in texts[1]:
        end = 3 + 2 * int(count[1])
        # The titles of the columns are followed by a line with each channel's number of samples.
        body = [line for line in lines[end : end + 2] if re.match(r"[-\d]", line[1])]
        body += lines[end + 2 :]
        names, units = texts[3:end:2], [unit.strip() for unit in texts[4:end:2]]
        return Preamble(_rate_of_interval(texts[1:2]), names, units), body
    stated = next(filter(None, map(_RATE.search, texts)), None)
    rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    if not texts[0].startswith("%OpenBCI"):
        return Preamble(rate), [line for line in lines if not stated or line[1] != stated.string]
    body = [line for line in lines if not line[1].startswith("%")]
    return Preamble(rate, ["OpenBCI"] if body and body[0][1][0].isdigit() else ()), body


def _rate_of_interval(texts: Sequence[str]) -> float | None:
    match = next(filter(None, map(_INTERVAL.fullmatch, texts)), None)
    step = float(match[1].replace(",", ".")) if match else 0
    return round((1000 if match[2] == "ms" else 1) / step, 6) if match and step else None
