"""Says in words what a set of recordings was taken to be, so that a misreading shows."""

from collections import Counter
from collections.abc import Sequence

from eeg2img.signals._recording import Recording
from eeg2img.support import counted

_MOST_NAMED = 12


def summarise_recordings(recordings: Sequence[Recording], classes: Sequence[str], name: str) -> str:
    subjects = sorted({recording.subject for recording in recordings if recording.subject})
    unknown = sum(recording.subject is None for recording in recordings)
    events = [event for recording in recordings for event in recording.events or ()]
    marks = Counter(
        mark
        for recording in recordings
        for mark in recording.seizure_marks
        or [e.label for e in recording.events or () if e.is_seizure]
    )
    passed = Counter(event.label for event in events if not event.is_seizure)
    passed.update(mark for recording in recordings for mark in recording.other_marks)
    left_out = {
        channel: why for recording in recordings for channel, why in recording.left_out.items()
    }
    lines = {
        name: f"{counted(len(recordings), 'recording')}, {_length(sum(map(_recorded, recordings)))}",
        "Subjects": f"{len(subjects)} ({listed(subjects)})"
        + f"; unknown for {unknown} of the recordings" * bool(unknown)
        if subjects
        else "unknown",
        "Classes": _classes(recordings, classes),
        "Positive class": classes[-1] if len(classes) > 1 else "",
        "Without labels": listed(
            [rec.name for rec in recordings if classes and rec.label is None and not rec.annotated]
        ),
        "Marks that count as seizures": _tally(marks) or "none" * bool(events),
        "Marks passed over": _tally(passed)
        + "; name any seizure among them with --seizure-label" * bool(passed),
        "Channels": listed(list(dict.fromkeys(c for rec in recordings for c in rec.channels)), 64),
        "Channels left out": listed(
            [f"{channel} ({why})" for channel, why in left_out.items()], 64
        ),
    }
    return "\n".join(f"{title}: {text}" for title, text in lines.items() if text)


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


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
    rest = sum(map(_recorded, annotated)) - sum(lengths)
    seizures = f"{counted(len(lengths), 'event')}, {_length(sum(lengths))}"
    return f"background ({_length(rest)}), seizure ({seizures})"


def _tally(labels: Counter[str]) -> str:
    return listed([f"{label!r} ({count})" for label, count in labels.most_common()], 40)


def _recorded(recording: Recording) -> float:
    return recording.duration - sum(end - start for start, end in recording.gaps)


def _length(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 7200 else f"{seconds:,.0f} s"
