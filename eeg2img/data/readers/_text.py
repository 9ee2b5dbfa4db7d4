"""Text files as people save them: the one place that decodes, splits and reads numbers."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
from charset_normalizer import CharsetMatch, from_bytes

from eeg2img.data import mentions_seizure

LARGEST_BYTES = 2**30
WORKBOOK_ENDINGS = (".xlsx", ".xls", ".ods")
DELIMITERS = ("\t", ";", "|", ",")
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_TITLE_LINES = 50
_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A|#+(?:[,;\t"]|$))')  # but no spreadsheet error
# Short files fit many code pages, so only those that spreadsheets write are tried.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932"]
_LOOKALIKES = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": None, "\u200b": None, "\x1a": None}
)

Line = tuple[int, str]


def read_lines(path: Path, empty_rows: list[int] | None = None) -> list[Line]:
    """The lines that hold anything but delimiters and are no ``#`` comment, with their numbers.

    The numbers of those that hold empty cells alone, and are not just blank, go into ``empty_rows``.
    """
    if path.stat().st_size > LARGEST_BYTES:
        raise ValueError("it is larger than 1 GB, the limit for text: save it as EDF or .npy")
    is_workbook = path.suffix.lower() in WORKBOOK_ENDINGS
    text = _sheet_as_text(path) if is_workbook else decode(path.read_bytes())
    lines = list(enumerate(re.split(r"\r\n|\r|\n", text), start=1))
    if empty_rows is not None:
        empty_rows += [
            number for number, line in lines if line.strip(" ") and not line.strip(' \t,;|"')
        ]
    return [
        (number, line)
        for number, line in lines
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]


def decode(content: bytes) -> str:
    """The text, with plain signs for those that only look like them."""
    matches = from_bytes(content, cp_isolation=_ENCODINGS + _CODE_PAGES, threshold=1.0)
    match = max(matches, key=_likelihood, default=None) if len(matches) > 1 else matches.best()
    if match is None or "\0" in str(match):
        raise ValueError("it is not a text file")
    return str(match).translate(_LOOKALIKES)


def _likelihood(match: CharsetMatch) -> tuple[bool, bool, float, bool]:
    """A word or two fit many code pages, but only the right one turns them into a seizure's mark."""
    foreign = " ".join(set(re.findall(r"[^\0-\x7f]+", str(match))))
    pages = match.could_be_from_charset
    return "utf_8" in pages, mentions_seizure(foreign), -match.chaos, "cp1252" in pages


def _sheet_as_text(path: Path) -> str:
    """As its program would export it, so that a workbook is read like a CSV file."""
    from python_calamine import CalamineError

    try:
        sheets = pd.read_excel(path, None, header=None, engine="calamine", keep_default_na=False)
    except CalamineError as error:
        raise ValueError(f"it is damaged, or no workbook ({error})") from error
    filled = {name: sheet for name, sheet in sheets.items() if len(sheet)}
    if len(filled) > 1:
        raise ValueError(f"it has the sheets {', '.join(filled)}: save each as a file of its own")
    return "".join(sheet.to_csv(sep="\t", header=False, index=False) for sheet in filled.values())


def split(line: str, delimiter: str | None) -> list[str]:
    """The trimmed cells of a line; None splits at white space."""
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise ValueError(f"a line cannot be split into cells: {error}") from None


def to_number(cell: str, line_number: int, meaning: str) -> float:
    """A number with a decimal point or comma. ``1,234`` could be either, so it is refused."""
    value = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else None
    if value is None or abs(value) > 1e15:
        raise ValueError(
            f"line {line_number} has {cell[:40]!r} for the {meaning}, which is no plain number"
        )
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(
            f"line {line_number} has {cell!r}, where the comma may mark decimals or thousands: use a point"
        )
    return value


def find_header(
    lines: Sequence[Line], columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> tuple[int, str | None, dict[str, int]] | None:
    """Where a table with the ``required`` columns starts, its delimiter, and each column's place.

    ``columns`` gives the spellings of each, the preferred one first. Case, spaces and units are ignored.
    """
    for position, (_, line) in enumerate(lines[:_TITLE_LINES]):
        for delimiter in (*DELIMITERS, None):
            cells = [
                re.sub(r"\((s|sec|seconds|hz)\)|[\W_]", "", cell.lower())
                for cell in split(line, delimiter)
            ]
            spellings = {
                key: [name for name in names if name in cells] for key, names in columns.items()
            }
            if all(spellings[key] for key in required):
                twice = [
                    names[0] for names in spellings.values() if names and cells.count(names[0]) > 1
                ]
                if twice:
                    raise ValueError(f"it has two columns named {twice[0]}")
                return (
                    position,
                    delimiter,
                    {key: cells.index(names[0]) for key, names in spellings.items() if names},
                )
    return None


def read_table(
    lines: Sequence[Line], columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the header that :func:`find_header` finds, with its line number."""
    header = find_header(lines, columns, required)
    if header is None:
        raise ValueError(f"it has no header with the columns {' and '.join(required)}")
    position, delimiter, places = header
    names = split(lines[position][1], delimiter)
    for number, line in lines[position + 1 :]:
        cells = split(line, delimiter)
        if any(cells[len(names) :]) or len(cells) <= max(places[key] for key in required):
            raise ValueError(
                f"line {number} has {len(cells)} cells, but the header has {len(names)}"
            )
        if cells != names:  # tables that were joined repeat their header
            yield (
                number,
                {key: cells[place] if place < len(cells) else "" for key, place in places.items()},
            )
