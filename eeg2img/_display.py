"""How objects show in a terminal and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 24


def counted(count: int, noun: str) -> str:
    """``1 event``, or ``2 events``."""
    return f"{count} {noun}{'s' * (count != 1)}"


def as_html(
    title: str,
    table: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
    figure: "Figure | None" = None,
) -> str:
    """A title, a table that is cut short if it is long, a picture and notes; all text is escaped."""
    parts = [f"<p><b>{escape(title)}</b></p>"]
    if table is not None:
        parts.append(table.to_html(max_rows=6 if len(table) > _MOST_ROWS else None, border=0))
    if figure is not None:
        from eeg2img.report._canvas import data_address

        parts.append(f'<img src="{data_address(figure, 90)}" alt="{escape(title)}">')
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])
