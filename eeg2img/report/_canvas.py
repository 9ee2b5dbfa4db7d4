"""What all figures share: style, captions, given axes, and saving."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from eeg2img.support import render, write_atomically

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
FORMATS = ("png", "pdf", "svg")

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a class may be called $5
}


class _PaperFigure(Figure):
    """A figure that pyplot does not hold on to, yet that shows in a notebook."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context({**_STYLE, "pdf.fonttype": 42}):  # journals refuse Type 3 fonts
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


@contextmanager
def canvas(
    axes: Any, shape: tuple[int, int], size: tuple[float, float], caption: str, **grid: Any
) -> Iterator[tuple[Figure, Any]]:
    """Give a figure and a 2D array of axes: the caller's, or else new ones above ``caption``."""
    with matplotlib.rc_context(_STYLE):
        if axes is None:
            lines = textwrap.wrap(caption, int(size[0] * 18))
            figure = _PaperFigure((size[0], size[1] + 0.13 * len(lines)), layout="constrained")
            figure.supxlabel("\n".join(lines), fontsize=6.5, color="0.35")
            yield figure, figure.subplots(*shape, squeeze=False, **grid)
            return
        given = np.asarray(axes, dtype=object)
        if given.size != shape[0] * shape[1]:
            raise ValueError(
                f"This figure needs {shape[0]} x {shape[1]} axes, but {given.size} were given."
            )
        yield given.flat[0].get_figure(root=True), given.reshape(shape)


def save_figure(figure: Figure, path: Path) -> Path:
    """Write PNG at 300 dpi, PDF or SVG, by the path's ending."""
    return write_atomically(path, render(figure, path.suffix[1:]))
