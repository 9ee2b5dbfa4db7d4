"""Self-contained HTML pages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from eeg2img._utils import OutFolder, data_address, package_versions, render
from eeg2img.report._canvas import PAGE_HEIGHT, PAGE_WIDTH, take_caption

_DPI = 130
_TEMPLATES = Environment(
    loader=PackageLoader("eeg2img.report.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def embed(figure: Figure, caption: str = "") -> dict[str, Any]:
    """A figure as the ``picture`` macro takes it."""
    source, width = data_address(figure, _DPI), round(105 * figure.get_figwidth())
    return {"source": source, "width": width, "caption": caption, "files": {}}


def embed_and_save(figure: Figure, folder: OutFolder, name: str, label: str) -> dict[str, Any]:
    """The same with links to a PDF and an SVG, which are written as ``name`` under ``folder``.

    These are for a paper, so the caption leaves the figure and stands below it on the page.
    """
    caption = take_caption(figure, label)
    figure.set_size_inches(np.minimum(figure.get_size_inches(), (PAGE_WIDTH, PAGE_HEIGHT)))
    picture = embed(figure, caption)
    figure.set_layout_engine("none")  # it is laid out now, which takes longer than drawing
    files = {kind: f"{name}.{kind}" for kind in ("pdf", "svg")}
    folder.write({file: render(figure, kind) for kind, file in files.items()})
    return {**picture, "files": files}


def render_page(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(versions=package_versions(), **content)


def paper_page(
    folder: OutFolder, figures: Mapping[str, tuple[str, Figure]], label: str, **content: Any
) -> str:
    """Each figure comes with its title, by the name under which it is saved in ``folder``."""
    pictures = {
        title: embed_and_save(figure, folder, name, label)
        for name, (title, figure) in figures.items()
    }
    return render_page("paper.html", figures=pictures, **content)
