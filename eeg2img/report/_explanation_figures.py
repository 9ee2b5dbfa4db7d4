"""Figures of explanations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from eeg2img.report._canvas import COLOURS, canvas
from eeg2img.report._panels import (
    add_importance_bar,
    draw_image,
    draw_map,
    draw_trace,
    to_unit_peak,
    wrap_title,
)
from eeg2img.signals import Windows
from transfer.support import check_option

if TYPE_CHECKING:
    from eeg2img.detector import Detector
    from eeg2img.explain import Explanation, Faithfulness

_MOST_WINDOWS = 12


def plot_explanation(
    explanation: Explanation,
    index: int | Sequence[int] | None = None,
    *,
    views: Sequence[str] | None = None,
    channel: str | None = None,
    axes: Any = None,
) -> Figure:
    """A column for each window: the trace over its importance, then each view's image and map.

    Parameters
    ----------
    index : int or list of int, optional
        Which of the explained windows, at most 12; by default all.
    views : list of str, optional
        By default all. The maps of a window share one colour scale.
    channel : str, optional
        By default each window's most important one.
    axes : array of Axes, shape (1 + 2 * n_views, n_windows), optional
    """
    rows = _rows(len(explanation), index)
    views = [views] if isinstance(views, str) else views
    shown = [
        explanation.view_number(name) for name in (explanation.views if views is None else views)
    ]
    shape = (1 + 2 * len(shown), len(rows))
    size = (1.5 + 2.6 * len(rows), 0.9 + 1.05 * shape[0])
    with canvas(axes, shape, size, explanation.caption, sharex=True) as (figure, grid):
        for row, column in zip(rows, grid.T, strict=True):
            number = _channel_number(explanation, row, channel)
            signal = explanation.windows[row].X[0, number]
            names = [explanation.views[view] for view in shown]
            importance = np.sum(
                [explanation.over_time(name)[row, number] for name in names or [None]], axis=0
            )
            draw_trace(column[0], signal, explanation.windows.sfreq, importance, explanation.signed)
            target = explanation.classes[explanation.targets[row]]
            found = "nothing found for" if explanation.empty[row] else "evidence for"
            column[0].set_title(
                f"{_origin(explanation, row, number)}\n{_verdict(explanation, row, ', ')}\n{found} {target}"
            )
            maps = to_unit_peak(explanation.maps[row, number, shown]) if shown else ()
            for view, view_map, image_ax, map_ax in zip(
                shown, maps, column[1::2], column[2::2], strict=True
            ):
                image, about = explanation.images[row, number, view], _about(explanation, view)
                draw_image(image_ax, image, *about, explanation.views[view])
                draw_map(map_ax, image, view_map, *about, "map", explanation.signed)
            column[-1].set_xlabel("Time (s)")
        for ax in grid[:, 1:].flat:
            ax.set_ylabel("")
        figure.align_ylabels(grid[:, 0])
        add_importance_bar(figure, grid, explanation.method, explanation.signed)
    return figure


def plot_verdicts(
    detector: Detector,
    windows: Windows,
    index: Sequence[int] | Mapping[int, str] | None = None,
    *,
    method: str | None = None,
    view: str | None = None,
    layer: str | None = None,
    axes: Any = None,
) -> Figure:
    """The panel of Xu et al.: a row for each window, with its trace, a map per class and the verdict.

    Without ``index``, typical, borderline and misclassified windows are picked; a dict gives each
    position a note. The maps are those of ``view``, by default the first. ``axes`` has the shape
    (n_windows, n_classes + 1).
    """
    windows = detector.windows(windows)
    if index is None:
        index = detector.telling_windows(windows)
    reasons = index if isinstance(index, Mapping) else dict.fromkeys(index, "")
    chosen = windows[list(reasons)]
    rows = _rows(len(chosen), None)
    by_class = [
        detector.explain(chosen, method, target=name, layer=layer)
        for name in reversed(detector.classes_)
    ]
    first = by_class[0]
    number = first.view_number(view) if view else 0
    size = (2.4 + 2.4 * (1 + len(by_class)), 0.6 + 1.3 * len(rows))
    shape = (len(rows), 1 + len(by_class))
    with canvas(axes, shape, size, first.caption, sharex=True) as (figure, grid):
        for row, reason, (trace_ax, *map_axes) in zip(rows, reasons.values(), grid, strict=True):
            channel = _channel_number(first, row, None)
            signal = chosen[row].X[0, channel]
            draw_trace(trace_ax, signal, chosen.sfreq)
            trace_ax.set_title(_origin(first, row, channel), loc="left")
            maps = (
                to_unit_peak(np.stack([e.maps[row, channel, number] for e in by_class]))
                if first.views
                else None
            )
            for position, (ax, explanation) in enumerate(zip(map_axes, by_class, strict=True)):
                if maps is None:
                    importance = explanation.over_time()[row, channel]
                    draw_trace(ax, signal, chosen.sfreq, importance, first.signed)
                else:
                    image = first.images[row, channel, number]
                    about = (*_about(first, number), first.views[number])
                    draw_map(ax, image, maps[position], *about, first.signed)
                if position:
                    ax.set_ylabel("")
                ax.set_title(
                    f"Evidence for {first.classes[explanation.targets[row]]}" if row == 0 else ""
                )
            verdict = "\n".join(filter(None, [reason, _verdict(first, row, "\n")]))
            map_axes[-1].annotate(verdict, (1.04, 0.5), xycoords="axes fraction", va="center")
        for ax in grid[-1]:
            ax.set_xlabel("Time (s)")
        figure.align_ylabels()
        add_importance_bar(figure, grid, first.method, first.signed)
    return figure


def plot_rhythms(explanation: Explanation, *, ax: Any = None) -> Figure:
    """The mean importance of each EEG rhythm, for each explained class."""
    table = explanation.per_rhythm()
    with canvas(ax, (1, 1), (4.2, 2.8), explanation.caption) as (figure, ((ax,),)):
        places, width = np.arange(table.shape[1]), 0.8 / len(table)
        bars = [
            ax.bar(places - 0.4 + (n + 0.5) * width, row, width)
            for n, row in enumerate(table.to_numpy())
        ]
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_xticks(places, table.columns)
        ax.set(xlabel="Rhythm", ylabel=f"Mean importance ({explanation.method})")
        ax.legend(bars, [f"for {name}" for name in table.index])
    return figure


def plot_faithfulness(faithfulness: Faithfulness, *, axes: Any = None) -> Figure:
    """Deletion and insertion curves beside those of a random map, in two axes."""
    with canvas(axes, (1, 2), (6.4, 2.7), faithfulness.caption, sharey=True) as (figure, grid):
        tests = (("deletion", "removed", "lower"), ("insertion", "restored", "higher"))
        for ax, (test, verb, better) in zip(grid[0], tests, strict=True):
            for key, name, style in (
                (test, faithfulness.method, "-"),
                (f"random {test}", "random map", "--"),
            ):
                label = f"{name}, area {faithfulness.areas[key]:.2f}"
                colour = COLOURS[0] if style == "-" else "0.45"
                percent = 100 * faithfulness.fractions
                ax.plot(percent, faithfulness.curves[key], style, color=colour, label=label)
            ax.set(
                title=f"{test.title()} ({better} is better)",
                xlabel=f"Image {verb} (%)",
                ylim=(-0.02, 1.02),
            )
            ax.legend()
        grid[0, 0].set_ylabel("Probability of the predicted class")
    return figure


def _rows(n_windows: int, index: int | Sequence[int] | None) -> np.ndarray:
    rows = np.arange(n_windows) if index is None else np.arange(n_windows)[np.atleast_1d(index)]
    if len(rows) > _MOST_WINDOWS:
        raise ValueError(
            f"A figure holds at most {_MOST_WINDOWS} windows, not {len(rows)}: choose some with index."
        )
    return rows


def _channel_number(explanation: Explanation, row: int, channel: str | None) -> int:
    if channel is None:
        return int(explanation.per_channel().iloc[row].abs().argmax())
    check_option("channel", channel, explanation.windows.channels)
    return explanation.windows.channels.index(channel)


def _about(explanation: Explanation, view: int) -> tuple[Any, Any]:
    """A view's axes and encoder."""
    return explanation.axes[view], explanation.encoders[view]


def _origin(explanation: Explanation, row: int, channel: int) -> str:
    names, place = explanation.windows.channels, explanation.windows.describe(row)
    place += f", {names[channel]}" if len(names) > 1 else ""
    return wrap_title(place)


def _verdict(explanation: Explanation, row: int, separator: str) -> str:
    probabilities, label = explanation.probabilities[row], explanation.windows.labels[row]
    predicted = (
        f"predicted {explanation.classes[probabilities.argmax()]} (p = {probabilities.max():.2f})"
    )
    return f"true {label}{separator}{predicted}" if label else predicted
