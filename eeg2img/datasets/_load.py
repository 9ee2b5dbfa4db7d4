"""From whatever names a data set to the data set."""

import copy
import glob
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from eeg2img.datasets._bonn import bonn
from eeg2img.datasets._folder import load_folder
from eeg2img.datasets._gathering import gathered, trust_inner_marks
from eeg2img.datasets._manifest import is_manifest, load_manifest
from eeg2img.datasets._simulated import simulated
from eeg2img.datasets._uci import uci
from eeg2img.io import AlreadyCutError, Options, SignalFile, read, read_epochs
from eeg2img.signals import Dataset, Recording, listed, plain, positive_last
from eeg2img.support import OnError, reported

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
    """
    options = Options(sfreq, channels, unit, seizure_labels or ())
    dataset = _load(source, options, on_error)
    words = {
        word for recording in dataset for word in (*recording.seizure_marks, recording.label or "")
    }
    for label in options.seizure_labels:
        if not any(plain(label) in plain(word) for word in words):
            warnings.warn(
                f"No mark and no class of {dataset.name} is called {label!r}.", stacklevel=2
            )
    return dataset


def _load(source: Any, options: Options, on_error: OnError) -> Dataset:
    if isinstance(source, Dataset):
        return source
    if isinstance(source, Recording):
        return Dataset([source], name=source.name)
    if isinstance(source, Iterator) and not hasattr(
        source, "event_id"
    ):  # such as what Path.glob gives, in no order
        source = sorted(source, key=str)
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
        if not source.exists() and (matches := glob.glob(str(source), recursive=True)):  # noqa: PTH207
            return _load_several(sorted(map(Path, matches)), options, on_error)
        if not source.exists():
            raise FileNotFoundError(
                f"There is no file or folder {source}. Built-in data: bonn:D-E, uci:D-E, simulated."
            )
        if source.is_dir() and source.suffix.lower() not in (".mff", ".mefd"):
            return load_folder(source, options, on_error)
        if is_manifest(source):
            return load_manifest(source, options, on_error)
    elif hasattr(source, "event_id"):
        return _from_windows(list(read_epochs(source, options)), "MNE epochs", options)
    try:
        recording = read(
            source,
            options.sfreq,
            channels=options.channels,
            unit=options.unit,
            seizure_labels=options.seizure_labels,
        )
    except AlreadyCutError as error:
        return _from_windows(
            error.windows, source.stem if isinstance(source, Path) else "table", options
        )
    return Dataset([recording], name=recording.name)


def _load_several(sources: Sequence[Any], options: Options, on_error: OnError) -> Dataset:
    parts = []
    for source in sources:
        with reported(on_error):
            parts.append(_load(source, options, on_error))
    found = {}
    for number, part in enumerate(parts):
        for recording in map(copy.copy, part):
            recording.corpus = recording.corpus or part.name * (
                len(part) > 1 or part.name != recording.name
            )
            home = recording.corpus or (
                recording.path.parent.name if recording.path else str(number + 1)
            )
            if (key := Path(home, f"{recording.name}.eeg")) in found:
                raise ValueError(f"{home}/{recording.name} is given twice.")
            found[key] = recording
    if not any(recording.label or recording.corpus for recording in found.values()):
        trust_inner_marks(found.values())
    return gathered(found, listed([part.name for part in parts], 5) or "an empty list", options)


def _from_windows(
    windows: Sequence[tuple[str | None, SignalFile]], name: str, options: Options
) -> Dataset:
    """A record for each window, all of one subject, so that a split between them is warned about."""
    recordings = [
        Recording(
            own.samples,
            own.sfreq,
            own.channels,
            name=f"epoch{number:05}",
            label=label,
            subject="epochs",
        )
        for number, (label, own) in enumerate(windows)
    ]
    recordings[0].left_out = windows[0][1].left_out
    classes = positive_last(filter(None, (rec.label for rec in recordings)), options.seizure_labels)
    return Dataset(recordings, classes, name=name, window=recordings[0].n_samples)
