"""Figures of continuous EEG: the timeline, and importance over the scalp."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from eeg2img.report._canvas import COLOURS, canvas
from eeg2img.report._panels import importance_scale, to_unit_peak
from eeg2img.signals import scalp_place

if TYPE_CHECKING:
    from eeg2img.detection import Detection
    from eeg2img.explain import Explanation

_FEWEST_PLACES = 4


def plot_timeline(detection: Detection, *, ax: Any = None) -> Figure:
    """The probability of a seizure over time, with the events found and any that are annotated."""
    duration = detection.recording.duration
    unit, scale = (
        ("h", 3600) if duration > 3 * 3600 else ("min", 60) if duration > 600 else ("s", 1)
    )
    times = detection.times / scale
    with canvas(ax, (1, 1), (9, 2.3), detection.caption) as (figure, ((ax,),)):
        ax.plot(times, detection.probabilities, ".", color="0.6", markersize=3, label="window")
        ax.plot(times, detection.smoothed, color=COLOURS[0], label="smoothed")
        threshold = detection.settings.threshold
        ax.axhline(threshold, color="black", linestyle=":", linewidth=0.8, label="threshold")
        annotated = [event for event in detection.recording.events or () if event.is_seizure]
        for events, band, colour, alpha, label in (
            (detection, (-0.02, 1.04), 1, 0.3, "found by the model"),
            (annotated, (1.05, 0.06), 2, 0.9, "annotated"),
        ):
            if len(events):
                spans = [(event.onset / scale, event.duration / scale) for event in events]
                ax.broken_barh(spans, band, color=COLOURS[colour], alpha=alpha, label=label)
        if (flagged := detection.flags != "").any():
            below = np.full(flagged.sum(), -0.07)
            ax.plot(times[flagged], below, "|", color=COLOURS[3], label="flagged")
        ax.set(xlim=(0, duration / scale), ylim=(-0.12, 1.14), yticks=[0, 0.5, 1])
        ax.set(xlabel=f"Time ({unit})", ylabel="Probability of a seizure")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_scalp(explanation: Explanation, index: int | None = None, *, ax: Any = None) -> Figure:
    """Each channel's importance on the head, for one window or averaged over all.

    A bipolar channel stands midway between its electrodes. It takes four known places.
    """
    import mne

    shares = explanation.per_channel()
    importance = shares.mean() if index is None else shares.iloc[index]
    places = scalp_places(explanation.windows.channels)
    if places is None:
        raise ValueError(
            f"A scalp map needs {_FEWEST_PLACES} channels with 10-20 names, not "
            f"{', '.join(importance.index)}."
        )
    # Channels such as T7-P7 and P7-T7 stand in one place.
    table = (
        places.assign(value=importance.to_numpy()[places.index])
        .groupby(["x", "y"], as_index=False)
        .agg({"value": "mean", "name": "first"})
    )
    scale = importance_scale(explanation.signed)
    with canvas(ax, (1, 1), (3.8, 3.1), explanation.caption) as (figure, ((ax,),)):
        mne.viz.plot_topomap(
            to_unit_peak(table["value"].to_numpy()),
            table[["x", "y"]].to_numpy(),
            axes=ax,
            sphere=1.0,
            cmap=scale.cmap,
            vlim=scale.get_clim(),
            contours=0,
            sensors=False,
            extrapolate="local",
            show=False,
        )
        halo = [withStroke(linewidth=1.5, foreground="white")]
        for x, y, name in table[["x", "y", "name"]].to_numpy():
            ax.text(x, y, name, ha="center", va="center", fontsize=6, path_effects=halo)
        figure.colorbar(scale, ax=ax, shrink=0.7, label=f"{explanation.method} (share of the peak)")
    return figure


def scalp_places(channels: tuple[str, ...]) -> pd.DataFrame | None:
    """Name, x and y of the channels with known electrodes, by their number; None if too few."""
    places = enumerate(map(scalp_place, channels))
    rows = {number: (channels[number], *place) for number, place in places if place is not None}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["name", "x", "y"])
    return table if len(table.drop_duplicates(["x", "y"])) >= _FEWEST_PLACES else None
