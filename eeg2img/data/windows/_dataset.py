"""A set of recordings, and cutting it into labelled windows."""

import copy
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, overload

import numpy as np
import pandas as pd

from eeg2img._utils import as_html, counted
from eeg2img.data._recording import Recording
from eeg2img.data.names._words import composed, edge_of, may_mean_seizure, positive_last
from eeg2img.data.preprocessing._preprocessing import Preprocessing, same_rate
from eeg2img.data.windows._lazy_windows import LazySignals
from eeg2img.data.windows._matching import with_same_channels
from eeg2img.data.windows._summary import summarise_recordings
from eeg2img.data.windows._trials import (
    PAST_THE_MARK,
    Classes,
    check_marks_exist,
    class_of,
    count_marks,
    cut_at_marks,
    marks_by_class,
)
from eeg2img.data.windows._windows import Windows, seizures_by_record
from transfer._utils import check_count, check_fraction, check_option, check_positive

EVENT_CLASSES = ("background", "seizure")
_LONGEST_USUAL_SEIZURE = 300  # seconds
_TOP_OF_A_BASELINE = 40  # Hz: against one, nothing faster is left
_SHARED_BAND = 0.4  # of a rate: above it, an amplifier's filter against aliasing leaves its mark


class Dataset:
    """Recordings that belong together.

    Parameters
    ----------
    recordings : list of Recording
        With distinct names.
    classes : list of str, optional
        Class names, the positive one last. By default the sorted labels of the recordings, with
        one that means a seizure last, or ``background`` and ``seizure`` if they have events.
    name : str
        Names the data in reports and figures.
    window : int, optional
        Samples in a window, for data that comes already cut.

    Attributes
    ----------
    preprocessing : Preprocessing
        What is done to the recordings when windows are cut; they themselves stay as read.
    marks : dict
        Where the classes come from marks, as after :meth:`with_classes`: each class's marks.
    """

    is_for_a_detector = False  # whose preprocessing is then repeated as it is

    def __init__(
        self,
        recordings: Iterable[Recording],
        classes: Sequence[str] | None = None,
        *,
        name: str = "your data",
        window: int | None = None,
    ) -> None:
        self.recordings, self.name, self.window = tuple(recordings), name, window
        self.preprocessing = Preprocessing()
        self.marks: dict[str, list[str]] = {}
        if not self.recordings:
            raise ValueError(f"There are no recordings in {name}.")
        if not all(isinstance(recording, Recording) for recording in self):
            raise TypeError(
                "A Dataset is made of Recordings. For paths or MNE's objects, write eeg2img.load([...])."
            )
        repeated, count = Counter(recording.name for recording in self).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} recordings are named {repeated!r}: give each its own name.")
        if classes is None:
            labels = {recording.label for recording in self if recording.label is not None}
            has_events = any(one.annotated and one.label is None for one in self)
            if has_events and labels <= set(EVENT_CLASSES):
                labels.update(EVENT_CLASSES)
            classes = positive_last(labels)
        self.classes = tuple(composed(str(name)) for name in classes)

    def preprocess(self, **steps: Any) -> "Dataset":
        """The same recordings, to be cut after the given steps of :class:`Preprocessing`."""
        changed = copy.copy(self)
        changed.preprocessing = replace(self.preprocessing, **steps)
        return changed

    def with_classes(self, classes: Classes) -> "Dataset":
        """The data set whose classes are these marks; see ``classes`` in :func:`eeg2img.load`.

        Where they name the labels of whole recordings instead, those recordings are chosen.
        """
        table, changed = marks_by_class(classes), copy.copy(self)
        changed.classes = tuple(table)
        labels = Counter(recording.label for recording in self if recording.label is not None)
        if not any(class_of(label, table) for label in labels):
            check_marks_exist(table, count_marks(self) + labels, self.name)
            changed.marks = table
            return changed
        check_marks_exist(table, labels, self.name)
        recordings = list(map(copy.copy, self))
        for recording in recordings:
            recording.label = class_of(recording.label or "", table)
        changed.recordings = tuple(
            recording for recording in recordings if recording.label is not None
        )
        _warn_skipped(
            [recording for recording in recordings if recording.label is None], "of other classes"
        )
        return changed

    def windows(
        self,
        samples: int | None = None,
        *,
        seconds: float | None = None,
        overlap: float = 0.0,
        coverage: float = 0.5,
        keep_unsure: bool = False,
        offset: float = 0.0,
    ) -> Windows:
        """Cut every recording into windows of so many ``samples`` or ``seconds``.

        ``overlap`` is the share of a window that the next one repeats. A window takes its
        recording's label; failing that it is a seizure if seizure events cover at least the share
        ``coverage`` of it, where 0 means any part. Windows that touch a gap, and what is left at a
        recording's end, are dropped. So are those in the five minutes after the mark of a seizure
        that has no length, which may or may not be in it, unless ``keep_unsure`` is set.

        Where the classes come from marks, windows start ``offset`` seconds after each mark, and
        follow each other for as long as it lasts. A mark without a length gives one window.

        Each of these gives a warning: recordings shorter than a window, or without the labels
        that others have, are skipped; differing rates are brought to the lowest, and to the band
        that all share; and a channel is left out unless nearly all recordings of each class have it.
        """
        is_as_cut = samples is None and seconds is None
        if is_as_cut:
            samples = self.window
        if (samples is None) == (seconds is None):
            raise ValueError(
                "Give the window length as either samples or seconds: windows(1024) or windows(seconds=5)."
            )
        if isinstance(samples, str | float):
            raise ValueError(
                f"samples must be a whole number, not {samples!r}. For seconds, write windows(seconds=5)."
            )
        check_fraction("overlap", overlap)
        if not 0 <= coverage <= 1:
            raise ValueError(f"coverage must be from 0 to 1, not {coverage!r}.")
        if not isinstance(offset, Real) or not np.isfinite(offset):
            raise ValueError(f"offset must be a number of seconds, not {offset!r}.")
        if offset and not self.marks:
            raise ValueError(
                "offset counts from marks: name them, as in load(path, classes=[...])."
            )
        steps = self._at_one_rate()
        prepared = [steps(recording) for recording in self._labelled_alike()]
        recordings = with_same_channels(prepared, keep_all=steps.montage == "auto")
        sfreq = recordings[0].sfreq
        if samples is None:
            check_positive("seconds", seconds)
            samples = round((seconds or 0) * sfreq)
        elif is_as_cut:  # whose length in seconds stays at any rate
            longest = max(recording.n_samples for recording in recordings)
            scaled = samples * sfreq / self[0].sfreq
            samples = longest if 0 < scaled - longest < 1 else round(scaled)
        check_count("samples", samples)
        step, dropped = max(1, round(samples * (1 - overlap))), Counter[str]()
        if self.marks:
            cuts, labels = self._cut_at_marks(recordings, samples, step, offset, dropped)
        else:
            cuts = _cut(recordings, samples, step, keep_unsure)
            labelled = [recording for recording in cuts if self._is_labelled(recording)]
            labels = [
                _label_windows(recording, cuts[recording], samples, coverage)
                for recording in labelled
            ]
        counts = [len(starts) for starts in cuts.values()]
        starts = np.concatenate(list(cuts.values()))

        signals = LazySignals(list(cuts), np.repeat(np.arange(len(cuts)), counts), starts, samples)
        windows = Windows(
            signals.loaded(),
            np.concatenate(labels) if labels else None,
            sfreq=sfreq,
            classes=self.classes,
            records=np.repeat([recording.name for recording in cuts], counts),
            subjects=np.repeat([recording.subject or "" for recording in cuts], counts),
            onsets=starts / sfreq,
            channels=recordings[0].channels,
            source=self.name,
        )
        windows.preprocessing, windows.dropped = steps, dict(+dropped)
        windows.marks, windows.offset = self.marks, float(offset)
        tmins = {round(recording.tmin, 6) for recording in self}
        is_whole = len(tmins) == 1 and not starts.any()  # so that all windows start at that time
        windows.tmin = float(offset) if self.marks else self[0].tmin if is_whole else 0.0
        windows.meanings = self._meanings()
        windows.credits = list(dict.fromkeys(recording.credit for recording in self))
        windows.corpora = np.repeat([recording.corpus for recording in cuts], counts)
        windows.recordings = {recording.name: recording for recording in self}
        windows.as_cut = seizures_by_record(windows)
        return windows

    def to_frame(self) -> pd.DataFrame:
        """A row for each recording."""
        return pd.DataFrame(
            {
                "record": recording.name,
                "subject": recording.subject or "",
                "label": recording.label or "",
                "sfreq": recording.sfreq,
                "channels": len(recording.channels),
                "seconds": recording.duration,
                "seizures": sum(event.is_seizure for event in recording.events or ()),
            }
            for recording in self
        )

    def summary(self) -> str:
        """What was understood: subjects, classes, marks and channels, a line for each."""
        return summarise_recordings(
            self.recordings, self.classes, self.name, self.marks, self._meanings()
        )

    def __len__(self) -> int:
        return len(self.recordings)

    def __iter__(self) -> Iterator[Recording]:
        return iter(self.recordings)

    @overload
    def __getitem__(self, index: int | str) -> Recording: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | np.ndarray) -> "Dataset": ...

    def __getitem__(self, index: Any) -> "Recording | Dataset":
        """A recording by position or name; a slice, a list of these or a mask gives a data set."""
        if isinstance(index, slice) or np.ndim(index):
            is_plain = isinstance(index, slice) or np.asarray(index).dtype == bool
            chosen = np.arange(len(self))[index] if is_plain else index
            recordings = [self[key] for key in chosen]
            subset = Dataset(recordings, self.classes, name=self.name, window=self.window)
            subset.preprocessing, subset.marks = self.preprocessing, self.marks
            labels = {recording.label for recording in recordings}
            if not self.marks and None not in labels:
                subset.classes = tuple(name for name in self.classes if name in labels)
            return subset
        if isinstance(index, str):
            names = [recording.name for recording in self]
            check_option("recording", index, names)
            index = names.index(index)
        return self.recordings[index]

    def __add__(self, other: Iterable[Recording]) -> "Dataset":
        """The recordings of both, as in ``data[:10] + data[-10:]``."""
        joined = Dataset([*self, *other], name=self.name, window=self.window)
        joined.preprocessing, joined.marks = self.preprocessing, self.marks
        if self.marks or set(joined.classes) == set(self.classes):
            joined.classes = self.classes
        return joined

    def __repr__(self) -> str:
        classes = ", ".join(self.classes) or "no labels"
        return f"<Dataset {self.name}: {counted(len(self), 'recording')}; {classes}>"

    def _repr_html_(self) -> str:
        return as_html(
            repr(self)[1:-1],
            self.to_frame().set_index("record").round(2),
            self.summary().splitlines()[1:],
        )

    def _cut_at_marks(
        self,
        recordings: list[Recording],
        samples: int,
        step: int,
        offset: float,
        dropped: Counter[str],
    ) -> tuple[dict[Recording, np.ndarray], list[np.ndarray]]:
        """Where each recording's windows start, and their classes."""
        cuts = {
            recording: cut_at_marks(recording, self.marks, samples, step, offset, dropped)
            for recording in recordings
        }
        n_past = dropped.pop(PAST_THE_MARK, 0)
        if n_past:
            warnings.warn(f"There are {n_past} {PAST_THE_MARK}; they are kept.", stacklevel=3)
        losses = ", ".join(f"{count} {reason}" for reason, count in (+dropped).items())
        cuts = {recording: cut for recording, cut in cuts.items() if len(cut[0])}
        if not cuts:
            seconds = samples / recordings[0].sfreq
            raise ValueError(
                f"No window of {seconds:.3g} s is left: dropped {losses}. Use shorter windows, as in "
                "windows(seconds=2) or --window 2s."
            )
        if losses:
            warnings.warn(f"Dropped {losses}.", stacklevel=3)
        return {recording: cut[0] for recording, cut in cuts.items()}, [
            cut[1] for cut in cuts.values()
        ]

    def _meanings(self) -> dict[str, str]:
        by_class: dict[str, set[str]] = {}
        for recording in self:
            by_class.setdefault(recording.label or "", set()).add(recording.label_meaning)
        return {name: " or ".join(sorted(words)) for name, words in by_class.items() if all(words)}

    def _is_labelled(self, recording: Recording) -> bool:
        if self.marks:
            return any(class_of(label, self.marks) for label in count_marks([recording]))
        return recording.label is not None or (
            recording.annotated and set(EVENT_CLASSES) <= set(self.classes)
        )

    def _labelled_alike(self) -> list[Recording]:
        labelled = [recording for recording in self if self._is_labelled(recording)]
        others = [recording for recording in self if not self._is_labelled(recording)]
        with_events = [one.name for one in others if one.annotated and not self.marks]
        if labelled and with_events:
            raise ValueError(
                f"Some recordings have the classes {', '.join(self.classes)}, and others, such as "
                f"{with_events[0]}, have marked seizures. To join them, rename those classes first, as in "
                f"load(..., classes={{'background': {self.classes[0]!r}, 'seizure': {self.classes[-1]!r}}})."
            )
        if labelled:
            _warn_skipped(others, "without labels")
        return labelled or list(self)

    def _at_one_rate(self) -> Preprocessing:
        """What only the faster recordings hold is filtered out, or it would tell them from the others."""
        rates, steps = sorted({recording.sfreq for recording in self}), self.preprocessing
        if self.is_for_a_detector or same_rate(rates[0], rates[-1]):
            return steps
        steps = replace(steps, resample=steps.resample or rates[0])
        (low, high), shared = steps.bandpass or (None, None), _SHARED_BAND * rates[0]
        top = min(high or math.inf, _TOP_OF_A_BASELINE if steps.baseline else math.inf)
        if min(top, (steps.resample or 0) / 2) <= shared:
            return steps
        warnings.warn(
            f"The recordings have rates of {', '.join(f'{rate:g}' for rate in rates)} Hz; all are "
            f"brought to {steps.resample:g} Hz, and to the band below {shared:.3g} Hz that they share.",
            stacklevel=3,
        )
        return replace(steps, bandpass=(low, shared))


def _cut(
    recordings: list[Recording], samples: int, step: int, keep_unsure: bool
) -> dict[Recording, np.ndarray]:
    """Where each recording's windows start."""
    grids = {
        recording: np.arange(0, recording.n_samples - samples + 1, step) for recording in recordings
    }
    cuts = {
        recording: starts[
            ~recording.touches_gap(starts, samples)
            & (keep_unsure | ~_unsure(recording, starts, samples))
        ]
        for recording, starts in grids.items()
    }
    if not any(map(len, cuts.values())):
        which = recordings[0].name if len(recordings) == 1 else "Every recording"
        longest = max(recording.n_samples for recording in recordings)
        raise ValueError(
            f"{which} is shorter than a window of {samples} samples, "
            f"gaps and seizures of unknown length aside; the longest has {longest}."
        )
    _warn_skipped(
        [recording for recording, starts in cuts.items() if not len(starts)],
        "shorter than a window",
    )
    return {recording: starts for recording, starts in cuts.items() if len(starts)}


def _unsure(recording: Recording, starts: np.ndarray, samples: int) -> np.ndarray:
    """Whether each window may lie in a seizure of which only the start or the end is marked.

    So may those under a mark that leaves it open, those that a detector did not examine, and its
    events that nobody has reviewed.
    """
    begins, ends = starts / recording.sfreq, (starts + samples) / recording.sfreq
    seizures = [event for event in recording.events or () if event.is_seizure]
    unsure = np.zeros(len(starts), bool)
    for onset, duration, label in seizures if recording.label is None else ():
        if not duration and not any(
            e.duration and 0 <= onset - e.onset <= e.duration for e in seizures
        ):
            first = onset - _LONGEST_USUAL_SEIZURE * (edge_of(label) == "end")
            unsure |= (ends > first) & (begins < first + _LONGEST_USUAL_SEIZURE)
    for onset, duration, label in recording.events or ():
        if may_mean_seizure(label) and recording.label is None:
            unsure |= (ends > onset) & (begins < onset + (duration or _LONGEST_USUAL_SEIZURE))
    return unsure


def _warn_skipped(recordings: list[Recording], reason: str) -> None:
    if recordings:
        names = ", ".join(recording.name for recording in recordings[:5])
        warnings.warn(f"Skipped {len(recordings)} recordings {reason}: {names}.", stacklevel=4)


def _label_windows(
    recording: Recording, starts: np.ndarray, samples: int, coverage: float
) -> np.ndarray:
    if recording.label is not None:
        return np.full(len(starts), recording.label)
    begins, ends = starts / recording.sfreq, (starts + samples) / recording.sfreq
    covered, counted_until = np.zeros(len(starts)), -np.inf
    for event in recording.events or ():
        if event.is_seizure:  # sorted by onset, so overlapping events count once
            onset, end = max(event.onset, counted_until), event.onset + event.duration
            covered += np.maximum(0, np.minimum(ends, end) - np.maximum(begins, onset))
            counted_until = max(counted_until, end)
    enough = (covered > 1e-9) & (covered >= coverage * (ends - begins) - 1e-9)
    return np.array(EVENT_CLASSES)[enough.astype(int)]
