"""From a file, an array or an MNE object to a recording."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.io import _arrays, _edf, _mne, _table
from eeg2img.io._annotations import find_events, naming
from eeg2img.io._signal_file import Options, SignalFile
from eeg2img.signals import Event, Recording

TEXT_ENDINGS = (".txt", ".csv", ".tsv")
READERS: dict[str, Callable[[Path, Options], SignalFile]] = {
    ".edf": _edf.read_edf,
    ".bdf": _edf.read_edf,
    ".npy": _arrays.read_npy,
    ".npz": _arrays.read_npz,
    ".mat": _arrays.read_mat,
    **dict.fromkeys(TEXT_ENDINGS, _table.read_table_file),
    **dict.fromkeys(_mne.ENDINGS, _mne.read_with_mne),
}
_SUBJECT = re.compile(
    r"(sub-[a-z0-9]+)(?:_|$)|(chb\d\d)[a-c]?_|([a-z]{8}|\d{8})_s\d{3}_t\d{3}", re.IGNORECASE
)
_MARKER = re.compile(
    r"(?:seizure|sz)[ _-]*\d*[ _-]*(?:(onset|start|begin)|end|offset|stop)s?", re.IGNORECASE
)


def read(
    source: Any,
    sfreq: float | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Read one recording, in microvolts, with the events in it or in an annotation file beside it.

    Parameters
    ----------
    source : path, array or mne.io.Raw
        EDF, EDF+, BDF, ``.npy``, ``.npz``, ``.mat``, text with a column for each channel, or any
        other format that MNE reads. Where the format allows, samples stay on disk until needed.
    sfreq : float, optional
        The rate in Hz of a source that holds none. It must agree with one that does.
    channels : list of str or "all", optional
        By default the EEG channels; ``recording.left_out`` lists the others.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the stored values, where the source states none or a wrong one.
    """
    options = Options(sfreq, channels, unit)
    if isinstance(source, str | Path):
        return read_file(Path(source), options)[0]
    if hasattr(source, "annotations") and hasattr(source, "n_times"):
        name = Path(source.filenames[0]).stem if source.filenames and source.filenames[0] else "raw"
        with naming(name):
            return to_recording(_mne.read_raw(source, options), name)
    if hasattr(source, "event_id"):
        raise TypeError("Epochs are several recordings: give them to eeg2img.load.")
    with naming("the array"):
        return to_recording(_arrays.read_array(np.asarray(source), options), "array")


def read_file(path: Path, options: Options) -> tuple[Recording, bool]:
    """The recording, and whether an annotation file labels it."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    with naming(path):
        if not path.stat().st_size:
            raise ValueError("it is empty")
        try:
            # Samples are read later, perhaps from another folder or by another process.
            content = READERS.get(path.suffix.lower(), _mne.read_with_mne)(path.absolute(), options)
        except (_table.NoNumbersError, MemoryError, ImportError, PermissionError):
            raise
        except Exception as error:  # other libraries' parsers fail in many ways on a damaged file
            if path.suffix.lower() not in READERS:
                raise ValueError(
                    f"its ending is none of {', '.join(READERS)}, and MNE cannot read it either"
                ) from error
            reason = str(error).strip().partition("\n")[0]
            raise ValueError(
                reason if type(error) is ValueError else f"it is damaged ({reason})"
            ) from error
    annotated = find_events(path)
    if annotated is not None:
        content.events = annotated
    with naming(path):
        return to_recording(content, path.stem), annotated is not None


def to_recording(content: SignalFile, name: str) -> Recording:
    for note in content.notes:
        warnings.warn(f"{name}: {note}.", stacklevel=3)
    duration = content.samples.shape[1] / content.sfreq
    events = (
        None
        if content.events is None
        else _within(_pair_markers(content.events, name), duration, name)
    )
    recording = Recording(
        content.samples,
        content.sfreq,
        content.channels,
        name=name,
        subject=_subject(name),
        events=events,
        gaps=content.gaps,
    )
    recording.left_out = content.left_out
    return recording


def _subject(name: str) -> str | None:
    """By the file names of BIDS, CHB-MIT and TUSZ."""
    if not (match := _SUBJECT.match(name)):
        return None
    # CHB-MIT recorded one patient twice, as 01 and 21.
    return re.sub(r"chb21$", "chb01", next(filter(None, match.groups())), flags=re.IGNORECASE)


def _pair_markers(events: list[Event], name: str) -> list[Event]:
    """Join marks such as "Seizure onset" and "Seizure end" into one event."""
    paired: list[Event] = []
    opened = None
    for event in sorted(events):
        marker = _MARKER.fullmatch(event.label.strip()) if not event.duration else None
        if marker and not marker[1] and opened is not None:
            paired[opened] = Event(paired[opened].onset, event.onset - paired[opened].onset)
            opened = None
            continue
        if marker and marker[1]:
            opened = len(paired)
        paired.append(event)
    for event in paired:
        if event.is_seizure and not event.duration:
            warnings.warn(
                f"{name}: {event.label!r} at {event.onset:g} s has no duration, so it labels no window.",
                stacklevel=4,
            )
    return paired


def _within(events: list[Event], duration: float, name: str) -> list[Event]:
    kept = []
    for event in events:
        start, stop = max(event.onset, 0), min(event.onset + event.duration, duration)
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
