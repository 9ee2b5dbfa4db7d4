"""Figures of continuous EEG: the timeline, the page of an event, and importance over the scalp."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eeg2img._utils import in_a_row
from eeg2img.events import Detection
from eeg2img.explain import Explanation
from eeg2img.report._canvas import COLOURS, Look, canvas
from eeg2img.report._channel_figures import draw_recording
from eeg2img.report._panels import importance_scale
from eeg2img.report._scalp import FEWEST_PLACES, draw_scalp, scalp_places
from eeg2img.report._traces import mark_clock

_PLACES_NAMED = 4


def plot_timeline(detection: Detection, *, ax: Any = None, **look: Unpack[Look]) -> Figure:
    """The probability of a seizure over time, with the events found and any that are annotated."""
    duration = detection.recording.duration
    unit, scale = (
        ("h", 3600) if duration > 3 * 3600 else ("min", 60) if duration > 600 else ("s", 1)
    )
    times = detection.times / scale
    caption = f"The probability of {detection.event_name} over the recording. {detection.caption}"
    with canvas(ax, (1, 1), (7.1, 2.2), caption, look) as (figure, ((ax,),)):
        ax.plot(
            times,
            detection.probabilities,
            ".",
            color="0.6",
            markersize=2,
            rasterized=True,
            label="window",
        )
        ax.plot(
            times,
            detection.smoothed,
            color=COLOURS[0],
            linewidth=0.7,
            label="smoothed" if detection.settings.smoothing else None,
        )
        threshold = detection.settings.threshold
        ax.axhline(threshold, color="black", linestyle=":", linewidth=0.8, label="threshold")
        annotated = [event for event in detection.recording.events or () if event.is_seizure]
        for events, band, colour, alpha, label in (
            (detection, (-0.02, 1.04), 1, 0.3, "detected"),
            (annotated, (1.05, 0.06), 2, 0.9, "annotated"),
        ):
            if len(events):
                spans = [(event.onset / scale, event.duration / scale) for event in events]
                ax.broken_barh(
                    spans, band, color=COLOURS[colour], alpha=alpha, linewidth=1, label=label
                )
        flagged = detection.flags != ""
        if flagged.any():
            below = np.full(flagged.sum(), -0.07)
            ax.plot(times[flagged], below, "|", color=COLOURS[3], label="flagged")
        ax.set(xlim=(0, duration / scale), ylim=(-0.12, 1.14), yticks=[0, 0.5, 1])
        ax.set(xlabel=f"Time ({unit})", ylabel=f"Probability of\n{detection.event_name}")
        if detection.recording.start is not None and duration > 600:
            mark_clock(ax, detection.recording.start, scale)
        columns = int(figure.get_figwidth() / 1.15)
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=columns,
            handlelength=1,
            columnspacing=1,
        )
    return figure


def plot_event(
    detection: Detection,
    index: int = 0,
    *,
    seconds: float = 20,
    ax: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """All channels around an event's onset, with the event shaded and the channels that spoke in colour."""
    event, traces = detection[index], detection.traces
    start = max(0, min(event.onset - seconds / 4, traces.duration - seconds))
    caption = (
        f"The EEG around a detected event, which is shaded and model-labelled. {detection.caption}"
    )
    with canvas(ax, (1, 1), (7.1, 1.3 + 0.2 * len(traces.channels)), caption, look) as (
        figure,
        ((ax,),),
    ):
        draw_recording(traces, ax, start, seconds, event.channels)
        ax.axvspan(
            event.onset, event.onset + event.duration, color=COLOURS[4], alpha=0.1, linewidth=0
        )
        if traces.start is not None:
            mark_clock(ax, traces.start)
    return figure


def plot_scalp(
    explanation: Explanation | Detection,
    index: int | None = None,
    *,
    cmap: str | None = None,
    ax: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Each channel's importance on the head, with the four strongest in the title.

    It is that of one window of an explanation, or the mean over all; or of one event of a detection.
    A bipolar channel stands midway between its electrodes. It takes four known places.
    """
    importance, signed, named, label = (
        _channels_of_event(cast(Detection, explanation), index or 0)
        if isinstance(explanation, Sequence)
        else _channels_of_windows(cast(Explanation, explanation), index)
    )
    places = scalp_places(tuple(importance.index))
    if places is None:
        raise ValueError(
            f"A scalp map needs {FEWEST_PLACES} channels with 10-20 names, not "
            f"{', '.join(importance.index)}."
        )
    scale = importance_scale(signed, cmap, float(importance.abs().max()))
    caption = f"Each channel's importance, on the head seen from above. {explanation.caption}"
    with canvas(ax, (1, 1), (3.8, 3.1), caption, look) as (figure, ((ax,),)):
        draw_scalp(ax, places, importance.to_numpy(), scale)
        for x, side in ((-1, "Left"), (1, "Right")):
            ax.text(x, -1, side, ha="center", va="center")
        ax.set_title(f"Most at {in_a_row(named)}" if named else "")
        figure.colorbar(scale, ax=ax, shrink=0.7, label=label)
    return figure


class _ByChannel(NamedTuple):
    importance: pd.Series
    signed: bool
    strongest: list[str]
    label: str


def _channels_of_event(detection: Detection, event: int) -> _ByChannel:
    label = f"Evidence for {detection.event_name} (logits)"
    return _ByChannel(detection.per_channel(event), True, list(detection[event].channels), label)


def _channels_of_windows(explanation: Explanation, index: int | None) -> _ByChannel:
    by_window = explanation.per_channel()
    importance = by_window.mean() if index is None else by_window.iloc[index]
    targets = np.unique(explanation.targets if index is None else explanation.targets[index])
    target = explanation.classes[targets[0]] if len(targets) == 1 else "each window's class"
    label = (
        f"Evidence for {target} ({'logits' if explanation._is_in_logits else 'arbitrary units'})"
    )
    strongest = list(importance.nlargest(_PLACES_NAMED).index)
    return _ByChannel(importance, explanation.signed, strongest, label)
