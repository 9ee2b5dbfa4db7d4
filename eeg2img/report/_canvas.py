"""What all figures share: size, style, lettered panels, captions, given axes, and saving."""

import math
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any, TypedDict

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from eeg2img._utils import render
from transfer._utils import check_option, check_positive

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
FORMATS = ("png", "pdf", "svg")

_FONT_SIZE = 8.0  # points
_CHARACTER_WIDTH = 0.6  # of the font size, on average and a little more
_MM_PER_INCH, _NARROWEST_MM = 25.4, 50
PAGE_WIDTH, PAGE_HEIGHT = 7.1, 9.4  # inches within the margins
_NARROWEST_PANEL, _ROOMY_PANEL = 0.75, 1.05  # inches
_MARGINS = 0.6  # inches across, for labels and ticks
_STYLE: Any = {
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a class may be called $5
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
}


class Look(TypedDict, total=False):
    """The keywords that every figure takes.

    Attributes
    ----------
    width : float
        In millimetres, such as 85 for one column of a journal and 180 for two.
    caption : bool or str
        False leaves out the line that names the data, the split and the weights; text replaces it.
    fontsize : float
        In points; 8 by default.
    """

    width: float | None
    caption: bool | str
    fontsize: float


class _PaperFigure(Figure):
    """A figure that pyplot does not hold on to, yet that shows in a notebook."""

    def savefig(self, fname: Any, **kwargs: Any) -> None:
        target = Path(fname).expanduser() if isinstance(fname, str | Path) else fname
        with matplotlib.rc_context(_STYLE):
            super().savefig(target, **{"dpi": 300, **kwargs})

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which opens a window for it and in a script waits until it is closed."""
        from matplotlib import pyplot

        if self.canvas.manager is None or not pyplot.fignum_exists(self.canvas.manager.num):
            window = pyplot.figure(figsize=tuple(self.get_size_inches())).canvas
            window.figure = self
            self.set_canvas(window)
        with matplotlib.rc_context(_STYLE):
            pyplot.show()

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


@contextmanager
def canvas(
    axes: Any,
    shape: tuple[int, int],
    size: tuple[float, float],
    origin: str,
    look: Look,
    *,
    stacks: bool = False,
    by_rows: bool = False,
    **grid: Any,
) -> Iterator[tuple[Figure, Any]]:
    """Give a figure and a 2D array of axes: the caller's, or else new ones above a caption.

    ``size`` is in inches, and holds as far as a page allows, unless ``look`` has a width.
    If it ``stacks``, a row of panels
    becomes a column in a narrow figure. Titles are lettered, by columns unless ``by_rows``, and
    broken to the width of a panel.
    """
    for option in look:
        check_option("option of a figure", option, Look.__annotations__)
    points, caption = look.get("fontsize", _FONT_SIZE), look.get("caption", True)
    check_positive("fontsize", points)
    with matplotlib.rc_context({**_STYLE, "font.size": points}):
        if axes is not None:
            given = np.asarray(axes, dtype=object)
            if given.size != shape[0] * shape[1]:
                raise ValueError(
                    f"This figure needs {shape[0]} x {shape[1]} axes, but {given.size} were given."
                )
            yield given.flat[0].get_figure(root=True), given.reshape(shape)
            return
        usual = min(size[0], max(PAGE_WIDTH, _MARGINS + shape[1] * _ROOMY_PANEL))
        width, layout = _inches(look.get("width"), usual), shape
        height = size[1] * float(np.clip(width / size[0], 1, 1.4)) * max(1, points / _FONT_SIZE)
        if stacks and width < 0.7 * usual:
            layout, height, grid = shape[::-1], 0.8 * height * shape[1], {}
        panel = (width - _MARGINS) / layout[1]
        if panel < _NARROWEST_PANEL:
            raise ValueError(
                f"{layout[1]} columns do not fit in {look['width']:g} mm: show fewer, or widen it."
            )
        figure = _PaperFigure((width, height), layout="constrained")
        _add_caption(figure, origin if caption is True else caption, points)
        panels = figure.subplots(*layout, squeeze=False, **grid)
        yield figure, panels.reshape(shape)
        _letter(panels, _characters(panel - 0.15, points), by_rows)


def ink_on(colour: Any) -> str:
    """Black or white, whichever can be read on this RGB or RGBA colour."""
    is_dark = np.mean(colour[:3]) < 0.55 and (len(colour) == 3 or colour[3] > 0)
    return "white" if is_dark else "black"


def take_caption(figure: Figure, label: str) -> str:
    """Take the caption off a figure, and return it. Any ``label`` stays in its place."""
    text = figure.get_supxlabel()
    caption = " ".join(text.splitlines())
    for artist in (one for one in figure.texts if text and one.get_text() == text):
        n_lines = text.count("\n") + (not label)
        figure.set_figheight(
            figure.get_figheight() - n_lines * 1.3 * float(artist.get_fontsize()) / 72
        )
        artist.set_text(label)
    return caption


def with_and_without_caption(figure: Figure, stem: str, label: str) -> dict[str, bytes]:
    """A PNG to pass on, which names its data, and a PDF for a paper, whose caption is set in type."""
    png = render(figure, "png")
    take_caption(figure, label)
    return {f"{stem}.png": png, f"{stem}.pdf": render(figure, "pdf")}


def _inches(millimetres: float | None, default: float) -> float:
    if millimetres is None:
        return default
    if not _NARROWEST_MM <= millimetres < math.inf:
        raise ValueError(
            f"width is in millimetres, such as 85 or 180; {millimetres!r} is too narrow."
        )
    return millimetres / _MM_PER_INCH


def _characters(inches: float, points: float) -> int:
    return max(8, int(inches * 72 / (_CHARACTER_WIDTH * points)))


def _add_caption(figure: Figure, text: bool | str, points: float) -> None:
    if text:
        points = min(points, max(7, points - 1))
        characters = _characters(figure.get_figwidth(), points)
        lines = textwrap.wrap(str(text), characters, break_on_hyphens=False)
        figure.set_figheight(figure.get_figheight() + len(lines) * 1.3 * points / 72)
        figure.supxlabel("\n".join(lines), fontsize=points, color="0.35")


def _letter(panels: np.ndarray, characters: int, by_rows: bool) -> None:
    """Letter the panels that have a title, and make room for long ones."""
    titled = [ax for ax in (panels if by_rows else panels.T).flat if ax.get_title("left")]
    for number, ax in enumerate(titled):
        laps, place = divmod(number, len(ascii_lowercase))
        title = (
            f"({ascii_lowercase[place] * (laps + 1)}) " if len(titled) > 1 else ""
        ) + ax.get_title("left")
        # A number keeps its unit on its line.
        lines = re.sub(r"(?<=\d) s\b", "\0s", title).splitlines()
        broken = "\n".join(
            textwrap.fill(line, characters, break_on_hyphens=False) for line in lines
        )
        ax.set_title(broken.replace("\0", " "))
    figure = panels.flat[0].figure
    more = sum(max(ax.get_title("left").count("\n") for ax in row) for row in panels)
    figure.set_figheight(
        figure.get_figheight() + more * 1.2 * matplotlib.rcParams["font.size"] / 72
    )
