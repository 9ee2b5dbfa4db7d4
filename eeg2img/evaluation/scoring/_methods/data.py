"""The sentences on the EEG: whose it is, how it was cut, and what was done to it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img.evaluation.scoring._methods.alternatives import as_alternatives
from eeg2img.evaluation.scoring._methods.fitted import Evaluated
from eeg2img.signals import Windows
from eeg2img.support import counted, in_a_row, to_fill_in

_MOST_CHANNELS_NAMED = 32


def describe_data(result: Evaluated) -> Iterator[str]:
    windows, metrics = result.windows, result.metrics
    counts = [f"{np.sum(windows.labels == name)} {name}" for name in windows.classes]
    origins = [
        counted(len(set(names)), noun)
        for noun, names in (("record", windows.records), ("subject", windows.subjects))
        if "" not in names
    ]
    origin = f", from {' of '.join(origins)}" if origins else ""
    yield f"We tested {len(windows)} windows ({in_a_row(counts)}) of {windows.source}{origin}."
    yield describe_classes(windows)
    for credit in metrics.get("credits") or [""]:
        yield credit or to_fill_in(
            "cite the source of the EEG, and give its people's number, age and sex, their consent, "
            "who labelled it, its reference and filters, and what was done about artefacts"
        )
    yield _window(windows, metrics.get("channels", []))
    if metrics.get("offset") is not None:
        yield f"Windows began {metrics['offset']:g} s after the marks of their class."
    if metrics.get("dropped"):
        losses = [f"{count} {reason}" for reason, count in metrics["dropped"].items()]
        yield f"We dropped {in_a_row(losses)}."
    if metrics.get("channels_left_out"):
        yield f"These channels of the files were left out: {in_a_row(metrics['channels_left_out'])}."


def describe_classes(windows: Windows) -> str:
    """What the classes stand for, if their names are codes such as Bonn's letters."""
    if not windows.meanings:
        return ""
    return f"The classes are {in_a_row([windows.spell_out(name) for name in windows.classes])}."


def describe_preprocessing(results: Sequence[Evaluated]) -> str:
    ways = Counter(_preprocessing(result.metrics["preprocessing"]) for result in results)
    return as_alternatives(ways, len(results))


def _window(windows: Windows, channels: Sequence[str]) -> str:
    length = f"{windows.shape[2]} samples ({windows.seconds:.3g} s at {windows.sfreq:g} Hz)"
    if channels:
        names = f" ({', '.join(channels)})" if 1 < len(channels) <= _MOST_CHANNELS_NAMED else ""
        length = f"{counted(len(channels), 'channel')}{names} of {length}"
    same_record = (windows.records[1:] == windows.records[:-1]) & (windows.records[1:] != "")
    steps = np.diff(windows.onsets)[same_record]
    steps = steps[steps > 0]
    if not steps.size:
        return f"A window had {length}."
    overlap = 1 - steps.min() / windows.seconds
    if overlap <= 0.005:
        return f"A window had {length}, and did not overlap the next."
    at_most = "" if np.allclose(steps, steps.min()) else "up to "
    return f"A window had {length}, and overlapped the next by {at_most}{overlap:.0%}."


def _preprocessing(steps: Mapping[str, Any]) -> str:
    low, high = steps["bandpass"] or (None, None)
    parts = [
        steps["montage"] and f"put in the montage '{steps['montage']}'",
        steps["resample"] and f"resampled to {steps['resample']:g} Hz",
        low and f"high-pass filtered at {low:g} Hz",
        high and f"low-pass filtered at {high:g} Hz",
        steps["notch"] and f"notch filtered at {steps['notch']:g} Hz",
        steps.get("baseline")
        and "divided, frequency by frequency, by each channel's own background",
    ]
    done = in_a_row([part for part in parts if part])
    return f"The recordings were {f'first {done}' if done else 'used as they were loaded'}."
