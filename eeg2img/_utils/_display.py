"""How objects show in a terminal and in a notebook."""

import base64
import io
import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 24
_SPELLINGS = {"auc": "AUC", "tqwt": "TQWT", "svm": "SVM", "lda": "LDA"}


def spelled(name: str) -> str:
    """The name of a metric or an encoder as a paper writes it."""
    stem, dash, number = name.partition("-")
    return _SPELLINGS.get(stem, stem[:1].upper() + stem[1:]) + dash + number


def sentence(text: str) -> str:
    """``text`` with a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:]}."


def counted(count: int, noun: str) -> str:
    """``1 event``, or ``2 events``."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def in_a_row(parts: Sequence[str], conjunction: str = "and") -> str:
    """``a, b and c``."""
    return f" {conjunction} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def to_fill_in(what: str) -> str:
    """A visible gap in a text for a paper, for what only its author can know."""
    return f"[AUTHOR: {what}.]"


def in_words(seconds: float) -> str:
    """A length of time: in seconds, or from two hours on in hours."""
    return f"{seconds / 3600:.1f} h" if seconds >= 7200 else f"{round(seconds, 1):,g} s"


def as_html(
    title: str,
    table: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
    figure: "Figure | None" = None,
    whole: bool = False,
) -> str:
    """A title, a table that is cut short unless ``whole``, a picture and notes; all text is escaped."""
    parts = [f"<p><b>{escape(title)}</b></p>"]
    if table is not None:
        parts.append(
            table.to_html(max_rows=6 if len(table) > _MOST_ROWS and not whole else None, border=0)
        )
    if figure is not None:
        parts.append(f'<img src="{data_address(figure, 90)}" alt="{escape(title)}">')
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])


def render(figure: "Figure", kind: str, dpi: int = 300) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def data_address(figure: "Figure", dpi: int) -> str:
    """The figure as the source of an HTML image."""
    return f"data:image/png;base64,{base64.b64encode(render(figure, 'png', dpi)).decode()}"


def bracketed(low: float | None, high: float | None, sign: str = "") -> str:
    """An interval of shares in percent, or that there is none."""
    if low is None or high is None or math.isnan(low):
        return "(no interval)"
    return f"({100 * low:{sign}.1f}{' to ' if sign else '-'}{100 * high:{sign}.1f})"
