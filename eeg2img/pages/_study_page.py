"""The report of a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from eeg2img.pages._html import embed, render_page

if TYPE_CHECKING:
    from eeg2img.study import Comparison


def comparison_page(study: Comparison, metric: str, figures: Mapping[str, Figure]) -> str:
    """``figures`` are by the names of their files."""
    cells, caption = study.cells(metric)
    paragraph, _, references = study.methods(bibtex=True).partition("\n\n")
    return render_page(
        "comparison.html",
        study=study,
        source=next(iter(study.results.values())).windows.source,
        best=study.describe_best(metric),
        scores=cells.set_index(cells.columns[0]),
        caption=caption,
        figures={name: embed(figure) for name, figure in figures.items()},
        latex=study.to_latex(metric=metric),
        paragraph=paragraph,
        references=references,
    )
