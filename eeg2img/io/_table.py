"""Text, CSV and TSV with a column for each channel."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeg2img.io._signal_file import MOST_CHANNELS, Options, SignalFile, microvolts_in
from eeg2img.io._text import DELIMITERS, NUMBER, Line, read_lines, split
from eeg2img.signals import InMemory, choose_channels

_TITLE_LINES, _SAMPLED_LINES = 200, 2000
_TIME = re.compile(
    r"(elapsed[ _]?)?(t|times?|time[ _]?stamps?|zeit|temps|tiempo|seconds?|secs?|s|ms)",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"|index|n|samples?([ _]?(index|number|no))?|unnamed: 0", re.IGNORECASE)
_SECONDS = {**dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0), "ms": 1e-3, "us": 1e-6}
_UNIT_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[_ /](ms|s|sec|[uµμm]V))")
_DATA_CELL = re.compile(r"-\d+|[-+]?\d*[.,]\d+|[-+]?inf|n/a|#\S+[!?]", re.IGNORECASE)
_SLOWEST_EEG_HZ = 20


class NoNumbersError(ValueError):
    """The file is prose, such as notes beside the recordings."""


def read_table_file(path: Path, options: Options) -> SignalFile:
    lines = read_lines(path)
    if not lines:
        raise ValueError("it is empty")
    delimiter = _delimiter(lines)
    lines, delimiter, wordy = _without_text_columns(lines, delimiter)
    starts = (
        n for n, (_, line) in enumerate(lines[:_TITLE_LINES]) if _is_data(split(line, delimiter))
    )
    first = next(starts, None)
    if first is None:
        raise NoNumbersError("it has no rows of numbers")
    above = [split(line, delimiter) for _, line in lines[:first]]
    if delimiter == "," and _has_one_column_with_decimal_commas(lines[first:], above):
        delimiter, above = ";", [split(line, ";") for _, line in lines[:first]]
    values = _numbers(lines[first:], delimiter)
    if values.shape[1] > MOST_CHANNELS or values.shape[1] >= len(values):
        raise ValueError(
            f"it has {len(values)} rows of {values.shape[1]} values: time must run down the rows"
        )
    if not above and _counts_columns(values):
        values = values[1:]
    names, units = _header(above, values.shape[1], lines[first - 1][0])

    clocks = [
        column
        for column in range(len(names))
        if _is_clock(names[column], values[:, column], column, len(names))
    ]
    rates = [
        _rate(values[:, column], names[column], units[column], lines[-len(values) :])
        for column in clocks
    ]
    sfreq = options.rate(next((rate for rate in rates if rate), None))
    rest = [column for column in range(len(names)) if column not in clocks]
    labels = [names[column] or f"ch{number}" for number, column in enumerate(rest, start=1)]
    chosen, left_out = choose_channels(labels, options.channels)
    data = np.array(
        [values[:, rest[row]] * options.scale(units[rest[row]]) for row in chosen], np.float32
    )
    return SignalFile(InMemory(data), sfreq, list(chosen.values()), {**left_out, **wordy})


def _delimiter(lines: Sequence[Line]) -> str | None:
    """Judged by lines from the middle, below any titles."""
    middle = [re.sub(r'"[^"]*"', "0", line).strip(" ") for _, line in lines[len(lines) // 2 :][:20]]
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in line for line in middle) > len(middle):
            spaced = all(re.search(r"\d +[-+]?\d", line) for line in middle)
            return None if delimiter == "," and spaced else delimiter
    return None if all(len(line.split()) > 1 for line in middle) else ","


def _without_text_columns(
    lines: list[Line], delimiter: str | None
) -> tuple[list[Line], str | None, dict[str, str]]:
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
    table = [(number, split(line, delimiter)) for number, line in lines]
    header = next((cells for _, cells in table if len(cells) == len(columns)), [""] * len(columns))
    kept = [
        (number, "\t".join(cell for n, cell in enumerate(cells) if n not in wordy))
        for number, cells in table
    ]
    return kept, "\t", {header[n]: "no numbers" for n in wordy if header[n]}


def _is_data(cells: Sequence[str]) -> bool:
    """Mostly numbers, so that a first row with one bad cell is reported and not taken for a title."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * sum(
        bool(NUMBER.fullmatch(cell)) or cell.lower() == "nan" for cell in filled
    ) > len(filled)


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
    cells = split(lines[0][1], delimiter)
    width = max(column for column, cell in enumerate(cells) if cell) + 1
    _refuse_thousands(lines, delimiter)
    values = np.empty((len(lines), width))
    for row, (number, line) in zip(values, lines, strict=True):
        cells = split(line, delimiter)
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"line {number} has {sum(map(bool, cells))} values, but line {lines[0][0]} has {width}"
            )
        try:
            row[:] = [float(cell.replace(",", ".").replace("_", "?")) for cell in cells[:width]]
        except ValueError:
            row[:] = math.nan
        if not np.abs(row).max() < 1e30:
            bad = next((cell for cell in cells[:width] if not NUMBER.fullmatch(cell)), line)
            raise ValueError(f"line {number} has {bad[:40]!r}, which is no plain number")
    return values


def _refuse_thousands(lines: Sequence[Line], delimiter: str | None) -> None:
    """A column in which a mark comes only before three digits, and small numbers have none."""
    rows = [split(line, delimiter) for _, line in lines[:: max(1, len(lines) // _SAMPLED_LINES)]]
    for column in zip(*rows, strict=False):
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
    return bool(counting and (width > 3 or (width > 1 and (values[1:] % 1).any())))


def _header(above: list[list[str]], width: int, line_number: int) -> tuple[list[str], list[str]]:
    """Names and units, from the lines just above the numbers; anything else is a title."""
    units = [""] * width
    if len(above) > 1 and all(
        not cell.strip("-") or _is_unit(cell.strip("()[]")) for cell in above[-1]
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
    names = cells[:width]
    for column, name in enumerate(names):
        if (match := _UNIT_IN_NAME.fullmatch(name)) and _is_unit(
            unit := match[2] or match[3] or ""
        ):
            names[column], units[column] = match[1], unit
    return names, units


def _is_unit(text: str) -> bool:
    return text.lower() in _SECONDS or microvolts_in(text) is not None


def _is_clock(name: str, values: np.ndarray, column: int, width: int) -> bool:
    """Whether a column holds times or sample numbers."""
    rises = bool((np.diff(values) >= 0).all() and values[-1] > values[0])
    if _TIME.fullmatch(name) and (rises or len(name) > 2):
        return True
    return rises and width > 1 and bool(_COUNTER.fullmatch(name)) and (column == 0 or bool(name))


def _rate(times: np.ndarray, name: str, unit: str, lines: Sequence[Line]) -> float | None:
    """The rate that a clock column implies, if its unit is stated or can only be seconds."""
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    exact = (digits for digits in range(10) if np.allclose(times, times.round(digits), 0, 1e-11))
    resolution = 10.0 ** -next(exact, math.inf)
    uneven = np.abs(steps - step) > max(step / 2, 1.01 * resolution * (resolution < step))
    if step <= 0 or uneven.any():
        raise ValueError(
            f"the times are not evenly spaced at line {lines[int(uneven.argmax()) + 1][0]}"
        )
    seconds = _SECONDS.get(unit.lower()) or _SECONDS.get(name.lower())
    if seconds is None and 1 / step < _SLOWEST_EEG_HZ:
        return None
    rate = 1 / (step * (seconds or 1))
    # Rounded times give a slightly wrong rate; take the simplest that they allow.
    slack = max(resolution / (times[-1] - times[0]), 1e-9)
    rounded = (round(rate, digits) for digits in range(4))
    return next((simple for simple in rounded if abs(simple / rate - 1) <= slack), float(rate))
