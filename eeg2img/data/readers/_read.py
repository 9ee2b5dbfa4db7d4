"""From a file, an array or an MNE object to a recording."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import counted, noted
from eeg2img.data import Event, Picked, Recording, Samples, plain
from eeg2img.data.readers import _arrays, _mne
from eeg2img.data.readers._annotations import as_events, cannot_read, naming
from eeg2img.data.readers._columns import read_frame
from eeg2img.data.readers._hypnogram import holds_only_annotations, read_hypnogram
from eeg2img.data.readers._marks import ALL_CLEAR, gaps_among, joins_among, understand_marks, within
from eeg2img.data.readers._sidecars import declared_channels, find_events
from eeg2img.data.readers._signal_file import READERS, CutWindows, Options, SignalFile
from eeg2img.data.readers._table import NoNumbersError
from eeg2img.data.readers._triggers import marks_in_channel
from transfer._utils import batches

_PLAUSIBLE_MICROVOLTS = (0.1, 5000)  # standard deviations
_SUBJECT = re.compile(
    r"(sub-[a-z0-9]+)(?:_|$)|(chb\d\d)[a-c]?_|([a-z]{8}|\d{8})_s\d{3}_t\d{3}"
    r"|((?:pn|patient|subject|subj|participant|dog)[-_ ]?\d+)(?![a-z0-9])"
    r"|(s\d{3})r\d\d$|(s[ct][47]\d\d)\d[a-z]|([ab]0\d)(?:0\d)?[te]$",
    re.IGNORECASE,
)

_VALUES_PER_READ, _LONGEST_REASON = 2**22, 400
_MOST_LOST = 0.5  # of a channel; beyond that it is left out, so that the others stay whole


class _Bridged(Samples):
    """Each NaN lies on the straight line between the ``edges`` of its gap, which hold ``values``."""

    def __init__(self, source: Samples, edges: np.ndarray, values: np.ndarray) -> None:
        self.shape, self._source, self._edges, self._values = source.shape, source, edges, values

    def read(self, start: int, stop: int) -> np.ndarray:
        X = self._source.read(start, stop)
        lost = np.isnan(X)
        if not lost.any():
            return X
        lines = [
            np.interp(np.arange(start, stop), self._edges, channel) for channel in self._values
        ]
        return np.where(lost, np.array(lines, np.float32), X)


def read(
    source: Any,
    sfreq: float | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    unit: str | None = None,
    seizure_labels: Sequence[str] | None = None,
) -> Recording:
    """Read one recording, in microvolts, with the events in it or in an annotation file beside it.

    Parameters
    ----------
    source : path, array, DataFrame or mne.io.Raw
        EDF, EDF+, BDF, ``.npy``, ``.npz``, ``.mat``, text with a column for each channel, or any
        other format that MNE reads. Where the format allows, samples stay on disk until needed.
    sfreq : float, optional
        The rate in Hz of a source that holds none. It must agree with one that does.
    channels : list of str or "all", optional
        By default the EEG channels; ``recording.left_out`` lists the others.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the stored values, where the source states none or a wrong one.
    seizure_labels : list of str, optional
        Marks that mean a seizure, besides the common words for one.
    """
    return _one_recording(read_source(source, Options(sfreq, channels, unit, seizure_labels or ())))


def read_file(path: Path, options: Options, events: list[Event] | None = None) -> Recording:
    """``events`` take the place of any annotation file beside it."""
    return _one_recording(read_source(path, options, events))


def read_source(
    source: Any, options: Options, events: list[Event] | None = None
) -> Recording | CutWindows:
    """Whatever :func:`read` takes; but a source that is already cut gives its windows."""
    if isinstance(source, Recording):
        return source
    notes: list[str] = []
    with noted(notes):
        is_path = isinstance(source, str | Path)
        content = (
            _from_file(Path(source).expanduser(), options, events)
            if is_path
            else _from_object(source, options)
        )
    if isinstance(content, Recording):
        content.warnings = notes
    return content


def _one_recording(content: Recording | CutWindows) -> Recording:
    if isinstance(content, CutWindows):
        raise ValueError(content.refusal)
    return content


def _from_object(source: Any, options: Options) -> Recording | CutWindows:
    if hasattr(source, "annotations") and hasattr(source, "n_times"):
        name = Path(source.filenames[0]).stem if source.filenames and source.filenames[0] else "raw"
        with naming(name):
            return to_recording(_mne.read_raw(source, options), name, options)
    if hasattr(source, "event_id"):
        raise TypeError("Epochs are several recordings: give them to eeg2img.load.")
    if isinstance(source, pd.DataFrame):
        with naming("the DataFrame"):
            content = read_frame(source, options)
            if isinstance(content, CutWindows):
                return content._replace(refusal=cannot_read("the DataFrame", content.refusal))
            return to_recording(content, "table", options)
    with naming("the array"):
        return to_recording(_arrays.read_array(source, options), "array", options)


def _from_file(path: Path, options: Options, events: list[Event] | None) -> Recording | CutWindows:
    if path.is_dir() and path.suffix.lower() not in READERS:
        raise FileNotFoundError(
            f"There is no file {path}: it is a folder, which eeg2img.load reads."
        )
    if not (path.is_file() or path.is_dir()):
        raise FileNotFoundError(f"There is no file {path}.")
    if holds_only_annotations(path):
        raise ValueError(
            f"{path} holds annotations, but no signals: give the recording that lies beside it."
        )
    options = replace(options, declared=declared_channels(path))
    with naming(path):
        content = _run_reader(path, options)
    if isinstance(content, CutWindows):
        return content._replace(refusal=cannot_read(path, content.refusal))
    beside = find_events(path) if events is None else events
    stages = read_hypnogram(path, content.start)
    if stages:
        content.events = [*(content.events or ()), *stages]
    with naming(path):
        recording = to_recording(content, re.sub(r"\.fif$", "", path.stem), options, beside)
    recording.has_annotation_file = beside is not None
    recording.path = path.absolute()
    return recording


def _run_reader(path: Path, options: Options) -> SignalFile | CutWindows:
    if path.is_file() and not path.stat().st_size:
        raise ValueError("it is empty")
    reader = READERS.get(path.suffix.lower())
    try:
        # Samples are read later, perhaps from another folder or by another process.
        return (reader or _mne.read_with_mne)(path.absolute(), options)
    except (NoNumbersError, _mne.MissingPackageError, MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:  # other libraries' parsers fail in many ways on a damaged file
        if path.is_file() and _is_pickle(path):
            raise ValueError(
                "it is a Python pickle, which can run any code and so is never opened. If you trust "
                "it, open it yourself, and give its array to eeg2img.read or eeg2img.Windows"
            ) from error
        if reader is None:
            raise ValueError(
                f"its ending is none of {', '.join(READERS)}, and MNE cannot read it either"
            ) from error
        reason = textwrap.shorten(str(error), _LONGEST_REASON)
        raise ValueError(
            reason if type(error) is ValueError else f"it is damaged ({reason})"
        ) from error


def _is_pickle(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.fullmatch(rb"\x80[\x02-\x05]", file.read(2)))


def to_recording(
    content: SignalFile, name: str, options: Options, beside: list[Event] | None = None
) -> Recording:
    """``beside`` are the events of an annotation file, which join the marks inside the file."""
    content = with_lost_samples_as_gaps(content) if content.may_hold_nan else content
    marks = [*(beside or ()), *(content.events or ()), *content.marks]
    beside = None if beside is None else as_events(beside)
    for note in [*content.notes, *_doubts_about_size(content)]:
        warnings.warn(f"{name}: {note}.", stacklevel=3)
    duration, instant = content.samples.shape[1] / content.sfreq, 1.5 / content.sfreq
    (events, words), (inner, inner_words) = (
        understand_marks(listed or (), name, options.seizure_labels, instant)
        for listed in (beside, content.events)
    )
    known = [event for event in events if event.is_seizure]
    fresh = [
        e
        for e in inner
        if e not in events and not (e.is_seizure and any(_covers(seizure, e) for seizure in known))
    ]
    if beside is not None and any(event.is_seizure for event in fresh):
        warnings.warn(
            f"{name} has a seizure marked inside it that its annotation file lacks; both count.",
            stacklevel=3,
        )
    gaps = gaps_among(events + fresh)
    joins = {*joins_among(events + fresh), *(end for _, end in content.gaps)}
    # Beside an annotation file, the notes inside the recording are only listed.
    notes = [event for event in fresh if beside is not None and not event.is_seizure]
    events = within(events + [event for event in fresh if event not in notes], duration, name)
    recording = Recording(
        content.samples,
        content.sfreq,
        content.channels,
        name=name,
        subject=subject_of(name) or content.subject,
        events=None if beside is None and content.events is None else events,
        gaps=sorted([*content.gaps, *gaps]),
    )
    recording.find_marks = _AllMarks(marks, content.codes, content.sfreq)
    recording.joins, recording.mne_clock = tuple(sorted(joins)), content.mne_clock
    recording.left_out, recording.start = content.left_out, content.start
    has_inner_seizure = any(event.is_seizure for event in fresh)
    recording.seizure_marks = words + inner_words if has_inner_seizure else words
    recording.other_marks = [event.label for event in notes]
    recording.only_notes = beside is None and not any(plain(e.label) in ALL_CLEAR for e in events)
    return recording


class _AllMarks:
    """A recording's marks. Finding its triggers takes a pass over the file, and so waits."""

    def __init__(self, marks: list[Event], codes: Mapping[str, Samples], sfreq: float) -> None:
        self._marks, self._unread, self._sfreq = marks, codes, sfreq

    def __call__(self) -> list[Event]:
        for name, samples in self._unread.items():
            self._marks += marks_in_channel(samples, self._sfreq, name)
        self._marks, self._unread = sorted(set(self._marks)), {}
        return self._marks


def _covers(outer: Event, inner: Event) -> bool:
    return (
        outer.onset - 1 <= inner.onset
        and inner.onset + inner.duration <= outer.onset + outer.duration + 1
    )


def _doubts_about_size(content: SignalFile) -> Iterator[str]:
    n_samples = content.samples.shape[1]
    length = min(n_samples, max(16, round(content.sfreq)), 4096)
    starts = np.linspace(0, n_samples - length, 3).astype(int)
    with np.errstate(all="ignore"):
        spreads = np.ravel(
            [
                content.samples.read(start, start + length).std(axis=1, dtype=float)
                for start in starts
            ]
        )
    spreads = spreads[spreads > 0]
    size = np.median(spreads) if spreads.size else None
    if size is not None and not _PLAUSIBLE_MICROVOLTS[0] < size < _PLAUSIBLE_MICROVOLTS[1]:
        yield f"its signals vary by {size:.2g} µV, as no EEG does. Is the unit wrong? Give unit (--unit)"


def subject_of(name: str) -> str | None:
    """By the file names of the common public sets, or such as patient3_night.

    These are BIDS, CHB-MIT, TUSZ, Siena, Kaggle's clips, PhysioNet's motor imagery, Sleep-EDF and
    the BCI competition's.
    """
    match = _SUBJECT.match(name)
    if not match:
        return None
    # CHB-MIT recorded one patient twice, as 01 and 21.
    return re.sub(r"chb21$", "chb01", next(filter(None, match.groups())), flags=re.IGNORECASE)


def with_lost_samples_as_gaps(content: SignalFile) -> SignalFile:
    """The same content, where each stretch with NaN in some channel is a gap, with a note that says so."""
    samples, n_samples = content.samples, content.samples.shape[1]
    parts = list(batches(n_samples, _VALUES_PER_READ // samples.shape[0]))
    n_lost = np.sum(
        [np.isnan(samples.read(part.start, part.stop)).sum(axis=1) for part in parts], axis=0
    )
    if not n_lost.any():
        return content
    is_empty = n_lost > _MOST_LOST * n_samples
    if is_empty.any() and (n_lost < n_lost.max() / 2).any():
        return with_lost_samples_as_gaps(_without(content, is_empty))

    is_lost = np.concatenate(
        [np.isnan(samples.read(part.start, part.stop)).any(axis=0) for part in parts]
    )
    if is_lost.all():
        raise ValueError(
            "at every moment some channel holds NaN or nothing: name the channels to use"
        )
    spans = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)).reshape(-1, 2)
    edges = np.unique(spans - [1, 0])
    edges = edges[(edges >= 0) & (edges < n_samples)]
    values = [
        samples.read(part.start, part.stop)[
            :, edges[(part.start <= edges) & (edges < part.stop)] - part.start
        ]
        for part in parts
    ]
    gaps = [(start / content.sfreq, stop / content.sfreq) for start, stop in spans.tolist()]
    note = (
        f"{counted(int(is_lost.sum()), 'sample')} lost (NaN or empty), first at {gaps[0][0]:.4g} s, "
        f"and taken as {counted(len(gaps), 'gap')}, which no window touches"
    )
    bridged = _Bridged(samples, edges, np.concatenate(values, axis=1))
    return replace(
        content, samples=bridged, gaps=[*content.gaps, *gaps], notes=[*content.notes, note]
    )


def _without(content: SignalFile, is_empty: np.ndarray) -> SignalFile:
    names = np.array(content.channels)
    return replace(
        content,
        samples=Picked([content.samples], np.flatnonzero(~is_empty).tolist()),
        channels=names[~is_empty].tolist(),
        left_out=content.left_out | dict.fromkeys(names[is_empty].tolist(), "mostly lost samples"),
        notes=[*content.notes, f"{', '.join(names[is_empty])}: mostly NaN or empty, and left out"],
    )
