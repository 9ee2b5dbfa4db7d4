"""The UCI "Epileptic Seizure Recognition" table: the Bonn records in shuffled pieces of one second."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from eeg2img.data import Dataset, Recording
from eeg2img.data.sets import _store
from eeg2img.data.sets._bonn import SFREQ, bonn, parse_task, with_meanings
from eeg2img.data.sets._credits import UCI, credited

_PIECE, _N_PIECES = 178, 23
_SET_OF_LABEL = dict(enumerate("EDCBA", start=1))
_COLUMNS = [*(f"X{number}" for number in range(1, _PIECE + 1)), "y"]
_LARGEST_BYTES = 64 * 2**20


def uci(task: str = "D-E", *, path: str | Path | None = None) -> Dataset:
    """Load the UCI table, with each record put together again from the ids of its 23 rows.

    ``data.windows()`` then gives the table's rows of 178 samples, each knowing its record.

    Parameters
    ----------
    task : str
        As for :func:`bonn`; the table's labels 1 to 5 are the sets E to A.
    path : path, optional
        The CSV file, zipped or not. By default it is looked for in ``$EEG2IMG_DATA/uci`` and the
        cache; failing that, the same pieces are cut from Bonn.
    """
    classes = parse_task(task)
    name = f"UCI {'-'.join(classes)}"
    source = _find() if path is None else Path(path).expanduser()
    if source is None:
        records = [(rec.name, rec.label, rec.data[0, : _PIECE * _N_PIECES]) for rec in bonn(task)]
        name += " (cut from Bonn)"
    else:
        class_of_set = {letter: label for label in classes for letter in label}
        records = [
            (record, class_of_set[letter], samples)
            for record, letter, samples in _records(source)
            if letter in class_of_set
        ]
    recordings = [
        Recording(samples, SFREQ, ["EEG"], name=record, label=label)
        for record, label, samples in records
    ]
    return Dataset(credited(with_meanings(recordings), UCI), classes, name=name, window=_PIECE)


def is_uci_table(path: Path) -> bool:
    """By its last columns, and the id of its first row."""
    if path.suffix.lower() != ".csv":
        return False
    with path.open("rb") as file:
        return bool(re.search(rb'\bX178"?,"?y"?\s+"?X\d+\.V\d', file.read(8192)))


def uci_as_numbered(path: Path) -> Dataset:
    """The table under its own labels, of which 1, the seizures, is the positive one."""
    data = uci("A-B-C-D-E", path=path)
    numbers = {letter: str(number) for number, letter in _SET_OF_LABEL.items()}
    for recording in data:
        recording.label = numbers[recording.label or ""]
    data.classes = tuple(sorted({recording.label or "" for recording in data}, reverse=True))
    return data


def _find() -> Path | None:
    paths = (
        path for folder in _store.search_folders("uci") for path in sorted(folder.glob("[!.]*"))
    )
    return next((path for path in paths if path.suffix.lower() in (".csv", ".zip")), None)


def _records(path: Path) -> list[tuple[str, str, np.ndarray]]:
    """Each record's name, set and samples, in the order of the sets."""
    try:
        table = pd.read_csv(io.BytesIO(_content(path)), index_col=0)
        if list(table.columns) != _COLUMNS:
            raise ValueError("its columns are not an id, X1 to X178 and y")
        values = table.to_numpy(float)
        ids = table.index.astype(str).str.extract(r"^X(?P<piece>\d+)\.(?P<record>.+)$")
        bad = (
            ids.isna().any(axis=1).to_numpy()
            | ~np.isfinite(values).all(axis=1)
            | ~table["y"].isin(list(_SET_OF_LABEL)).to_numpy()
        )
        if bad.any():
            raise ValueError(
                f"line {bad.argmax() + 2} lacks an id such as X21.V1.791, a value, or a label from 1 to 5"
            )
        records = []
        for record, pieces in ids["piece"].astype(int).sort_values().groupby(ids["record"]):
            rows = values[pieces.index]
            if pieces.tolist() != list(range(1, _N_PIECES + 1)) or np.ptp(rows[:, -1]):
                raise ValueError(
                    f"the record {record} does not have the pieces 1 to 23 under one label"
                )
            records.append((str(record), _SET_OF_LABEL[int(rows[0, -1])], rows[:, :-1].ravel()))
    except (ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(
            f"{path} is not the UCI table as published: {str(error).strip()}."
        ) from error
    return sorted(records, key=lambda record: record[1])


def _content(path: Path) -> bytes:
    if path.suffix.lower() != ".zip":
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        tables = [
            member
            for member in archive.infolist()
            if Path(member.filename).match("[!.]*.[cC][sS][vV]")
        ]
        if len(tables) != 1 or tables[0].file_size > _LARGEST_BYTES:
            raise ValueError("the zip must hold one CSV file, of at most 64 MB")
        return archive.read(tables[0])
