"""From whatever names a data set to the data set."""

import copy
import glob
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img._utils import OnError, reported
from eeg2img.data import Classes, Data, Dataset, Recording, Windows, listed, plain, positive_last
from eeg2img.data.readers import (
    CutWindows,
    Options,
    SignalFile,
    read_epochs,
    read_source,
    subject_of,
)
from eeg2img.data.sets._bonn import bonn
from eeg2img.data.sets._folder import load_folder
from eeg2img.data.sets._folder_names import people_by_pattern
from eeg2img.data.sets._gathering import gathered, trust_inner_marks, warn_of_marks_passed_over
from eeg2img.data.sets._manifest import is_manifest, load_manifest
from eeg2img.data.sets._simulated import simulated
from eeg2img.data.sets._uci import is_uci_table, uci, uci_as_numbered

_SOURCES = (str, Path, Recording, Dataset)
_PUBLIC: dict[str, Callable[[str], Dataset]] = {"bonn": bonn, "uci": uci}


def load(
    source: Any,
    sfreq: float | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    unit: str | None = None,
    on_error: OnError = None,
    seizure_labels: Sequence[str] | None = None,
    classes: Classes | None = None,
    subject: str | None = None,
) -> Dataset:
    """Load recordings with their labels, records and subjects.

    Parameters
    ----------
    source : str, path, list of these, array, DataFrame, mne.io.Raw or mne.Epochs
        ``"bonn:D-E"`` or ``"uci:D-E"`` (any sets, the positive class last), ``"simulated"``, a
        file, a pattern such as ``"*.edf"``, a manifest CSV,
        a folder with a subfolder for each class, or a corpus folder. In a
        list, each folder is a corpus of its own, which ``split="source"`` holds out whole.
    sfreq, channels, unit, seizure_labels
        For files; see :func:`read`.
    on_error : callable, optional
        Is given the error of each file in a folder that cannot be read, which is then left out.
        By default the first is raised.
    classes : list or dict, optional
        The marks to learn from, each a class, with the positive one last: annotations, the stages
        of a hypnogram, BIDS trial types or trigger codes. A dict renames and merges them, as in
        ``{"wake": "Sleep stage W", "N3": ["Sleep stage 3", "Sleep stage 4"]}``.
    subject : str, optional
        A regular expression for the person's code in each file's path, such as ``r"S\\d+"``. If it
        has a group, that is the code. Files with one code stay together in every default split.
    """
    options = Options(sfreq, channels, unit, seizure_labels or ())
    dataset = _load(source, options, on_error)
    if subject is not None:
        dataset = copy.copy(dataset)
        dataset.recordings = type(dataset.recordings)(map(copy.copy, dataset))
        people_by_pattern(dataset.recordings, subject)
    words = {
        word for recording in dataset for word in (*recording.seizure_marks, recording.label or "")
    }
    for label in options.seizure_labels:
        if not any(plain(label) in plain(word) for word in words):
            warnings.warn(
                f"No mark and no class of {dataset.name} is called {label!r}.", stacklevel=2
            )
    if classes is not None:
        return dataset.with_classes(classes)
    if not isinstance(source, Dataset | Recording) and not dataset.marks:
        warn_of_marks_passed_over(dataset)
    return dataset


def _load(source: Any, options: Options, on_error: OnError) -> Dataset:
    if isinstance(source, Dataset):
        return source
    if isinstance(source, Recording):
        return Dataset([source], name=source.name)
    if isinstance(source, Iterator) and not hasattr(source, "event_id"):
        source = sorted(source, key=str)  # such as what Path.glob gives, in no order
    if (
        isinstance(source, list | tuple)
        and source
        and all(hasattr(one, "event_id") for one in source)
    ):
        return _from_epochs(source, options)
    if isinstance(source, list | tuple) and all(
        isinstance(one, _SOURCES) or hasattr(one, "n_times") for one in source
    ):
        return _load_several(source, options, on_error)
    if isinstance(source, str):
        name, colon, task = source.partition(":")
        if name.lower() in _PUBLIC and (colon or not Path(source).exists()):
            return _PUBLIC[name.lower()](task or "D-E")
        if source == "simulated":
            return simulated()
    if isinstance(source, str | Path):
        source = Path(source).expanduser()
        matches = [] if source.exists() else glob.glob(str(source), recursive=True)  # noqa: PTH207
        if matches:
            return _load_several(sorted(map(Path, matches)), options, on_error)
        if not source.exists():
            raise FileNotFoundError(
                f"There is no file or folder {source}. Built-in data: bonn:D-E, uci:D-E, simulated."
            )
        if source.is_dir() and source.suffix.lower() not in (".mff", ".mefd"):
            return load_folder(source, options, on_error)
        if is_uci_table(source):
            return uci_as_numbered(source)
        if is_manifest(source):
            return load_manifest(source, options, on_error)
    elif hasattr(source, "event_id"):
        return _from_epochs([source], options)
    content = read_source(source, options)
    if isinstance(content, CutWindows):
        name = source.stem if isinstance(source, Path) else "table"
        return _from_windows(content.windows, name, options)
    return Dataset([content], name=content.name)


def _load_several(sources: Sequence[Any], options: Options, on_error: OnError) -> Dataset:
    parts = []
    for source in sources:
        with reported(on_error):
            parts.append(_load(source, options, on_error))
    recordings = {}
    for number, part in enumerate(parts):
        for recording in map(copy.copy, part):
            if not recording.corpus and (len(part) > 1 or part.name != recording.name):
                recording.corpus = part.name
            home = recording.corpus or (
                recording.path.parent.name if recording.path else str(number + 1)
            )
            key = Path(home, f"{recording.name}.eeg")
            if key in recordings:
                raise ValueError(f"{home}/{recording.name} is given twice.")
            recordings[key] = recording
    if not any(recording.label or recording.corpus for recording in recordings.values()):
        trust_inner_marks(recordings.values())
    dataset = gathered(
        recordings, listed([part.name for part in parts], 5) or "an empty list", options
    )
    lengths = {part.window for part in parts}
    if len(lengths) == 1:
        (dataset.window,) = lengths
    return dataset


def _from_epochs(several: Sequence[Any], options: Options) -> Dataset:
    """Each object whose epochs name no subject counts as one person's, and so stays whole in a split."""
    windows = []
    for number, epochs in enumerate(several, start=1):
        file = Path(getattr(epochs, "filename", None) or "").stem
        person = subject_of(file) or (f"epochs {number}" if len(several) > 1 else None)
        for label, cut in read_epochs(epochs, options):
            windows.append((label, replace(cut, subject=cut.subject or person)))
    lengths = {epoch.samples.shape[1] for _, epoch in windows}
    if len(lengths) > 1:
        raise ValueError(
            f"The epochs have {listed(list(map(str, sorted(lengths))))} samples: crop them alike."
        )
    starts = {round(epoch.tmin, 3) for _, epoch in windows}
    if len(starts) > 1:
        warnings.warn(
            f"The epochs begin at different times ({listed(list(map(str, sorted(starts))))} s), so "
            "figures count time from each window's start.",
            stacklevel=3,
        )
    return _from_windows(windows, "MNE epochs", options)


def _from_windows(
    windows: Sequence[tuple[str | None, SignalFile]], name: str, options: Options
) -> Dataset:
    """A record for each window. Those of unknown people are taken as one's, which a split warns about."""
    whole = [
        (label, window)
        for label, window in windows
        if not np.isnan(window.samples.read(0, window.samples.shape[1])).any()
    ]
    if not whole:
        raise ValueError(f"{name}: no window is left; all were rejected, or hold NaN.")
    if len(whole) < len(windows):
        warnings.warn(
            f"{name}: left out {len(windows) - len(whole)} windows that hold NaN.", stacklevel=4
        )
    recordings = [
        Recording(
            window.samples,
            window.sfreq,
            window.channels,
            name=f"epoch{number:05}",
            label=label,
            subject=window.subject or subject_of(name) or "epochs",
        )
        for number, (label, window) in enumerate(whole)
    ]
    for recording, (_, epoch) in zip(recordings, whole, strict=True):
        recording.tmin = epoch.tmin
    recordings[0].left_out = windows[0][1].left_out
    classes = positive_last(filter(None, (rec.label for rec in recordings)), options.seizure_labels)
    return Dataset(recordings, classes, name=name, window=recordings[0].n_samples)


def load_or_simulate(source: str | Path, **simulation: Any) -> Dataset:
    """:func:`load`, or if the data is missing or cannot be downloaded, :func:`simulated`.

    It prints which, so it suits examples and lessons; a study should call :func:`load`.
    """
    try:
        dataset = load(source)
    except (FileNotFoundError, ConnectionError) as error:
        print(f"Using SIMULATED EEG, which says nothing about patients. {error}")
        return simulated(**simulation)
    print(f"Using {dataset.name}: {len(dataset)} recordings.")
    return dataset


def as_data(given: Any) -> Data:
    """Windows, a data set or a recording as they are; anything else through :func:`load`."""
    if isinstance(given, Windows | Dataset | Recording):
        return given
    if isinstance(given, np.ndarray) or not (
        isinstance(given, str | Path | list | tuple) or hasattr(given, "info")
    ):
        raise TypeError(
            f"Give Windows, a Dataset, a Recording, a path or an mne.io.Raw, not {type(given).__name__}. "
            "An array needs its rate: eeg2img.Windows(X, y, sfreq=256) or eeg2img.read(X, sfreq=256)."
        )
    return load(given)


def as_recording(given: Any) -> Recording:
    """The one recording that ``given`` is or names."""
    data = as_data(given)
    if isinstance(data, Dataset) and len(data) == 1:
        return data[0]
    if not isinstance(data, Recording):
        raise TypeError(
            f"detect takes one Recording, path or mne.io.Raw, not {type(data).__name__}. For a data set, "
            "write [detector.detect(recording) for recording in dataset]."
        )
    return data
