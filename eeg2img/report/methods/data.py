"""The sentences on the EEG: whose it is, how it was cut, and what was done to it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img._utils import counted, in_a_row, to_fill_in
from eeg2img.data import Windows, names_people
from eeg2img.evaluation import Result

_MOST_CHANNELS_NAMED = 32
_MONTAGES = {
    "average": "re-referenced to the common average",
    "bipolar": "put in the longitudinal bipolar montage",
    "auto": "put in a bipolar montage of neighbouring electrodes",
}


def describe_data(result: Result) -> Iterator[str]:
    windows, facts = result.windows, result.facts
    counts = [f"{np.sum(windows.labels == name)} labelled {name}" for name in windows.classes]
    origins = [counted(len(set(windows.records)), "record")] if "" not in windows.records else []
    origins += [counted(len(set(windows.subjects)), "subject")] if names_people(windows) else []
    origin = f", from {' of '.join(origins)}" if origins else ""
    yield f"We tested {len(windows)} windows ({in_a_row(counts)}) of {windows.source}{origin}."
    yield describe_classes(windows)
    for credit in facts["credits"] or [""]:
        yield credit or to_fill_in(
            "cite the source of the EEG, and give its people's number, age and sex, their consent, "
            "who labelled it, its reference and filters, and what was done about artefacts"
        )
    yield from _window(windows, facts["channels"])
    yield from _left_out(facts)


def describe_classes(windows: Windows) -> str:
    """What the classes stand for, if their names are codes such as Bonn's letters."""
    if not windows.meanings:
        return ""
    return f"The classes are {in_a_row([windows.spell_out(name) for name in windows.classes])}."


def describe_preprocessing(results: Sequence[Result]) -> str:
    ways = list(dict.fromkeys(_preprocessing(result.facts["preprocessing"]) for result in results))
    if len(ways) == 1:
        return f"The recordings were {ways[0]}."
    others = (f"For others, they were {way}." for way in ways[1:])
    return " ".join([f"For some variants, the recordings were {ways[0]}.", *others])


def overlaps_of(windows: Windows) -> np.ndarray:
    """The share of each window that the next one of its record repeats."""
    same_record = (windows.records[1:] == windows.records[:-1]) & (windows.records[1:] != "")
    steps = np.diff(windows.onsets)[same_record]
    return np.maximum(1 - steps[steps > 0] / windows.seconds, 0).round(6)


def _window(windows: Windows, channels: Sequence[str]) -> Iterator[str]:
    overlaps, overlap = overlaps_of(windows), ""
    if overlaps.size:
        at_most = "" if np.ptp(overlaps) < 0.005 else "up to "
        overlap = f", and overlapped the next by {at_most}{overlaps.max():.0%}"
        overlap = overlap if overlaps.max() > 0.005 else ", and did not overlap the next"
    length = f"{windows.seconds:.3g} s ({windows.shape[2]} samples at {windows.sfreq:g} Hz)"
    yield f"Each window lasted {length}{overlap}."
    if channels:
        names = f": {in_a_row(channels)}" if 1 < len(channels) <= _MOST_CHANNELS_NAMED else ""
        yield f"It had {counted(len(channels), 'channel')}{names}."


def _left_out(facts: Mapping[str, Any]) -> Iterator[str]:
    if facts["offset"] is not None:
        start = f"{facts['offset']:g} s after" if facts["offset"] else "at"
        yield f"Windows began {start} the marks of their class."
        others = [f'"{mark}"' for mark in facts["marks_left_out"]]
        marked = f", including the periods marked {in_a_row(others, 'or')}" if others else ""
        yield f"All other EEG was left out{marked}."
    if facts["dropped"]:
        losses = [f"{count} {reason}" for reason, count in facts["dropped"].items()]
        yield f"We dropped {in_a_row(losses)}."
    if facts["channels_left_out"]:
        yield f"These channels of the files were left out: {in_a_row(facts['channels_left_out'])}."


def _preprocessing(steps: Mapping[str, Any]) -> str:
    low, high = steps["bandpass"] or (None, None)
    parts = [
        _MONTAGES.get(steps["montage"]),
        steps["resample"] and f"resampled to {steps['resample']:g} Hz",
        low and f"high-pass filtered at {low:g} Hz",
        high and f"low-pass filtered at {high:g} Hz",
        steps["notch"] and f"notch filtered at {steps['notch']:g} Hz",
        steps["baseline"] and "normalised by each channel's own background spectrum",
    ]
    return in_a_row([part for part in parts if part]) or "not filtered or re-referenced further"
