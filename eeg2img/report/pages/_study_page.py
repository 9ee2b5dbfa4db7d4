"""The report of a comparison: its page, the files of its figures, and its manuscript."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from eeg2img.report._protocols import MethodsLike
from eeg2img.report.pages._html import embed_and_save, render_page
from eeg2img.report.pages._manuscript import write_manuscript
from eeg2img.support import write_atomically
from eeg2img.support.layout import save_figure

_SHOWN = {
    "comparison": "each variant's score, and its difference from the best",
    "comparison-grid": "the scores over the grid",
    "comparison-freezing": "the scores by the layers that train",
    "comparison-explanations": "one typical window under each encoder, with its Grad-CAM map",
}


class StudyText(NamedTuple):
    """All that a study says, in the words of a paper."""

    title: str
    about: str
    warnings: Sequence[str]
    finding: str
    cells: pd.DataFrame
    caption: str
    latex: str
    methods: MethodsLike


def write_study_report(
    text: StudyText, figures: Mapping[str, Figure], folder: Path, page: bool
) -> None:
    """``figures`` are by the names of their files. These and the manuscript need no ``page``."""
    pictures = {name: embed_and_save(figure, folder, name) for name, figure in figures.items()}
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png")
    described = {name: (_SHOWN[name], figure) for name, figure in figures.items()}
    write_manuscript(folder, text.title, text.methods, text.finding, text.latex, described)
    if page:
        scores = text.cells.set_index(text.cells.columns[0])
        content = render_page("comparison.html", study=text, scores=scores, figures=pictures)
        write_atomically(folder / "report.html", content)
