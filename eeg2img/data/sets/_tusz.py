"""Clips of the TUH Seizure Corpus for detection and for seizure types, as Wang et al. cut them."""

import copy
import io
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eeg2img._utils import paths_below, write_atomically
from eeg2img.data import EVENT_CLASSES, TEN_TWENTY, Dataset, Excerpt, Picked, Recording, Windows
from eeg2img.data.readers import read, read_events
from eeg2img.data.sets._credits import SIMULATED, TUSZ, credited
from eeg2img.data.sets._simulated import background, plateau, spike_and_wave
from transfer._utils import check_count, check_option, check_positive, progress

SIMULATED_MARK = "SIMULATED"
_SFREQ = 250
_LEAD_SECONDS = 2
_TYPES = {
    **dict.fromkeys(("fnsz", "spsz", "cpsz"), "CF"),
    "gnsz": "GN",
    "absz": "AB",
    **dict.fromkeys(("tnsz", "tcsz"), "CT"),
}

_CODES = ("fnsz", "gnsz", "absz", "tcsz")
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_SECONDS, _RATES = 150, (250, 256, 400)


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


def write_simulated_tusz(folder: str | Path, n_patients: int = 12, *, seed: int = 0) -> Path:
    """Write four recordings of 150 s for each patient, with one seizure of each type among them.

    A third of the patients are under ``eval``. The types are caricatures, which a model tells
    apart far more easily than real ones. ``folder`` must be new or empty.
    """
    check_count("n_patients", n_patients, least=3)
    folder = Path(folder).expanduser()
    if folder.exists() and any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty: choose another folder.")
    write_atomically(folder / SIMULATED_MARK, "Simulated by eeg2img. No patient's EEG is here.\n")
    for patient in range(n_patients):
        rng, name = np.random.default_rng([seed, patient]), f"{patient + 1:08}"
        part = "eval" if patient % 3 == 2 else "train"
        gain, sfreq = 25 * rng.lognormal(0, 0.3), _RATES[patient // 3 % len(_RATES)]
        for number, code in enumerate(_CODES):
            path = (
                folder / part / name / "s001_2000" / "01_tcp_ar" / f"{name}_s001_t{number:03}.edf"
            )
            onset = round(rng.uniform(10, 40), 2)
            end = round(onset + (rng.uniform(6, 14) if code == "absz" else rng.uniform(30, 70)), 2)
            _write_edf(path, gain * _recording(code, onset, end, sfreq, rng), sfreq)
            for ending, channel, label in ((".csv", "FP1-F7", code), (".csv_bi", "TERM", "seiz")):
                write_atomically(
                    path.with_suffix(ending),
                    f"# version = csv_v1.0.0\n# duration = {_SECONDS} secs\n#\n"
                    f"channel,start_time,stop_time,label,confidence\n{channel},{onset},{end},{label},1.0\n",
                    durable=False,
                )
    return folder


def _recording(
    code: str, onset: float, end: float, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    times = np.arange(round(_SECONDS * sfreq)) / sfreq
    data = np.stack([background(times, sfreq, 10, rng) for _ in TEN_TWENTY])
    field, progress = rng.uniform(0.7, 1.3, len(data)), (times - onset) / (end - onset)
    if code == "fnsz":  # a theta rhythm over a few channels
        wave = np.sin(2 * np.pi * rng.uniform(5, 7) * times)
        field *= np.exp(-np.abs(np.arange(len(data)) - rng.integers(len(data))) / 2)
    elif code == "gnsz":  # the same everywhere
        wave = np.sin(2 * np.pi * rng.uniform(4, 6) * times)
    elif code == "absz":  # spike and wave at 3 Hz
        wave = spike_and_wave(rng.uniform(2.7, 3.3) * times % 1 / 3)
    else:  # fast activity, which breaks up into jerks
        jerks = (progress < 0.4) | (rng.uniform(1, 2) * times % 1 < 0.3)
        wave = np.sin(2 * np.pi * rng.uniform(16, 24) * times) * jerks
    envelope = rng.uniform(1, 2) * plateau(times, onset, end - onset, 1.0)
    return data + np.outer(field, envelope * (wave - wave.mean()) / wave.std())


def _write_edf(path: Path, data: np.ndarray, sfreq: float) -> None:
    import edfio

    labels = [f"EEG {_OLD_NAMES.get(name, name).upper()}-REF" for name in TEN_TWENTY]
    signals = [
        edfio.EdfSignal(row, sfreq, label=label, physical_dimension="uV")
        for row, label in zip([*data, data[0]], [*labels, "EEG EKG1-REF"], strict=True)
    ]
    content = io.BytesIO()
    edfio.Edf(signals).write(content)
    write_atomically(path, content.getvalue(), durable=False)
