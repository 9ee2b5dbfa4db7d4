"""Marks from a channel of codes: a trigger channel, or a column of labels."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from eeg2img.data import Event, Samples
from transfer._utils import batches

_TRIGGER = re.compile(
    r"status|sti(m(ulus)?)?( ?\d+)?|trig\w*|(event|marker)s?( ?(id|code|value)\w*)?", re.IGNORECASE
)
_STATE = re.compile(r"y|labels?|class|target|(sleep ?)?stage|state|condition", re.IGNORECASE)
_SAMPLES_PER_READ = 2**18
_MOST_MARKS = 100_000


def holds_codes(name: str) -> bool:
    """Whether a channel's name says that it holds triggers or labels."""
    spaced = name.replace("_", " ").strip()
    return bool(_TRIGGER.fullmatch(spaced) or _STATE.fullmatch(spaced))


def marks_in_channel(samples: Samples, sfreq: float, name: str = "") -> list[Event]:
    """Each code as a mark that is called by its number; none if the values are no codes.

    A trigger has no length, and is found as ``mne.find_events`` finds it: where the code rises. A
    column of labels gives a mark for each run of one value, zero included.
    """
    starts, codes, last = [], [], np.nan
    for part in batches(samples.shape[1], _SAMPLES_PER_READ):
        values = np.nan_to_num(samples.read(part.start, part.stop)[0].astype(float))
        changes = np.flatnonzero(np.diff(values, prepend=last) != 0)
        starts += (part.start + changes).tolist()
        codes += values[changes].tolist()
        last = values[-1]
        if len(starts) > _MOST_MARKS or (values % 1).any():
            return []
    if _STATE.fullmatch(name.replace("_", " ").strip()):
        runs = zip(starts, [*starts[1:], samples.shape[1]], codes, strict=True)
        return [
            Event(start / sfreq, (stop - start) / sfreq, f"{code:.0f}")
            for start, stop, code in runs
        ]
    steps = zip(starts[1:], codes, codes[1:], strict=False)
    return [
        Event(start / sfreq, 0.0, f"{code:.0f}")
        for start, before, code in steps
        if code > max(before, 0)
    ]


def marks_in_words(cells: Sequence[str], sfreq: float) -> list[Event]:
    """A mark for each run of one word in a column. A word that stands alone has a sample's length."""
    marks, start = [], 0
    for word, run in groupby(cells):
        length = sum(1 for _ in run)
        if str(word).lower() not in ("", "nan", "none", "n/a", "<na>"):
            marks.append(Event(start / sfreq, length / sfreq, word))
        start += length
    return marks
