"""Figures of all the channels of a window: their traces, and the graph that links them."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from eeg2img.data import Recording, Windows, scalp_place, unit_of
from eeg2img.explain import Explanation
from eeg2img.report._canvas import COLOURS, Look, canvas
from eeg2img.report._scalp import draw_head
from eeg2img.report._traces import draw_page
from transfer._utils import check_positive

_FAINTEST_EDGE = 0.15  # of the strongest; weaker ones would only clutter


def plot_traces(
    windows: Windows, index: int = 0, *, ax: Any = None, **look: Unpack[Look]
) -> Figure:
    """A window's channels one below another, on one scale."""
    X = windows[index].X[0]
    times = (
        windows.onsets[index]
        + (0 if windows.marks else windows.tmin)
        + np.arange(X.shape[1]) / windows.sfreq
    )
    caption = f"The traces of {windows.describe(index)}, from {windows.source}."
    with canvas(ax, (1, 1), (7.1, 1.6 + 0.2 * len(X)), caption, look) as (figure, ((ax,),)):
        draw_page(ax, X, times, windows.channels, windows.unit)
    return figure


def plot_graph(
    explanation: Explanation,
    index: int = 0,
    *,
    cmap: str = "Oranges",
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """For ``dual-view``: a window's channel graph, and each view's weight and verdict, in two axes.

    Channels stand where they are on the head, or in a ring where any is unknown.
    """
    views = explanation.view_weights().iloc[index]
    target = explanation.classes[explanation.targets[index]]
    caption = (
        f"The graph that links the channels, and the weight of each view. {explanation.caption}"
    )
    with canvas(axes, (1, 2), (7, 3.4), caption, look, stacks=True, width_ratios=[1.5, 1]) as (
        figure,
        grid,
    ):
        head, bars = grid[0]
        head.set(title=explanation.windows.describe(index), aspect="equal")
        head.set_axis_off()
        if "graph" in views["weight"]:
            _draw_graph(
                head, explanation.channel_graph()[index], explanation.windows.channels, cmap
            )
        places = np.arange(len(views["weight"]))
        bars.bar(places - 0.2, views["weight"], 0.4, label="attention weight")
        bars.bar(places + 0.2, views["probability"], 0.4, label=f"its own probability of {target}")
        bars.set_xticks(places, views["weight"].index)
        bars.set(
            title="views",
            ylim=(0, 1.35),
            yticks=[0, 0.5, 1],
            xlabel="View",
            ylabel="Weight or probability",
        )
        bars.legend(loc="upper right")
    return figure


def _draw_graph(ax: Any, edges: np.ndarray, channels: tuple[str, ...], cmap: str) -> None:
    known = [place for place in map(scalp_place, channels) if place is not None]
    angles = 2 * np.pi * np.arange(len(channels)) / len(channels)
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    if len(known) == len(channels):
        places = np.array(known)
        draw_head(ax)
    strength = (edges + edges.T) / 2
    scale = ScalarMappable(Normalize(0, strength.max() or 1), cmap)
    pairs = np.argwhere(np.triu(strength) > _FAINTEST_EDGE * strength.max())
    for first, second in sorted(pairs.tolist(), key=lambda pair: strength[*pair]):
        weight = strength[first, second]
        width = 0.5 + 2.5 * weight / strength.max()
        ax.plot(*places[[first, second]].T, color=scale.to_rgba(weight), linewidth=width)
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": COLOURS[0]}
    for name, place in zip(channels, places, strict=True):
        ax.text(*place, name, ha="center", va="center", fontsize=7, bbox=box)
    ax.update_datalim([(-1.2, -1.15), (1.2, 1.15)])
    ax.autoscale()
    ax.figure.colorbar(scale, ax=ax, shrink=0.7, label="Edge weight, mean over slices")


def recording_figure(
    recording: Recording, start: float | None, seconds: float, *, ax: Any, **look: Unpack[Look]
) -> Figure:
    """See :meth:`Recording.plot`."""
    seizures = [event for event in recording.events or () if event.is_seizure]
    if start is None:
        start = max(0, seizures[0].onset - seconds / 4) if seizures else 0
    caption = f"A page of the EEG of {recording.name}." + (
        " Marked seizures are shaded." if seizures else ""
    )
    size = (7.1, 1.3 + 0.2 * len(recording.channels))
    with canvas(ax, (1, 1), size, caption, look) as (figure, ((ax,),)):
        draw_recording(recording, ax, start, seconds)
        for onset, duration, _ in seizures:
            ax.axvspan(onset, onset + duration, color=COLOURS[2], alpha=0.12, linewidth=0)
    return figure


def draw_recording(
    recording: Recording, ax: Any, start: float, seconds: float, marked: Sequence[str] = ()
) -> None:
    """Draw so many seconds into Matplotlib axes, with the ``marked`` channels in colour."""
    check_positive("seconds", seconds)
    if not 0 <= start < recording.duration - 2 / recording.sfreq:
        raise ValueError(f"start must be a second from 0 to {recording.duration:g}, not {start!r}.")
    first = round(start * recording.sfreq)
    X = recording.read(first, first + max(2, round(seconds * recording.sfreq)))
    samples = first + np.arange(X.shape[1])
    X = np.where(recording.touches_gap(samples, 1), np.nan, X)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all may be a gap
        draw_page(
            ax,
            X,
            samples / recording.sfreq,
            recording.channels,
            unit_of(recording.channels),
            marked,
        )
