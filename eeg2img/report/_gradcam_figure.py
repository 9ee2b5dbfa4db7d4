"""The usual Grad-CAM figure: the image that the network saw, and the heat map laid over it."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeg2img._utils import spelled
from eeg2img.data import Windows
from eeg2img.encoders import LUMA, ImageEncoder, raster_side
from eeg2img.explain import METHODS, Explanation, class_numbers
from eeg2img.report._canvas import Look, canvas
from eeg2img.report._explanation_figures import channel_number, check_room, origin_of
from eeg2img.report._panels import (
    about_view,
    add_colour_key,
    add_importance_bar,
    draw_image,
    height_of_image,
    key_to_images,
    to_unit_peak,
)
from transfer import EmptyMapWarning
from transfer._utils import check_option

_MOST_PANELS_IN_A_ROW = 4
_WIDEST, _PANEL, _BAR = 7.1, 2.6, 0.6  # inches
_OF_ALL_CHANNELS = {"page": "page", "head": "scalp map"}
_OPACITY = (0.2, 0.6)  # of the map, where it is zero and at its peak


class _Image(NamedTuple):
    """One view of one window, with that window's explanation by each method."""

    explanations: Sequence[Explanation]
    view: int


def gradcam_figure(
    explainers: Sequence[Callable[..., Explanation]],
    windows: Windows,
    classes: tuple[str, ...],
    origin: str,
    *,
    method: str | Sequence[str] = "gradcam",
    layer: str | None = None,
    target: Any = None,
    shifts: int | None = None,
    channel: str | None = None,
    cmap: str = "turbo",
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Each window's images with a map by each method; ``explainers`` are the ``explain`` of some models.

    A window is one row while that has room. Otherwise its maps are further rows, below its images.
    """
    check_room(len(windows))
    methods = [method] if isinstance(method, str) else list(method)
    explain = partial(_explained, explainers, methods, layer, shifts)
    targets = np.array([*classes, ""])[class_numbers(target, classes, len(windows))]
    # One at a time, so that each is shown as its own fold's network saw it.
    shown = [explain(windows[row], targets[row]) for row in range(len(windows))]
    described = dict.fromkeys(one._description for image in shown[0] for one in image.explanations)
    keys = dict.fromkeys(key_to_images(image.explanations[0]) for row in shown for image in row)
    caption = (
        "The images that the network saw, each with its map of what speaks for a class. "
        + " ".join(filter(None, [*keys, origin, *(f"Maps: {text}." for text in described)]))
    )
    n_windows, n_images, n_panels = len(shown), len(shown[0]), 1 + len(methods)
    stacks = n_images > 1 and n_images * n_panels > _MOST_PANELS_IN_A_ROW
    shape = (n_panels * n_windows, n_images) if stacks else (n_windows, n_panels * n_images)
    is_together = any(image.explanations[0]._is_together for image in shown[0])
    panel = min(_WIDEST if is_together else _PANEL, _WIDEST / shape[1])
    height = max(height_of_image(image.explanations[0], min(panel, _PANEL)) for image in shown[0])
    size = (panel * shape[1], _BAR + height * shape[0] + stacks * n_windows * _BAR)
    scale = _translucent(cmap)
    with canvas(axes, shape, size, caption, look, by_rows=True) as (figure, grid):
        places = grid.reshape(n_windows, n_panels, -1).swapaxes(1, 2) if stacks else grid
        for images, panels in zip(shown, places.reshape(n_windows, -1, n_panels), strict=True):
            first = images[0].explanations[0]
            number = channel_number(first, 0, channel)
            for (explanations, view), (image_ax, *map_axes) in zip(images, panels, strict=True):
                _draw_image(image_ax, explanations[0], number, view)
                add_colour_key(
                    image_ax, explanations[0].encoders[view], below=stacks or n_panels > 2
                )
                for ax, explanation in zip(map_axes, explanations, strict=True):
                    _draw_map(ax, explanation, number, view, scale)
                    if n_panels > 2 and not stacks:
                        ax.set(ylabel="", yticklabels=[])
            _name_window(panels[0, 0], first, number, stacks or n_panels > 2)
        title = METHODS[methods[0]].title if len(methods) == 1 else "Importance"
        add_importance_bar(figure, grid[-1:], title, scale)
    return figure


def _explained(
    explainers: Sequence[Callable[..., Explanation]],
    methods: Sequence[str],
    layer: str | None,
    shifts: int | None,
    window: Windows,
    target: str,
) -> list[_Image]:
    for name in methods or [""]:
        check_option("method", name, METHODS)
    images = []
    for explain in explainers:
        with warnings.catch_warnings(
            action="ignore", category=EmptyMapWarning
        ):  # the titles say it
            by_method = [
                explain(window, name, target=target, layer=layer, shifts=shifts) for name in methods
            ]
        images += [_Image(by_method, view) for view in range(len(by_method[0].views))]
    if not images:
        raise ValueError("Grad-CAM needs an image recipe; explanation.plot() draws any other.")
    return images


def _translucent(cmap: str) -> ScalarMappable:
    """The colour bar shows these very colours, so it is as pale as the map is on white."""
    colours = colormaps[cmap](np.linspace(0, 1, 256))
    colours[:, 3] = np.interp(np.linspace(0, 1, 256), [0, 0.5], _OPACITY)
    return ScalarMappable(Normalize(0, 1), ListedColormap(colours))


def _draw_image(ax: Axes, explanation: Explanation, channel: int, view: int) -> None:
    draw_as_fed(
        ax, explanation.images[explanation._cell(0, channel, view)], *about_view(explanation, view)
    )
    layout = explanation.axes[view].layout
    name = _OF_ALL_CHANNELS.get(layout) or spelled(explanation.views[view]) + " tiles" * (
        layout == "tiles"
    )
    ax.set_title(name[0].upper() + name[1:])


def _draw_map(
    ax: Axes, explanation: Explanation, channel: int, view: int, scale: ScalarMappable
) -> None:
    heat = explanation.maps[explanation._cell(0, channel, view)].clip(0)
    # In light grey, so that every colour in this panel is the map's.
    grey = np.sqrt(explanation.images[explanation._cell(0, channel, view)] @ LUMA / 255).clip(0, 1)
    draw_as_fed(ax, np.dstack([grey] * 3), *about_view(explanation, view))
    extent, view_limits = ax.images[0].get_extent(), {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.imshow(to_unit_peak(heat), scale.cmap, vmin=0, vmax=1, extent=extent, aspect=ax.get_aspect())
    ax.set(**view_limits)

    probabilities, title = explanation.probabilities[0], METHODS[explanation.method].title
    predicted, target = (
        explanation.classes[number] for number in (probabilities.argmax(), explanation.targets[0])
    )
    finding = f"{title} for {target}" if heat.any() else f"{title}: nothing speaks for {target}"
    ax.set_title(f"{finding}\npredicted {predicted} ({probabilities.max():.0%})")


def _name_window(ax: Axes, explanation: Explanation, channel: int, is_narrow: bool) -> None:
    """Above a window's first image: where it is from, and its true class."""
    windows = explanation.windows
    place = windows.describe(0) if explanation._is_together else origin_of(explanation, 0, channel)
    label = windows.labels[0]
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
