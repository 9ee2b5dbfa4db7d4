"""The usual Grad-CAM figure: the image that the network saw, and the heat map laid over it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeg2img.encoders import LUMA, ImageEncoder, raster_side
from eeg2img.report._explanation_figures import channel_number, origin_of
from eeg2img.report._panels import add_colour_key, add_importance_bar, draw_image, to_unit_peak
from eeg2img.report._protocols import ExplanationLike
from eeg2img.signals import Windows
from eeg2img.support import spelled
from eeg2img.support.layout import Look, canvas

_MOST_PAIRS_IN_A_ROW = 2
_WIDEST, _PANEL, _BAR = 7.1, 2.6, 0.6  # inches
_OPACITY = (0.2, 0.6)  # of the map, where it is zero and at its peak


class _Pair(NamedTuple):
    """An image and its map: those of one view of one of an explanation's windows."""

    explanation: ExplanationLike
    row: int
    view: int


def gradcam_figure(
    by_window: Sequence[Sequence[tuple[ExplanationLike, int]]],
    origin: str,
    *,
    channel: str | None = None,
    cmap: str = "turbo",
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Each window has one or more explanations, each with the window's row in it.

    With up to two images, a window is one row. With more, its maps are a second row below them.
    """
    pairs = [
        [_Pair(one, row, view) for one, row in explained for view in range(len(one.views))]
        for explained in by_window
    ]
    n_windows, n_images = len(pairs), len(pairs[0])
    stacks = n_images > _MOST_PAIRS_IN_A_ROW
    shape = (2 * n_windows, n_images) if stacks else (n_windows, 2 * n_images)
    panel = min(_PANEL, _WIDEST / shape[1])
    size = (panel * shape[1], _BAR + panel * shape[0] + stacks * n_windows * _BAR)
    scale = _translucent(cmap)
    with canvas(axes, shape, size, origin, look, by_rows=True) as (figure, grid):
        places = grid.reshape(n_windows, 2, -1).swapaxes(1, 2) if stacks else grid
        for of_window, panels in zip(pairs, places.reshape(n_windows, -1, 2), strict=True):
            number = channel_number(of_window[0].explanation, of_window[0].row, channel)
            for pair, (image_ax, map_ax) in zip(of_window, panels, strict=True):
                _draw_pair(image_ax, map_ax, pair, number, scale)
                add_colour_key(image_ax, pair.explanation.encoders[pair.view], below=stacks)
            _name_window(panels[0, 0], of_window[0], number, stacks)
        add_importance_bar(figure, grid[-1:], "Grad-CAM", scale)
    return figure


def _translucent(cmap: str) -> ScalarMappable:
    """The colour bar shows these very colours, so it is as pale as the map is on white."""
    colours = colormaps[cmap](np.linspace(0, 1, 256))
    colours[:, 3] = np.interp(np.linspace(0, 1, 256), [0, 0.5], _OPACITY)
    return ScalarMappable(Normalize(0, 1), ListedColormap(colours))


def _draw_pair(
    image_ax: Axes, map_ax: Axes, pair: _Pair, channel: int, scale: ScalarMappable
) -> None:
    explanation, row, view = pair
    windows, encoder = explanation.windows, explanation.encoders[view]
    image, heat = explanation.images[row, channel, view], explanation.maps[row, channel, view]
    draw_as_fed(image_ax, image, encoder, windows)
    # In light grey, so that every colour in this panel is the map's.
    grey = np.sqrt(image @ LUMA / 255).clip(0, 1)
    draw_as_fed(map_ax, np.dstack([grey] * 3), encoder, windows)
    extent = map_ax.images[0].get_extent()
    map_ax.imshow(to_unit_peak(heat), scale.cmap, vmin=0, vmax=1, extent=extent, aspect="auto")

    name = spelled(explanation.views[view])
    image_ax.set_title(name[0].upper() + name[1:])
    probabilities = explanation.probabilities[row]
    predicted, target = (
        explanation.classes[number] for number in (probabilities.argmax(), explanation.targets[row])
    )
    finding = f"Grad-CAM for {target}" if heat.any() else f"Nothing speaks for {target}"
    map_ax.set_title(f"{finding}\npredicted {predicted} ({probabilities.max():.0%})")


def _name_window(ax: Axes, pair: _Pair, channel: int, is_narrow: bool) -> None:
    """Above a window's first image: where it is from, and its true class."""
    windows, place = pair.explanation.windows, origin_of(pair.explanation, pair.row, channel)
    label = windows.labels[pair.row]
    lines = [ax.get_title("left"), place] if is_narrow else [f"{ax.get_title('left')} of {place}"]
    truth = [f"true {windows.spell_out(label)}"] if label else []
    ax.set_title("\n".join(lines + truth))


def draw_as_fed(ax: Axes, image: np.ndarray, encoder: ImageEncoder, windows: Windows) -> None:
    """An image as the network gets it. Where it runs like text, the left axis has each row's start."""
    axes = encoder.axes_
    n_lines = raster_side(axes.n_samples) if axes.layout == "raster" else axes.lines
    if n_lines == 1:
        draw_image(ax, image, encoder, windows)
        ax.set_xlabel("Time (s)")
        ax.set_ylabel({"Hz": "Frequency (Hz)"}.get(ax.get_ylabel(), ax.get_ylabel()))
        if ax.get_ylabel() == windows.unit:
            ax.set_ylabel(f"Amplitude ({windows.unit})")
    else:
        step, start = axes.duration / n_lines, windows.tmin
        ax.imshow(image, extent=(0, step, start + axes.duration - step / 2, start - step / 2))
        ax.set(xlabel="Time within a row (s)", ylabel="Start of the row (s)", aspect="auto")
        if axes.lines > 1:
            ax.set_yticks(np.round(start + step * np.arange(n_lines), 1))
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.spines[:].set_visible(True)
