"""From marks as people write them to seizures and gaps."""

import re
import warnings
from collections.abc import Iterable, Sequence

from eeg2img.data import Event, edge_of, may_mean_seizure, means_seizure, plain

_STANDARD = re.compile(r"(seizures?|sz|seiz|\w\wsz)(?![a-z])", re.IGNORECASE)
ALL_CLEAR = ("bckg", "background", "no seizure", "no seizures", "seizure free", "interictal")
_LONGEST_REPEAT = 60  # seconds
_BAD = re.compile("bad", re.IGNORECASE)  # as in MNE, however the word goes on
_BOUNDARY = re.compile(r"(edge |bad )?boundary|new segment/?", re.IGNORECASE)


def understand_marks(
    events: Iterable[Event], name: str, seizure_labels: Sequence[str] = (), instant: float = 0.0
) -> tuple[list[Event], list[str]]:
    """The events with each seizure as one event that is called so, and the file's words for these.

    A mark no longer than ``instant`` seconds has no length.
    """
    understood: list[Event] = []
    words: list[str] = []
    opened: int | None = None
    closed: int | None = None
    closed_by = ""
    for event in sorted(events):
        edge, seizure = edge_of(event.label), means_seizure(event.label, seizure_labels)
        brief = event.duration <= instant
        alone = len(plain(event.label.rpartition("/")[2]).split()) == 1
        if opened is not None and edge == "end" and (seizure or alone):
            understood[opened] = Event(
                understood[opened].onset, round(event.onset - understood[opened].onset, 9)
            )
            opened, closed, closed_by = None, opened, event.label
        elif (
            edge == "end"
            and (seizure or event.label == closed_by)
            and brief
            and _ends_again(understood, closed, event)
        ):
            assert closed is not None
            understood[closed] = Event(
                understood[closed].onset, round(event.onset - understood[closed].onset, 9)
            )
        elif not seizure:
            understood.append(event)
        # A second start, such as the clinical one after that in the EEG, opens no new seizure.
        elif opened is None or not brief or not _is_repeat(understood[opened], event):
            opened = len(understood) if edge == "start" or (brief and edge is None) else None
            standard = _STANDARD.match(event.label.strip()) and event.is_seizure
            label = (
                event.label if standard else "seizure end" if edge == "end" and brief else "seizure"
            )
            understood.append(Event(event.onset, 0.0 if brief else event.duration, label))
            words.append(event.label)
    for event in understood:
        if event.is_seizure and not event.duration:
            warnings.warn(
                f"{name}: {event.label!r} at {event.onset:g} s has no duration, and no mark pairs with it. "
                "The five minutes in which the seizure may lie are left out of training and scoring.",
                stacklevel=4,
            )
    return _with_overlaps_joined(understood), words


def _ends_again(events: Sequence[Event], closed: int | None, end: Event) -> bool:
    """Whether this is a further end of the last seizure, such as that on another channel."""
    if closed is None or any(event.is_seizure for event in events[closed + 1 :]):
        return False
    return end.onset - events[closed].onset - events[closed].duration <= _LONGEST_REPEAT


def _with_overlaps_joined(events: Iterable[Event]) -> list[Event]:
    """A seizure that is marked on several channels is one seizure."""
    joined: list[Event] = []
    latest: dict[str, int] = {}
    for event in events:
        if event.is_seizure and event.duration:
            earlier = joined[latest[event.label]] if event.label in latest else None
            if earlier and event.onset < earlier.onset + earlier.duration:
                duration = max(earlier.duration, event.onset + event.duration - earlier.onset)
                joined[latest[event.label]] = earlier._replace(duration=round(duration, 9))
                continue
            latest[event.label] = len(joined)
        joined.append(event)
    return joined


def joins_among(events: Iterable[Event]) -> list[float]:
    """The seconds at which MNE, EEGLAB or an amplifier has put two stretches together."""
    return [e.onset for e in events if _BOUNDARY.fullmatch(e.label.strip()) and e.onset > 0]


def gaps_among(events: Sequence[Event]) -> list[tuple[float, float]]:
    """MNE's bad spans, however short, and the joins."""
    bad = [event for event in events if _BAD.match(event.label) and not event.is_seizure]
    joins = [(second, second) for second in joins_among(events)]
    return sorted({*joins, *((event.onset, event.onset + event.duration) for event in bad)})


def is_plain_note(label: str) -> bool:
    """Whether a mark is understood: a gap, a doubt, or the word that there is no seizure."""
    is_known = plain(label) in ALL_CLEAR or may_mean_seizure(label)
    return is_known or bool(_BAD.match(label) or _BOUNDARY.fullmatch(label.strip()))


def _is_repeat(start: Event, later: Event) -> bool:
    return not start.duration and later.onset - start.onset <= _LONGEST_REPEAT


def within(events: list[Event], duration: float, name: str) -> list[Event]:
    """The events cut to fit a recording, with a warning where that changes much."""
    kept = []
    for event in events:
        start, stop = max(event.onset, 0), min(event.onset + event.duration, duration)
        if event.is_seizure and duration < event.onset <= 1000 * duration and event.duration > 1000:
            raise ValueError(
                f"its seizure from {event.onset:g} to {event.onset + event.duration:g} lies outside "
                f"its {duration:g} s. If these are milliseconds or samples, give the times in seconds"
            )
        if stop - start < event.duration - 0.5 or stop < start:
            outcome = "cut to fit" if stop > start else "left out"
            warnings.warn(
                f"{name}: {event.label!r} from {event.onset:g} to "
                f"{event.onset + event.duration:g} s lies outside "
                f"the recording of {duration:g} s, and is {outcome}.",
                stacklevel=4,
            )
        if stop > start or (stop == start and not event.duration):
            kept.append(Event(start, round(stop - start, 9), event.label))
    return kept
