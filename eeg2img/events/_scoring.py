"""Scores of detected events against a reference, by the SzCORE rules."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from eeg2img.data import Event

_MASK_HZ = 10  # what timescoring itself uses for events
_LONGEST_SECONDS = 60 * 86400


def score_events(
    recordings: Iterable[tuple[Sequence[Any], Sequence[Any], float]],
    tolerance: tuple[float, float] = (30.0, 60.0),
) -> dict[str, Any]:
    """Pool sample scores, event scores and onset delays over recordings.

    Parameters
    ----------
    recordings : list of (reference, hypothesis, seconds)
        Each of the two is a list of events, such as ``recording.events`` or a :class:`Detection`.
        Events whose label means no seizure are ignored.
    tolerance : (float, float)
        Seconds before a seizure's start and after its end in which a detection still counts.

    Returns
    -------
    dict
        ``sample`` (per second) and ``event`` each hold ``sensitivity``, ``precision``, ``f1``,
        ``false_per_day`` and the counts. ``onset_delay`` holds the median and each value in
        seconds, from a seizure's start to that of the first detection that overlaps it; negative
        is early. An undefined score is None.
    """
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring, SampleScoring

    counts = {"sample": np.zeros(3, int), "event": np.zeros(3, int)}
    delays: list[float] = []
    total, n_seizures = 0.0, 0
    for reference, hypothesis, seconds in recordings:
        if not 1 <= seconds <= _LONGEST_SECONDS:
            raise ValueError(f"A recording of {seconds:g} s cannot be scored.")
        truth, detected = _spans(reference, seconds), _spans(hypothesis, seconds)
        pair = [
            Annotation(spans, _MASK_HZ, round(seconds * _MASK_HZ)) for spans in (truth, detected)
        ]
        scorings = {
            "sample": SampleScoring(*pair),
            "event": EventScoring(*pair, EventScoring.Parameters(*tolerance)),
        }
        for kind, scoring in scorings.items():
            counts[kind] += (scoring.tp, scoring.fp, scoring.refTrue)
        for start, stop in truth:
            delays += [
                round(onset - start, 3) for onset, end in detected if onset < stop and end > start
            ][:1]
        total, n_seizures = total + seconds, n_seizures + len(truth)
    return {
        **{kind: rates(values, total) for kind, values in counts.items()},
        "onset_delay": {
            "median": float(np.median(delays)) if delays else None,
            "values": delays,
            "seizures": n_seizures,
        },
        "seconds": total,
    }


def describe_events(scores: dict[str, Any]) -> str:
    """What :func:`score_events` returns, in a few lines."""

    def percent(value: float | None) -> str:
        return "undefined" if value is None else f"{100 * value:.1f}%"

    lines = [
        f"Per {unit}: sensitivity {percent(part['sensitivity'])}, precision {percent(part['precision'])}, "
        f"F1 {percent(part['f1'])}; {part['false_positives']} false"
        for unit, part in (("second", scores["sample"]), ("event", scores["event"]))
    ]
    delay = scores["onset_delay"]
    median = "undefined" if delay["median"] is None else f"{delay['median']:.1f} s"
    means = scores.get("szcore")
    if means:
        per_second, per_event = (
            percent(means[kind]["f1"]) for kind in ("sample_results", "event_results")
        )
        lines.append(
            f"Averaged over subjects, as SzCORE does: F1 {per_second} per second, {per_event} per event"
        )
    if scores.get("unreviewed"):
        lines.append(f"Not scored, since they are still unreviewed: {scores['unreviewed']} rows")
    return "\n".join(
        [
            *lines,
            f"Median onset delay: {median}, over {len(delay['values'])} of {delay['seizures']} seizures",
        ]
    )


def _spans(events: Sequence[Any], seconds: float) -> list[tuple[float, float]]:
    """Sorted, joined and inside the recording, as timescoring assumes."""
    spans: list[tuple[float, float]] = []
    seizures = (event for event in events if not isinstance(event, Event) or event.is_seizure)
    for onset, duration in sorted((event[0], event[1]) for event in seizures):
        if onset >= seconds or onset + duration < 0:
            raise ValueError(
                f"An event at {onset:g} s lies outside its recording of {seconds:g} s."
            )
        start, stop = max(onset, 0), min(onset + duration, seconds)
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(spans[-1][1], stop))
        elif stop > start:
            spans.append((start, stop))
    return spans


def rates(counts: np.ndarray, seconds: float) -> dict[str, float | None]:
    hits, false, actual = counts.tolist()
    fractions = {
        "sensitivity": (hits, actual),
        "precision": (hits, hits + false),
        "f1": (2 * hits, hits + false + actual),
        "false_per_day": (86400 * false, seconds),
    }
    scores = {name: count / total if total else None for name, (count, total) in fractions.items()}
    return {**scores, "true_positives": hits, "false_positives": false, "reference": actual}
