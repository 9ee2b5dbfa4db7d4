"""Self-contained HTML pages."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from eeg2img.support import data_address, package_versions

_DPI = 130
_TEMPLATES = Environment(
    loader=PackageLoader("eeg2img.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def embed(figure: Figure) -> dict[str, Any]:
    """A figure as the ``picture`` macro takes it."""
    return {"source": data_address(figure, _DPI), "width": round(105 * figure.get_figwidth())}


def render_page(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(versions=package_versions(), **content)
