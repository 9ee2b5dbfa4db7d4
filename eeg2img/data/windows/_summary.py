"""Says in words what a set of recordings was taken to be, so that a misreading shows."""

from collections import Counter
from collections.abc import Mapping, Sequence

from eeg2img._utils import counted, in_words
from eeg2img.data._recording import Recording
from eeg2img.data.names._words import positive_class
from eeg2img.data.windows._trials import class_of, count_marks, suggest_classes, tally

_MOST_NAMED = 12


def summarise_recordings(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    name: str,
    marks: Mapping[str, Sequence[str]],
    meanings: Mapping[str, str],
) -> str:
    """``marks`` are those of each class, if the classes come from marks."""
    subjects = sorted({recording.subject for recording in recordings if recording.subject})
    unknown = sum(recording.subject is None for recording in recordings)
    people = f"{len(subjects)} ({listed(subjects)})" + (
        f"; unknown for {unknown} of the recordings" if unknown else ""
    )
    left_out = {
        channel: why for recording in recordings for channel, why in recording.left_out.items()
    }
    recorded = sum(recording.recorded_seconds for recording in recordings)
    lines = {
        name: f"{counted(len(recordings), 'recording')}, {_length(recorded)}",
        "Subjects": people if subjects else "unknown",
        **(
            _marks_as_classes(recordings, marks)
            if marks
            else _labels_and_seizures(recordings, classes, meanings)
        ),
        "Channels": listed(list(dict.fromkeys(c for rec in recordings for c in rec.channels)), 64),
        "Channels left out": listed(
            [f"{channel} ({why})" for channel, why in left_out.items()], 64
        ),
    }
    return "\n".join(f"{title}: {text}" for title, text in lines.items() if text)


def _marks_as_classes(
    recordings: Sequence[Recording], marks: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    by_class: dict[str | None, Counter[str]] = {name: Counter() for name in (*marks, None)}
    for label, count in count_marks(recordings).items():
        by_class[class_of(label, marks)][label] = count
    return {
        "Classes": ", ".join(
            f"{name} ({counted(by_class[name].total(), 'mark')})" for name in marks
        ),
        "Positive class": positive_class(list(marks), {}) or "",
        "Marks passed over": _tally(by_class[None]),
    }


def _labels_and_seizures(
    recordings: Sequence[Recording], classes: Sequence[str], meanings: Mapping[str, str]
) -> dict[str, str]:
    events = [event for recording in recordings for event in recording.events or ()]
    seizures = Counter(
        mark
        for recording in recordings
        for mark in recording.seizure_marks
        or [e.label for e in recording.events or () if e.is_seizure]
    )
    passed = Counter(event.label for event in events if not event.is_seizure)
    passed.update(mark for recording in recordings for mark in recording.other_marks)
    can_learn = bool(seizures) or len({recording.label for recording in recordings} - {None}) > 1
    return {
        "Classes": _classes(recordings, classes),
        "Positive class": positive_class(classes, meanings) or "",
        "Without labels": listed(
            [rec.name for rec in recordings if classes and rec.label is None and not rec.annotated]
        ),
        "Marks that count as seizures": _tally(seizures) or ("none" if events else ""),
        "Marks passed over": _tally(passed)
        + ("; name any seizure among them with --seizure-label" if passed else ""),
        "Nothing to learn from": "" if can_learn else suggest_classes(recordings),
    }


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _classes(recordings: Sequence[Recording], classes: Sequence[str]) -> str:
    labels = Counter(recording.label for recording in recordings if recording.label is not None)
    if labels or not classes:
        return (
            ", ".join(f"{name} ({counted(labels[name], 'recording')})" for name in classes)
            or "none"
        )
    annotated = [recording for recording in recordings if recording.annotated]
    lengths = [
        e.duration for recording in annotated for e in recording.events or () if e.is_seizure
    ]
    rest = sum(recording.recorded_seconds for recording in annotated) - sum(lengths)
    seizures = f"{counted(len(lengths), 'event')}, {_length(sum(lengths))}"
    return f"background ({_length(rest)}), seizure ({seizures})"


def _tally(labels: Counter[str]) -> str:
    return tally(labels, 40)


def _length(seconds: float) -> str:
    return in_words(round(seconds))
