"""Figures of explanations."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from eeg2img._utils import spelled
from eeg2img.data import RHYTHMS, Windows
from eeg2img.detector import Detector
from eeg2img.explain import Explanation, Faithfulness
from eeg2img.report._canvas import COLOURS, Look, canvas
from eeg2img.report._panels import (
    about_view,
    add_colour_key,
    add_importance_bar,
    draw_image,
    draw_map,
    draw_trace,
    height_of_image,
    importance_scale,
    key_to_maps,
)
from transfer._utils import check_option
from transfer.explain import METHODS

_MOST_WINDOWS = 12


def plot_explanation(
    explanation: Explanation,
    index: int | Sequence[int] | None = None,
    *,
    views: Sequence[str] | None = None,
    channel: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A column for each window: the trace over its importance, then each view's image and map.

    Parameters
    ----------
    index : int or list of int, optional
        Which of the explained windows, at most 12; by default all.
    views : list of str, optional
        By default all. The maps of a window share one colour scale.
    channel : str, optional
        By default the one that speaks most for the explained class.
    cmap : str, optional
        The colours of the maps.
    axes : array of Axes, shape (1 + 2 * n_views, n_windows), optional
    """
    rows, windows = chosen_rows(len(explanation), index), explanation.windows
    names = [views] if isinstance(views, str) else explanation.views if views is None else views
    shown = list(map(explanation.view_number, names))
    scale = importance_scale(explanation.signed, cmap)
    shape = (1 + 2 * len(shown), len(rows))
    heights = [1.1, *[height_of_image(explanation, 1.1)] * (shape[0] - 1)]
    size = (0.9 + 2.6 * len(rows), 0.9 + sum(heights))
    images = ", and below it each image with its map" if shown else ""
    caption = (
        f"The EEG over its importance{images}. {key_to_maps(explanation)} {explanation.caption}"
    )
    options: dict[str, Any] = {"sharex": not explanation._is_together, "height_ratios": heights}
    with canvas(axes, shape, size, caption, look, **options) as (figure, grid):
        for row, column in zip(rows, grid.T, strict=True):
            number = channel_number(explanation, row, channel)
            timed = [name for name in names if explanation._has_time(name)]
            courses = [explanation.over_time(name)[row, number] for name in timed]
            if not names and explanation._has_time():
                courses = [explanation.over_time()[row, number]]
            importance = np.sum(courses, axis=0) if courses else None
            draw_trace(column[0], windows, row, number, importance, scale)
            column[0].set_title(
                f"{origin_of(explanation, row, number)}\n{_verdict(explanation, row)}"
            )
            peak = np.abs(explanation.maps[explanation._cell(row, number, 0)[:2]][shown]).max(
                initial=0
            )
            for view, image_ax, map_ax in zip(shown, column[1::2], column[2::2], strict=True):
                cell = row, number, view
                draw_image(
                    image_ax,
                    explanation.images[explanation._cell(*cell)],
                    *about_view(explanation, view),
                )
                draw_map(map_ax, explanation, cell, scale, peak)
                image_ax.set_title(spelled(explanation.views[view]))
                map_ax.set_title(_finding(explanation, row))
            column[-1 if column[-1].axison else 0].set_xlabel("Time (s)")
        for ax in grid[:, 1:].flat:
            ax.set_ylabel("")
        for view, ax in zip(shown, grid[1::2, -1], strict=True):
            add_colour_key(ax, explanation.encoders[view])
        figure.align_ylabels(grid[:, 0])
        add_importance_bar(figure, grid, explanation._title, scale)
    return figure


def plot_verdicts(
    detector: Detector,
    windows: Windows,
    index: Sequence[int] | Mapping[int, str] | None = None,
    *,
    method: str | None = None,
    view: str | None = None,
    layer: str | None = None,
    shifts: int | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A row for each window, with its trace, a map per class and the verdict.

    Without ``index``, typical, borderline and misclassified windows are picked; a dict gives each
    position a note. The maps are those of ``view``, by default the first. ``axes`` has the shape
    (n_windows, n_classes + 1). With two classes, a signed method gets one map: blue is the other class.
    """
    windows = detector.windows(windows)
    if index is None:
        index = detector.telling_windows(windows)
    reasons = index if isinstance(index, Mapping) else dict.fromkeys(index, "")
    chosen = windows[list(reasons)]
    rows = chosen_rows(len(chosen), None)
    explain = partial(detector.explain, chosen, method, layer=layer, shifts=shifts)
    first = explain(target=detector.classes_[-1])
    # Of two classes, a signed map for one is the other's negative. Given axes have room for both.
    is_enough = first.signed and len(detector.classes_) == 2 and axes is None
    others = () if is_enough else detector.classes_[-2::-1]
    by_class = [
        first,
        *(explain(target=name) for name in others),
    ]
    number = first.view_number(view) if view else 0
    decided = explain(target=None) if chosen.shape[1] > 1 else first
    scale, shape = importance_scale(first.signed, cmap), (len(rows), 1 + len(by_class))
    size = (0.3 + 2.3 * max(shape[1], 2.6), 0.9 + height_of_image(first, 1.1) * len(rows))
    caption = f"Some windows, each with its evidence for the classes. {key_to_maps(first)} {first.caption}"
    with canvas(axes, shape, size, caption, look, sharex=not first._is_together) as (figure, grid):
        for row, reason, (trace_ax, *map_axes) in zip(rows, reasons.values(), grid, strict=True):
            channel = channel_number(decided, row)
            draw_trace(trace_ax, chosen, row, channel)
            label = f"true {chosen.spell_out(chosen.labels[row])}" if chosen.labels[row] else ""
            trace_ax.set_title(
                ", ".join(filter(None, [origin_of(first, row, channel), label, reason]))
            )
            peak = max(
                np.abs(e.maps[e._cell(row, channel, 0)[:2]][number : number + 1]).max(initial=1e-30)
                for e in by_class
            )
            for position, (ax, explanation) in enumerate(zip(map_axes, by_class, strict=True)):
                if first.views:
                    draw_map(ax, explanation, (row, channel, number), scale, peak)
                else:
                    draw_trace(
                        ax, chosen, row, channel, explanation.over_time()[row, channel], scale
                    )
                if position:
                    ax.set(ylabel="", yticklabels=[])
                probability = first.probabilities[row, explanation.targets[row]]
                ax.set_title(
                    f"{_finding(explanation, row)}, probability\N{NO-BREAK SPACE}{probability:.2f}"
                )
        for ax in grid[-1]:
            ax.set_xlabel("Time (s)")
        figure.align_ylabels()
        add_importance_bar(figure, grid[:, 1:], first._title, scale)
    return figure


def plot_rhythms(explanation: Explanation, *, ax: Any = None, **look: Unpack[Look]) -> Figure:
    """The mean importance of each EEG rhythm, for each explained class."""
    table = explanation.per_rhythm()
    caption = (
        f"The mean importance of the frequencies within each EEG rhythm. {explanation.caption}"
    )
    with canvas(ax, (1, 1), (4.2, 2.8), caption, look) as (figure, ((ax,),)):
        places, width = np.arange(table.shape[1]), 0.8 / len(table)
        bars = [
            ax.bar(places - 0.4 + (n + 0.5) * width, row, width)
            for n, row in enumerate(table.to_numpy())
        ]
        ax.axhline(0, color="black", linewidth=0.6)
        bands = [
            f"{name}\n{low}-{high}" if high < math.inf else f"{name}\n>{low}"
            for name, (low, high) in RHYTHMS.items()
        ]
        ax.set_xticks(places, bands)
        ax.set(
            xlabel="Rhythm (Hz)",
            ylabel=f"Mean importance ({'logits' if explanation._is_in_logits else 'arbitrary units'})",
        )
        ax.legend(bars, [f"for {explanation.windows.spell_out(name)}" for name in table.index])
    return figure


def plot_faithfulness(
    faithfulness: Faithfulness, *, axes: Any = None, **look: Unpack[Look]
) -> Figure:
    """Deletion and insertion curves beside those of a random map, in two axes."""
    caption = (
        "Deletion and insertion curves: the probability of the explained class as the parts of the image "
        f"are removed or restored, in the order of the map or at random. {faithfulness.caption}"
    )
    with canvas(axes, (1, 2), (6.4, 2.7), caption, look, stacks=True, sharey=True) as (
        figure,
        grid,
    ):
        title = getattr(METHODS.get(faithfulness.method), "title", spelled(faithfulness.method))
        tests = (("deletion", "removed", "lower"), ("insertion", "restored", "higher"))
        for ax, (test, verb, better) in zip(grid[0], tests, strict=True):
            for key, name, style in (
                (test, title, "-"),
                (f"random {test}", "random map", "--"),
            ):
                label = f"{name}, area {faithfulness.areas[key]:.2f}"
                colour = COLOURS[0] if style == "-" else "0.45"
                percent = 100 * faithfulness.fractions
                ax.plot(percent, faithfulness.curves[key], style, color=colour, label=label)
            ax.set(
                title=f"{test.title()} ({better} is better)",
                xlabel=f"Image {verb} (%)",
                ylabel="Probability of the class",
                ylim=(-0.02, 1.02),
            )
            ax.legend()
    return figure


def chosen_rows(n_windows: int, index: int | Sequence[int] | None) -> np.ndarray:
    rows = np.arange(n_windows) if index is None else np.arange(n_windows)[np.atleast_1d(index)]
    check_room(len(rows))
    return rows


def check_room(n_windows: int) -> None:
    """Refuse more windows than one figure can show."""
    if n_windows > _MOST_WINDOWS:
        raise ValueError(
            f"A figure holds at most {_MOST_WINDOWS} windows, not {n_windows}: choose some by their index."
        )


def channel_number(explanation: Explanation, row: int, channel: str | None = None) -> int:
    if channel is None:
        return int(explanation.deciding_channels()[row])
    check_option("channel", channel, explanation.windows.channels)
    return explanation.windows.channels.index(channel)


def origin_of(explanation: Explanation, row: int, channel: int) -> str:
    names, place = explanation.windows.channels, explanation.windows.describe(row)
    return f"{place}, {names[channel]}" if len(names) > 1 else place


def _verdict(explanation: Explanation, row: int) -> str:
    probabilities, label = explanation.probabilities[row], explanation.windows.labels[row]
    name = explanation.classes[probabilities.argmax()]
    predicted = f"predicted {name} (probability {probabilities.max():.2f})"
    return f"true {explanation.windows.spell_out(label)}, {predicted}" if label else predicted


def _finding(explanation: Explanation, row: int) -> str:
    wording = "nothing found for" if explanation.empty[row] else "map for"
    return f"{wording} {explanation.classes[explanation.targets[row]]}"
