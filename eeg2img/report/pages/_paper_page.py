"""The report of a paper's experiments, run again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from eeg2img.report.pages._html import embed_and_save, render_page


def paper_page(folder: Path, figures: Mapping[str, tuple[str, Figure]], **content: Any) -> str:
    """Each figure comes with its title, by the name under which it is saved in ``folder``."""
    pictures = {
        title: embed_and_save(figure, folder, name) for name, (title, figure) in figures.items()
    }
    return render_page("paper.html", figures=pictures, **content)
