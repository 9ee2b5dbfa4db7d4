"""Self-contained HTML pages."""

from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from eeg2img.support import data_address, package_versions
from eeg2img.support.layout import PAGE_HEIGHT, PAGE_WIDTH, save_figure, take_caption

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


def embed_and_save(figure: Figure, folder: Path, name: str) -> dict[str, Any]:
    """The same with links to a PDF and an SVG, which are written as ``name`` under ``folder``.

    These are for a paper, so the caption leaves the figure and stands below it on the page.
    """
    caption = take_caption(figure)
    figure.set_size_inches(np.minimum(figure.get_size_inches(), (PAGE_WIDTH, PAGE_HEIGHT)))
    picture = embed(figure, caption)
    figure.set_layout_engine("none")  # it is laid out now, which takes longer than drawing
    files = {kind: f"{name}.{kind}" for kind in ("pdf", "svg")}
    for file in files.values():
        save_figure(figure, folder / file)
    return {**picture, "files": files}


def render_page(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(versions=package_versions(), **content)
