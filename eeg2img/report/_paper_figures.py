"""The overviews that most papers want: the pipeline, and the classes' mean maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from eeg2img.layout import Look, canvas
from eeg2img.report._explanation_figures import about_view, channel_number, origin_of
from eeg2img.report._panels import (
    add_amplitude_bar,
    add_importance_bar,
    draw_image,
    draw_map,
    draw_trace,
    importance_scale,
    to_unit_peak,
)
from eeg2img.support import counted, spelled

if TYPE_CHECKING:
    from eeg2img.explain import Explanation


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
    image, about = explanation.images[index, channel, number], about_view(explanation, number)
    scale, target = (
        importance_scale(explanation.signed, cmap),
        explanation.classes[explanation.targets[index]],
    )
    caption = f"{origin_of(explanation, index, channel)}. {explanation.caption}"
    with canvas(axes, (1, 4), (7.1, 2.1), caption, look, stacks=True) as (figure, grid):
        trace_ax, image_ax, verdict_ax, map_ax = grid[0]
        draw_trace(trace_ax, explanation.windows, index, channel)
        draw_image(image_ax, image, *about)
        add_amplitude_bar(figure, image_ax, explanation.encoders[number])
        verdict_ax.barh(explanation.classes, explanation.probabilities[index], 0.6)
        draw_map(
            map_ax, image, to_unit_peak(explanation.maps[index, channel, number]), *about, scale
        )
        titles = ("Signal", spelled(explanation.views[number]), "Verdict", f"Map\nfor {target}")
        for ax, title in zip(grid[0], titles, strict=True):
            ax.set(title=title, xlabel="Time (s)")
        verdict_ax.set(xlim=(0, 1), xticks=[0, 1], xlabel="Probability")
        add_importance_bar(figure, map_ax, explanation.method, scale)
    return figure


def plot_mean_maps(
    explanation: Explanation,
    *,
    view: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """The mean map of the windows of each explained class, on one colour scale.

    Each window's map is summed over its channels, and scaled to its own peak, so that all count alike.
    """
    number, scale = _view(explanation, view), importance_scale(explanation.signed, cmap)
    maps = np.stack([to_unit_peak(own) for own in explanation.maps[:, :, number].sum(axis=1)])
    targets, counts = np.unique(explanation.targets, return_counts=True)
    means = to_unit_peak(
        np.stack([maps[explanation.targets == own].mean(axis=0) for own in targets])
    )
    shape, size = (1, len(targets)), (1 + 2 * len(targets), 2.3)
    with canvas(
        axes, shape, size, explanation.caption, look, stacks=len(targets) > 2, sharey=True
    ) as (figure, grid):
        for ax, target, count, mean in zip(grid[0], targets, counts, means, strict=True):
            draw_image(ax, scale.to_rgba(mean), *about_view(explanation, number))
            ax.set(
                title=f"{explanation.classes[target]}, {counted(count, 'window')}",
                xlabel="Time (s)",
            )
            ax.label_outer()
        add_importance_bar(figure, grid, explanation.method, scale)
    return figure


def _view(explanation: Explanation, view: str | None) -> int:
    if not explanation.views:
        raise ValueError("This figure needs an image recipe; explanation.plot() draws any other.")
    return explanation.view_number(view) if view else 0
