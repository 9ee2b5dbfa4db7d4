"""Clips of the TUH Seizure Corpus for detection and for seizure types, as Wang et al. cut them."""

import copy
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eeg2img.datasets._credits import SIMULATED, TUSZ, credited
from eeg2img.io import read, read_events
from eeg2img.signals import EVENT_CLASSES, TEN_TWENTY, Dataset, Excerpt, Picked, Recording, Windows
from eeg2img.support import paths_below
from transfer.support import check_option, check_positive, progress

SIMULATED_MARK = "SIMULATED"
_SFREQ = 250
_LEAD_SECONDS = 2
_TYPES = {
    **dict.fromkeys(("fnsz", "spsz", "cpsz"), "CF"),
    "gnsz": "GN",
    "absz": "AB",
    **dict.fromkeys(("tnsz", "tcsz"), "CT"),
}


def tusz_clips(
    folder: str | Path, task: str = "detection", seconds: float = 12
) -> tuple[Windows, np.ndarray]:
    """Cut a copy of TUSZ into clips that overlap by half, at 250 Hz; they stay on disk if large.

    Parameters
    ----------
    folder : path
        The one that holds ``train`` and the official test set: ``eval``, or in older releases ``dev``.
    task : {"detection", "type"}
        For detection, a clip is a seizure if one touches it. For the type, clips run from 2 s
        before a seizure's onset to its end, and the classes are CF, GN, AB and CT.

    Returns
    -------
    windows : Windows
    test : bool array
        Marks the official test set. Its patients are left out of the training set.
    """
    check_option("task", task, ("detection", "type"))
    check_positive("seconds", seconds)
    folder = Path(folder).expanduser()
    training, tested = ({path: _read(path) for path in paths} for paths in _official_parts(folder))
    patients = sorted({str(recording.subject) for recording in tested.values()})
    both = {recording.subject for recording in training.values()} & set(patients)
    if both:
        warnings.warn(
            f"{len(both)} patients of the test set are left out of training.", stacklevel=2
        )
    recordings = {path: rec for path, rec in training.items() if rec.subject not in both} | tested

    is_simulated = (folder / SIMULATED_MARK).exists()
    name = f"simulated TUSZ in {folder.name}" if is_simulated else "TUSZ"
    if task == "detection":
        dataset = Dataset(recordings.values(), EVENT_CLASSES, name=name)
    else:
        seizures = [
            part for path, rec in recordings.items() for part in _seizures(path, rec, seconds)
        ]
        present = {seizure.label for seizure in seizures}
        classes = [kind for kind in dict.fromkeys(_TYPES.values()) if kind in present]
        dataset = Dataset(seizures, classes, name=f"the seizures of {name}")
    credited(dataset, SIMULATED if is_simulated else TUSZ)
    windows = dataset.preprocess(resample=_SFREQ).windows(seconds=seconds, overlap=0.5, coverage=0)
    return windows, np.isin(windows.subjects, patients)


def is_tusz(folder: Path) -> bool:
    """Whether the folder is laid out as that corpus is."""
    return any((root / "train").is_dir() for root in (folder, folder / "edf"))


def _official_parts(folder: Path) -> Iterator[Iterator[Path]]:
    root = folder / "edf" if (folder / "edf").is_dir() else folder
    for names in (["train"], ["eval", "dev"]):
        lists = (paths_below(root / name, "[!.]*.edf") for name in names)
        paths = next(filter(None, lists), None)
        if not paths:
            raise FileNotFoundError(
                f"{root} has no EDF files under {' or '.join(names)}, as TUSZ has."
            )
        yield progress(paths, "Reading", unit="file")


def _read(path: Path) -> Recording:
    """With those of the 19 standard channels that the file has."""
    recording = read(path)
    if recording.subject is None or not recording.annotated:
        raise ValueError(f"{path} is not named as in TUSZ, or has no annotation file beside it.")
    names = [name for name in TEN_TWENTY if name in recording.channels]
    if not names:
        raise ValueError(f"{path} has none of the 19 channels of the 10-20 system.")
    rows = [recording.channels.index(name) for name in names]
    return recording.with_samples(Picked([recording.samples], rows), recording.sfreq, names)


def _seizures(path: Path, recording: Recording, seconds: float) -> Iterator[Recording]:
    """Each seizure of the four types as a labelled recording, padded if it is shorter than a clip."""
    if not any(event.is_seizure for event in recording.events or ()):
        return
    typed = [path.with_suffix(ending) for ending in (".csv", ".tse")]
    source = next(filter(Path.is_file, typed), None)
    if not source:
        raise FileNotFoundError(f"{path} has no .csv or .tse file that names its seizures' types.")
    spans: list[tuple[str, float, float]] = []
    for kind, onset, end in sorted(
        (_TYPES[event.label.lower()], event.onset, event.onset + event.duration)
        for event in read_events(source)
        if event.label.lower() in _TYPES
    ):
        if spans and spans[-1][0] == kind and onset <= spans[-1][2]:  # such as fnsz and cpsz
            _, onset, earlier_end = spans.pop()
            end = max(end, earlier_end)
        spans.append((kind, onset, end))
    for kind, onset, end in spans:
        start = max(0, round((onset - _LEAD_SECONDS) * recording.sfreq))
        stop = min(recording.n_samples, round(end * recording.sfreq))
        if start < stop:
            seizure = copy.copy(recording)
            # Resampling must not leave it a sample short.
            least = int(seconds * recording.sfreq) + 2
            seizure.samples = Excerpt(recording.samples, start, stop, least)
            seizure.name, seizure.label = f"{recording.name} {kind} from {onset:g} s", kind
            seizure.events, seizure.gaps = None, ()
            yield seizure
