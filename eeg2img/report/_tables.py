"""Tables of text in LaTeX and in Markdown, where whatever users wrote stays text."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import product, zip_longest

import pandas as pd

from eeg2img.report._latex import latex_text, printable

_NUMBER = re.compile(r"[-+<]?\d[\d.]*( .*)?|undefined.*|not tested|")
# In points, a little under those of LaTeX's two-column article, which is narrower than most journals.
_COLUMN, _PAGE, _GAP = 226, 460, 8
_PLAIN_PAGE = 340  # of the same article in one column
_LINES_ON_A_PAGE, _LONGEST_LINE = 44, 22
# The widths of Computer Modern at 8 points, rounded up.
_WIDTHS = {
    **dict.fromkeys("ABCDEFGHIJKLNOPQRSTUVXYZw+", 6.7),
    **dict.fromkeys("abcdeghknopquvxyz0123456789-/", 4.8),
    **dict.fromkeys("0123456789acegoz", 4.3),
    **dict.fromkeys("frst() ", 3.4),
    **dict.fromkeys("ijl.,:;[]", 2.7),
}
_WIDEST = 8.8

_Lines = list[str]  # of one cell


def to_latex(cells: pd.DataFrame, caption: str, label: str) -> str:
    """A floating table for the package booktabs: in one column if it fits, and else as ``table*``.

    To make it fit, intervals go under their scores and long names are broken. A table that is still
    too wide or too long for a page continues in further ones.
    """
    if not re.fullmatch(r"[A-Za-z0-9:._-]+", label):
        raise ValueError(
            f"A label has only letters, digits and :._-, as in 'tab:encoders'; not {label!r}."
        )
    rows, is_number = [list(map(printable, row)) for row in _rows(cells)], _flush_right(cells)
    for room, stacks in product((_COLUMN, _PLAIN_PAGE, _PAGE), (False, True)):
        broken = [
            _broken_header(rows[0], stacks),
            *(_broken(row, is_number, stacks) for row in rows[1:]),
        ]
        widths = [
            _GAP + max(_width(line) for cell in column for line in cell)
            for column in zip(*broken, strict=True)
        ]
        if sum(widths) <= room:
            break
    kind, lines = "table" if room == _COLUMN else "table*", list[str]()
    for columns in _side_by_side(widths, is_number):
        header, *body = ([row[column] for column in columns] for row in broken)
        sides = "".join("r" if is_number[column] else "l" for column in columns)
        for page in _pages(body, _LINES_ON_A_PAGE - len(caption) // (int(room) // 5)):
            title = (
                rf"\caption{{Table~\ref{{{label}}}, continued.}}"
                if lines
                else rf"\caption{{{latex_text(caption)}}}"
            )
            lines += [rf"\begin{{{kind}}}[tp]", title, *([] if lines else [rf"\label{{{label}}}"])]
            lines += [*_tabular(sides, header, page), rf"\end{{{kind}}}", ""]
    return "\n".join(lines)


def to_markdown(cells: pd.DataFrame, caption: str) -> str:
    """A table of pipes, with its caption below."""
    header, *body = (f"| {' | '.join(map(markdown_text, row))} |" for row in _rows(cells))
    rule = "".join("--:|" if right else "---|" for right in _flush_right(cells))
    return "\n".join([header, f"|{rule}", *body, "", markdown_text(caption), ""])


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is. An underscore inside a word means nothing there."""
    escaped = re.sub(r"[\\`*|\[\]$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def _tabular(sides: str, header: list[_Lines], body: list[list[_Lines]]) -> Iterator[str]:
    def lines_of(row: list[_Lines]) -> Iterator[str]:
        for line in zip_longest(*row, fillvalue=""):
            yield " & ".join(map(latex_text, line)) + r" \\"

    yield r"\smallskip"
    yield rf"\centering\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}"
    yield from (rf"\begin{{tabular}}{{{sides}}}", r"\toprule", *lines_of(header), r"\midrule")
    is_spaced = any(len(cell) > 1 for row in body for cell in row)
    for number, row in enumerate(body):
        if number and is_spaced:
            yield r"\addlinespace[2pt]"
        yield from lines_of(row)
    yield from (r"\bottomrule", r"\end{tabular}")


def _broken(row: Sequence[str], is_number: Sequence[bool], stacks: bool) -> list[_Lines]:
    if not stacks:
        return [[cell] for cell in row]
    return [
        re.split(r" (?=\()", cell) if number else textwrap.wrap(cell, _LONGEST_LINE) or [""]
        for cell, number in zip(row, is_number, strict=True)
    ]


def _broken_header(row: Sequence[str], stacks: bool) -> list[_Lines]:
    return [(textwrap.wrap(cell, 14) or [""]) if stacks else [cell] for cell in row]


def _width(line: str) -> float:
    return sum(_WIDTHS.get(character, _WIDEST) for character in line)


def _side_by_side(widths: Sequence[float], is_number: Sequence[bool]) -> Iterator[list[int]]:
    """Sets of columns that fit a page. Each repeats the names of the rows, if they leave room."""
    n_names = max(1, is_number.index(True) if any(is_number) else 0)
    names = list(range(n_names if sum(widths[:n_names]) + max(widths) <= _PAGE else 1))
    columns = list(names)
    for column in range(len(names), len(widths)):
        if sum(widths[taken] for taken in [*columns, column]) > _PAGE:
            yield columns
            columns = list(names)
        columns.append(column)
    yield columns


def _pages(body: list[list[_Lines]], n_lines: int) -> Iterator[list[list[_Lines]]]:
    height = max(len(cell) for row in body for cell in row)
    n_rows = max(4, int(n_lines / (height + 0.2 * (height > 1))))
    return (body[start : start + n_rows] for start in range(0, len(body), n_rows))


def _rows(cells: pd.DataFrame) -> list[list[str]]:
    return [list(map(str, row)) for row in [cells.columns, *cells.itertuples(index=False)]]


def _flush_right(cells: pd.DataFrame) -> list[bool]:
    return [all(_NUMBER.fullmatch(str(cell)) for cell in column) for _, column in cells.items()]
