"""The Bonn data set (Andrzejak et al. 2001): five sets of 100 single-channel recordings."""

import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from eeg2img._utils import paths_below
from eeg2img.data import Dataset, Recording
from eeg2img.data.sets import _store
from eeg2img.data.sets._credits import BONN, credited

SFREQ = 173.61
FILE_LETTERS = dict(zip("ABCDE", "ZONFS", strict=True))
_MEANINGS = {
    "A": "healthy, eyes open",
    "B": "healthy, eyes closed",
    "C": "interictal, opposite side",
    "D": "interictal",
    "E": "ictal",
    "AB": "healthy",
    "CD": "interictal",
    "ABCD": "no seizure",
}
_N_RECORDS, _N_SAMPLES = 100, 4097
_LARGEST_RECORD_BYTES = 2**20

_HOME = "https://www.ukbonn.de/site/assets/files"
_MIRROR = "https://github.com/cesium-ml/cesium-data/raw/main/andrzejak"
# The two sites pack the same records differently, so each has its own checksums.
_AT_HOME = {
    "Z": (21874, "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05"),
    "O": (21872, "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da"),
    "N": (21871, "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1"),
    "F": (21870, "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578"),
    "S": (21875, "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a"),
}
_AT_MIRROR = {
    "Z": "584c7d81a783ef337619574da29fd13f1eecf4ccfdbf18899c8fcde58cd7a0b2",
    "O": "ac9b3ea66b0d1343c28c6979aed23c17e42e52eb55a967d93b6208a43cfb4428",
    "N": "46ed8a2ccb089f5c6a58d2fa8976b3407c877bc95241f4a4909067e50d91b08b",
    "F": "081b499ffeeefc660443a4615572543f635f7f8e96a6a754e31cc448f3a3a8ed",
    "S": "6d3880381b687529e2c0651e07368bb32fc1efc84cf69f52c0d6ffd85f86f92b",
}
_SOURCES = {
    name: [(f"{_HOME}/{n}/{name.lower()}.zip", sha256), (f"{_MIRROR}/{name}.zip", _AT_MIRROR[name])]
    for name, (n, sha256) in _AT_HOME.items()
}


def bonn(task: str = "D-E", *, folder: str | Path | None = None, download: bool = True) -> Dataset:
    """Load sets of the Bonn data as classes.

    Parameters
    ----------
    task : str
        Classes between hyphens, each of one or more sets, the positive class last: ``"D-E"``,
        ``"AB-CD-E"``. Sets go by A to E, or by their file letters Z, O, N, F, S.
    folder : path, optional
        Holds the zips or the unpacked records. By default ``$EEG2IMG_DATA/bonn``, then the cache.
    download : bool
        Whether a set that is not found is downloaded into the cache.
    """
    classes = parse_task(task)
    folders = _store.search_folders("bonn") if folder is None else [Path(folder).expanduser()]
    records = {FILE_LETTERS[name]: _find(FILE_LETTERS[name], folders) for name in "".join(classes)}
    missing = [letter for letter, texts in records.items() if not texts]
    advice = (
        f"Put {', '.join(f'{letter}.zip' for letter in missing)} from {_MIRROR}/ into {folders[0]}"
    )
    if missing and (folder is not None or not download):
        raise FileNotFoundError(f"The Bonn data is not on this machine. {advice}.")
    for letter in missing:
        try:
            archive = _store.download(
                _SOURCES[letter], _store.cache_folder("bonn") / f"{letter}.zip"
            )
        except ConnectionError as error:
            raise ConnectionError(
                f"The Bonn data could not be downloaded ({error}). {advice}, or set EEG2IMG_DATA "
                "to a folder that has them in bonn/."
            ) from None
        records[letter] = _read_zip(archive, letter)
    recordings = [
        Recording(_parse(name, text), SFREQ, ["EEG"], name=name, label=label)
        for label in classes
        for letter in label
        for name, text in sorted(records[FILE_LETTERS[letter]].items())
    ]
    return Dataset(
        credited(with_meanings(recordings), BONN), classes, name=f"Bonn {'-'.join(classes)}"
    )


def with_meanings(recordings: list[Recording]) -> list[Recording]:
    """Tell each recording what the sets of its label are."""
    for recording in recordings:
        sets = "".join(sorted(recording.label or ""))
        recording.label_meaning = _MEANINGS.get(sets) or " or ".join(
            map(_MEANINGS.__getitem__, sets)
        )
    return recordings


def parse_task(task: str) -> list[str]:
    """The classes of a task, spelled with A to E."""
    classes = task.upper().translate(str.maketrans("ZONFS", "ABCDE")).split("-")
    sets = "".join(classes)
    if not all(classes) or not set(sets) <= set(FILE_LETTERS) or len(set(sets)) < len(sets):
        raise ValueError(
            f"{task!r} is no Bonn task. Name the sets A to E, each at most once, with hyphens "
            "between the classes: D-E or AB-CD-E."
        )
    return classes


def _find(letter: str, folders: list[Path]) -> dict[str, bytes]:
    """The records of one set by name, from the first folder that has any."""
    for folder in folders:
        paths = paths_below(folder)
        texts = {
            path.stem.upper(): path.read_bytes() for path in paths if _is_record(path.name, letter)
        }
        archives = [path for path in paths if _holds_set(path, letter)]
        if len(texts) != _N_RECORDS and archives:
            return _read_zip(archives[0], letter)
        if texts:
            return _complete(texts, letter, folder)
    return {}


def _holds_set(path: Path, letter: str) -> bool:
    """Whether this is the set's own zip, even a damaged one, or any other with its records."""
    if path.name.upper() == f"{letter}.ZIP":
        return True
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(_is_record(Path(name).name, letter) for name in archive.namelist())


def _is_record(filename: str, letter: str) -> bool:
    return bool(re.fullmatch(rf"{letter}\d{{3}}\.txt", filename, re.IGNORECASE))


def _read_zip(path: Path, letter: str) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            texts = {}
            for member in archive.infolist():
                if _is_record(Path(member.filename).name, letter):
                    if member.file_size > _LARGEST_RECORD_BYTES:
                        raise zipfile.BadZipFile(f"{member.filename} is far too large for a record")
                    texts[Path(member.filename).stem.upper()] = archive.read(member)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged ({error}): delete it and fetch it again.") from error
    return _complete(texts, letter, path)


def _complete(texts: dict[str, bytes], letter: str, origin: Path) -> dict[str, bytes]:
    if len(texts) != _N_RECORDS:
        raise ValueError(
            f"{origin} has {len(texts)} records of the Bonn set {letter}, not {_N_RECORDS}: fetch it again."
        )
    return texts


def _parse(name: str, text: bytes) -> np.ndarray:
    try:
        samples = np.array(text.decode("utf-8-sig").split(), dtype=np.int32)
    except ValueError:
        samples = np.empty(0, np.int32)
    if len(samples) != _N_SAMPLES:
        raise ValueError(
            f"The Bonn record {name} is damaged: it should be {_N_SAMPLES} whole numbers."
        )
    return samples
