"""The report of a comparison: its page, the files of its figures, and its manuscript."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from eeg2img.report.pages._html import embed_and_save, render_page
from eeg2img.report.pages._manuscript import Draft, Shown, write_manuscript
from eeg2img.support import write_atomically
from eeg2img.support.layout import save_figure

_SHOWN = {
    "comparison": "each variant's score, and its paired difference from the reference",
    "comparison-grid": "the scores over the grid",
    "comparison-freezing": "the scores by the layers that were trained",
    "comparison-explanations": "typical held-out EEG under each encoder, with its Grad-CAM map",
    "comparison-classes": "the class profiles",
}


class StudyPage(NamedTuple):
    """What the page of a study shows beside its draft and its figures."""

    about: str
    warnings: Sequence[str]
    cells: pd.DataFrame
    caption: str
    recall: pd.DataFrame
    recalled: str  # the variant whose recall that is
    no_network: str  # its accuracy, or nothing


def write_study_report(
    draft: Draft, page: StudyPage | None, figures: Mapping[str, Figure], folder: Path
) -> None:
    """``figures`` are by the names of their files. These and the manuscript need no ``page``."""
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png")
    pictures = {name: embed_and_save(figure, folder, name) for name, figure in figures.items()}
    shown = {
        name: Shown(one, _SHOWN[name], pictures[name]["caption"]) for name, one in figures.items()
    }
    write_manuscript(folder, draft, shown)
    if page:
        content = render_page("comparison.html", draft=draft, study=page, figures=pictures)
        write_atomically(folder / "report.html", content)
