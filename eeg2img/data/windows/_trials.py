"""Marks as classes: which marks mean which class, and where their windows start."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img.data._recording import Event, Recording
from eeg2img.data.names._words import composed

Classes = Sequence[Any] | Mapping[Any, Any]

_INSTANT = 1.5  # samples: MNE gives a mark without a length that of one sample
_MOST_NAMED, _MOST_SUGGESTED = 20, 5
PAST_THE_MARK = "windows that the offset moves past the end of their mark"


def marks_by_class(classes: Classes | str) -> dict[str, list[str]]:
    """``["T1", "T2"]`` or ``{"left": "T1", "N3": ["stage 3", "stage 4"]}``, spelled out."""
    if isinstance(classes, str):
        classes = [classes]
    pairs = classes.items() if isinstance(classes, Mapping) else [(name, name) for name in classes]
    table = {
        _text(name): [_text(mark) for mark in ([marks] if np.ndim(marks) == 0 else marks)]
        for name, marks in pairs
    }
    counts = Counter(mark for marks in table.values() for mark in marks)
    if not table or not all(table.values()):
        raise ValueError('classes must name at least one mark for each class, as in ["T1", "T2"].')
    if len(table) < len(classes) or counts.most_common(1)[0][1] > 1:
        raise ValueError(f"classes names a class or a mark twice: {classes!r}.")
    return table


def class_of(label: str, table: Mapping[str, Sequence[str]]) -> str | None:
    """The class of a mark, whatever its case and spaces. ``S 1`` also stands for ``Stimulus/S 1``.

    Failing that, tags choose as in MNE: ``left`` or ``left/auditory`` stands for ``auditory/left/loud``.
    """
    for spelling, text in ((composed, label), (_key, label), (_key, label.rpartition("/")[2])):
        for name, marks in table.items():
            if spelling(text) in map(spelling, marks):
                return name
    tags = set(_key(label).split("/"))
    tagged = [
        name
        for name, marks in table.items()
        if any(set(_key(mark).split("/")) <= tags for mark in marks)
    ]
    if len(tagged) > 1:
        raise ValueError(f"The mark {label!r} has the tags of the classes {' and '.join(tagged)}.")
    return tagged[0] if tagged else None


def check_marks_exist(
    table: Mapping[str, Sequence[str]], labels: Counter[str], source: str
) -> None:
    """Raise for a class that none of the ``labels`` has, and warn of a mark that is not there."""
    absent = {
        name: [
            mark for mark in marks if not any(class_of(label, {name: [mark]}) for label in labels)
        ]
        for name, marks in table.items()
    }
    for name, marks in absent.items():
        missing = f"{source} has no mark {' or '.join(map(repr, marks))}"
        if len(marks) == len(table[name]):
            raise ValueError(f"{missing}. Its marks are: {tally(labels) or 'none'}.")
        if marks:
            warnings.warn(
                f"{missing}, so the class {name} is made of its other marks.", stacklevel=4
            )


def count_marks(recordings: Iterable[Recording]) -> Counter[str]:
    """How often each mark occurs."""
    return Counter(mark.label for recording in recordings for mark in recording.marks)


def tally(labels: Counter[str], most: int = _MOST_NAMED) -> str:
    """``'T0' (14), 'T1' (7)``, the commonest first."""
    named = [f"{label!r} ({count})" for label, count in labels.most_common(most)]
    return ", ".join(named) + (f" and {len(labels) - most} more" if len(labels) > most else "")


def suggest_classes(recordings: Iterable[Recording]) -> str:
    """The marks that were found, and the call that would learn from them; empty without any."""
    labels = count_marks(recordings)
    if not labels:
        return ""
    usable = [label for label, _ in labels.most_common() if not label.upper().startswith("BAD")]
    chosen = sorted(usable[:_MOST_SUGGESTED] or labels)
    flags = " ".join(f'--class "{label}"' for label in chosen)
    call = f"eeg2img.load(path, classes={chosen}), or {flags}"
    return f"The marks are {tally(labels)}. To learn from them: {call}"


def usual_length(recordings: Iterable[Recording], table: Mapping[str, Sequence[str]]) -> float:
    """The seconds that nine in ten marks of every class last; 0 if marks are instants, or there are none."""
    lengths: dict[str, list[float]] = {}
    for recording in recordings if table else ():
        classes = {label: class_of(label, table) for label in count_marks([recording])}
        for mark in recording.marks:
            if (name := classes[mark.label]) and mark.duration * recording.sfreq > _INSTANT:
                lengths.setdefault(name, []).append(mark.duration)
    shortest = (np.quantile(one, 0.1, method="lower") for one in lengths.values())
    return float(min(shortest, default=0))


def cut_at_marks(
    recording: Recording,
    table: Mapping[str, Sequence[str]],
    samples: int,
    step: int,
    offset: float,
    tallies: Counter[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Where each window starts, and its class. What is dropped is counted in ``tallies``, by reason."""
    classes = {label: class_of(label, table) for label in {mark.label for mark in recording.marks}}
    classes_at: dict[int, set[str]] = {}
    for mark in recording.marks:
        name = classes[mark.label]
        if name is not None:
            for start in _starts_in(mark, recording.sfreq, samples, step, offset, tallies):
                classes_at.setdefault(start, set()).add(name)
    starts = np.array(sorted(classes_at), int)
    faults = {
        "windows that reach beyond the recording": (starts < 0)
        | (starts + samples > recording.n_samples),
        "windows that touch a gap or a stretch marked bad": recording.touches_gap(starts, samples),
        "windows that two classes claim": np.array(
            [len(classes_at[start]) > 1 for start in starts], bool
        ),
    }
    kept = np.ones(len(starts), bool)
    for reason, is_faulty in faults.items():
        tallies[reason] += int(np.sum(kept & is_faulty))
        kept &= ~is_faulty
    return starts[kept], np.array([min(classes_at[start]) for start in starts[kept]], str)


def _starts_in(
    mark: Event, sfreq: float, samples: int, step: int, offset: float, tallies: Counter[str]
) -> Sequence[int]:
    # Onset and offset are rounded one by one, as MNE rounds an event and tmin.
    onset = round(mark.onset * sfreq)
    first, end = onset + round(offset * sfreq), onset + round(mark.duration * sfreq)
    if mark.duration * sfreq <= _INSTANT:
        return [first]
    starts = range(first, end - samples + 1, step)
    if starts:
        return starts
    is_long_enough = end - onset >= samples
    tallies[PAST_THE_MARK if is_long_enough else "marks shorter than a window"] += 1
    return [first] if is_long_enough else []


def _text(value: Any) -> str:
    """A trigger code may be given as a number."""
    return composed(f"{value:.12g}" if isinstance(value, float) else str(value))


def _key(label: str) -> str:
    return " ".join(composed(label).split()).casefold()
