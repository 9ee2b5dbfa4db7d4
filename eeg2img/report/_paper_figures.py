"""The overviews that most papers want: the pipeline, and the classes' mean maps."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eeg2img._utils import counted, spelled
from eeg2img.explain import Explanation
from eeg2img.report._canvas import Look, canvas
from eeg2img.report._explanation_figures import channel_number, origin_of
from eeg2img.report._panels import (
    about_view,
    add_colour_key,
    add_importance_bar,
    draw_image,
    draw_map,
    draw_trace,
    importance_scale,
    key_to_maps,
    to_unit_peak,
)

_PANELS_IN_A_ROW = 4


def plot_pipeline(
    explanation: Explanation,
    index: int = 0,
    *,
    view: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """One window from signal to image, verdict and map, in four axes."""
    number, channel = _view(explanation, view), channel_number(explanation, index, None)
    image, about = (
        explanation.images[explanation._cell(index, channel, number)],
        about_view(explanation, number),
    )
    scale = importance_scale(explanation.signed, cmap)
    target = explanation.classes[explanation.targets[index]]
    caption = (
        f"From signal to image, verdict and map, for {origin_of(explanation, index, channel)}. "
        f"{key_to_maps(explanation)} {explanation.caption}"
    )
    with canvas(axes, (1, 4), (7.1, 2.1), caption, look, stacks=True) as (figure, grid):
        trace_ax, image_ax, verdict_ax, map_ax = grid[0]
        draw_trace(trace_ax, explanation.windows, index, channel)
        draw_image(image_ax, image, *about)
        add_colour_key(image_ax, explanation.encoders[number])
        verdict_ax.barh(explanation.classes, explanation.probabilities[index], 0.6)
        draw_map(map_ax, explanation, (index, channel, number), scale)
        titles = ("Signal", spelled(explanation.views[number]), "Verdict", f"Map\nfor {target}")
        for ax, title in zip(grid[0], titles, strict=True):
            ax.set(title=title, xlabel="Time (s)")
        verdict_ax.set(xlim=(0, 1), xticks=[0, 1], xlabel="Probability")
        add_importance_bar(figure, map_ax, explanation._title, scale)
    return figure


def plot_mean_maps(
    explanation: Explanation,
    *,
    view: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A mean map for each explained class and true label, on one colour scale.

    Each window's map is summed over its channels, and scaled to its own peak, so that all count alike.
    For a finding with intervals, see :func:`plot_classes`. Given ``axes`` may also number the
    explained classes alone, and the titles then count each one's labels.
    """
    number, scale = _view(explanation, view), importance_scale(explanation.signed, cmap)
    maps = np.stack([to_unit_peak(summed) for summed in explanation.maps[:, :, number].sum(axis=1)])
    windows = pd.DataFrame({"target": explanation.targets, "label": explanation.windows.labels})
    is_by_target = axes is not None and np.size(axes) == windows["target"].nunique()
    panels = [
        part for _, part in windows.groupby(["target"] if is_by_target else ["target", "label"])
    ]
    means = to_unit_peak(np.stack([maps[part.index].mean(axis=0) for part in panels]))
    shape, size = (1, len(panels)), (1.0 + 2 * len(panels), 2.3)
    if axes is None and len(panels) > _PANELS_IN_A_ROW:
        shape = (-(-len(panels) // _PANELS_IN_A_ROW), _PANELS_IN_A_ROW)
        size = (7.1, 0.6 + 1.7 * shape[0])
    stacks = shape[0] == 1 and len(panels) > 2
    caption = f"Mean maps, each window's scaled to its own peak. {explanation.caption}"
    with canvas(axes, shape, size, caption, look, stacks=stacks, by_rows=True) as (
        figure,
        grid,
    ):
        for ax, part, mean in zip(grid.flat, panels, means, strict=False):
            encoder = explanation.encoders[number]
            if encoder.axes_.layout == "raster" or not explanation._points_at_frequency:
                course = to_unit_peak(encoder.axes_.over_time(mean))
                ax.plot(explanation.times, course * np.abs(mean).max())
                ax.set(ylim=np.multiply(scale.get_clim(), 1.05), ylabel="Share of the peak")
            else:
                draw_image(ax, scale.to_rgba(mean), *about_view(explanation, number))
            ax.set(title=_of_whom(explanation, part), xlabel="Time (s)")
        for ax in grid.flat[len(panels) :]:
            ax.set_axis_off()
        if grid.flat[0].images:
            add_importance_bar(figure, grid, explanation._title, scale)
    return figure


def _of_whom(explanation: Explanation, windows: pd.DataFrame) -> str:
    counts = [
        counted(count, "window") + (f" of {explanation.windows.spell_out(label)}" if label else "")
        for label, count in windows["label"].value_counts().sort_index().items()
    ]
    return f"Map for {explanation.classes[windows['target'].iloc[0]]}, in {' and '.join(counts)}"


def _view(explanation: Explanation, view: str | None) -> int:
    if not explanation.views:
        raise ValueError("This figure needs an image recipe; explanation.plot() draws any other.")
    return explanation.view_number(view) if view else 0
