"""Accuracy against one quantity: its table, its figure and its sentences."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from eeg2img import report
from eeg2img._utils import (
    as_html,
    bracketed,
    spelled,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """What :func:`eeg2img.learning_curve` and :meth:`eeg2img.Result.robustness` give.

    Attributes
    ----------
    caption : str
        Names the data, the split and the weights.
    finding : str
        What was done and found, for a manuscript.
    """

    _name: str  # of its files
    _label: str  # which its figure has even without the caption
    _table: pd.DataFrame
    _draw: Callable[..., "Figure"]
    caption: str
    finding: str

    def frame(self) -> pd.DataFrame:
        """A row for each point: its ``accuracy`` from 0 to 1, and the 95% interval ``low`` to ``high``."""
        return self._table.copy()

    def plot(self, **options: Any) -> "Figure":
        """The figure. Like every other, it takes ``width``, ``caption`` and ``fontsize``."""
        return self._draw(self._table, self.caption, **options)

    def to_latex(self, label: str = "tab:curve") -> str:
        """A table with its caption, for the LaTeX package booktabs."""
        return report.to_latex(
            self._cells(), f"Accuracy in % (95% interval). {self.caption}", label
        )

    def save(self, folder: str | Path) -> Path:
        """Write the table as CSV, the text and the table in LaTeX, and the figure as PNG and PDF."""
        return report.save_curve(self, Path(folder).expanduser())

    def __repr__(self) -> str:
        return "\n".join([self._cells().to_string(index=False), "", self.caption, self.finding])

    def _repr_html_(self) -> str:
        cells = self._cells()
        table = cells.set_index(list(cells.columns[:2]))
        return as_html(self.caption, table, [self.finding], self.plot(caption=False), whole=True)

    def _cells(self) -> pd.DataFrame:
        kind, amount = self._table.columns[:2]
        scores = self._table[["accuracy", "low", "high"]].to_numpy()
        columns = {
            kind: self._table[kind],
            amount: self._table[amount].map("{:g}".format),
            "accuracy": [
                f"{100 * score:.2f} {bracketed(low, high)}" for score, low, high in scores
            ],
        }
        return pd.DataFrame(columns).rename(columns=spelled)
