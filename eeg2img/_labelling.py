"""Active learning: choosing the windows that are most worth an expert's label, and reading these back."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import entr

from eeg2img import report
from eeg2img._utils import OutFolder, as_html, to_csv
from eeg2img.data import Data, Dataset, Recording, Windows
from eeg2img.data.readers import naming, read_events, read_lines, read_table, record_key, to_number
from eeg2img.data.sets import as_data
from eeg2img.detector import Detector
from eeg2img.encoders.transforms import SignalFeatures
from eeg2img.explain import prediction_table
from transfer._utils import check_count, check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CANDIDATES_PER_PICK = 10
_COLUMNS = {"record": ["record"], "onset": ["onset"], "label": ["label"]}


class Review:
    """Windows in the order in which to label them; :func:`rank_for_review` makes it.

    Attributes
    ----------
    windows : Windows
    rows : int array
        Their positions among the windows that were ranked.
    table : DataFrame
        ``record``, ``subject``, ``onset``, an empty ``label``, the model's own ``predicted`` and
        ``p_<class>``, and ``uncertainty`` from 0 to 1.
    caption : str
        Names the data and the weights.
    """

    def __init__(
        self, windows: Windows, rows: np.ndarray, table: pd.DataFrame, caption: str
    ) -> None:
        self.windows, self.rows, self.table, self.caption = windows, rows, table, caption

    def plot(self, index: int = 0, **options: Any) -> "Figure":
        """One window's channels, without the model's opinion; see :func:`eeg2img.report.plot_traces`."""
        return report.plot_traces(self.windows, index, **options)

    def save(self, folder: str | Path) -> Path:
        """Write ``review.html`` to label in, and ``review.csv``, which is never overwritten."""
        sheet = Path(folder, "review.csv").expanduser()
        if sheet.exists():
            raise FileExistsError(f"{sheet} may hold someone's labels: choose another folder.")
        classes = [name.removeprefix("p_") for name in self.table if name.startswith("p_")]
        page = report.review_page(self.windows, classes, self.caption)
        # Three decimals, saved again with a decimal comma, could as well mark thousands.
        table = self.table.round(3).round({"onset": 2})
        files = {"review.html": page, sheet.name: to_csv(table.reset_index())}
        OutFolder(folder, "review").write(files)
        return sheet

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Review of {len(self)} windows of {self.windows.source}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.table.round(2), [self.caption])


def rank_for_review(detector: Detector, data: Data, count: int = 20) -> Review:
    """Pick ``count`` windows that the detector is unsure of, and that are unlike one another.

    Among the most uncertain, each next one has the largest product of its uncertainty and its
    distance from those already picked. Labels in ``data`` play no part.
    """
    check_count("count", count)
    windows = detector.windows(data)
    probabilities = detector.predict_proba(windows)
    uncertainty = entr(probabilities).sum(axis=1) / np.log(probabilities.shape[1])
    candidates = np.sort(np.argsort(-uncertainty, kind="stable")[: _CANDIDATES_PER_PICK * count])
    rows = candidates[spread_out(_places(windows[candidates]), uncertainty[candidates], count)]
    table = prediction_table(windows[rows], probabilities[rows], detector.classes_)
    table = table.assign(label="", uncertainty=uncertainty[rows])
    table.index = pd.RangeIndex(1, len(rows) + 1, name="rank")
    return Review(windows[rows], rows, table, detector.caption(windows))


def spread_out(places: np.ndarray, worth: np.ndarray, count: int) -> list[int]:
    """Greedily, the rows with the largest product of ``worth`` and distance from the earlier ones."""
    picked, distance = [int(worth.argmax())], np.full(len(worth), np.inf)
    while len(picked) < min(count, len(worth)):
        distance = np.minimum(distance, np.linalg.norm(places - places[picked[-1]], axis=1))
        scores = worth * distance
        scores[picked] = -1
        picked.append(int(scores.argmax()))
    return picked


def read_review(path: str | Path, detector: Detector, data: Data) -> Windows:
    """The windows of ``data`` that have been given a label in a ``review.csv``, with those labels.

    It may also be the events that a detection's report exported, or a folder of such files. Then it
    gives all windows of the reviewed recordings, but for those in events that were left open.
    """
    path = Path(path).expanduser()
    if path.is_dir() or path.name.lower().endswith(".tsv"):
        return _with_reviewed_events(path, detector, data)
    windows, labels = detector.windows(data), dict[int, str]()
    classes = {name.casefold(): name for name in detector.classes_}
    with naming(path):
        for number, cells in read_table(read_lines(Path(path)), _COLUMNS, ["record", "onset"]):
            label = cells.get("label", "").removeprefix("'")
            if not label:
                continue
            label = label if label in detector.classes_ else classes.get(label.casefold(), label)
            check_option(f"class in line {number}:", label, detector.classes_)
            onset = to_number(cells["onset"], number, "onset")
            named = np.isin(windows.records, [cells["record"], cells["record"].removeprefix("'")])
            rows = np.flatnonzero(named & (np.abs(windows.onsets - onset) < 0.06))
            if len(rows) != 1:
                raise ValueError(
                    f"line {number} names {cells['record']} at {onset:g} s, which is not one window "
                    f"of {windows.source}"
                )
            if labels.setdefault(int(rows[0]), label) != label:
                raise ValueError(f"line {number} gives a window a second, different label")
        if not labels:
            raise ValueError("its label column is empty")
    return windows[list(labels)].with_labels(list(labels.values()), detector.classes_)


def _with_reviewed_events(path: Path, detector: Detector, data: Data) -> Windows:
    files = sorted(path.glob("*_reviewed_events*.tsv")) if path.is_dir() else [path]
    by_record = {record_key(file): file for file in files}
    if len(by_record) < len(files):
        raise ValueError(f"{path} holds two reviews of one recording: keep the one that counts.")
    data = as_data(data)
    if isinstance(data, Windows):
        raise TypeError("Reviewed events label recordings, not windows: give the recordings.")
    recordings = [data] if isinstance(data, Recording) else list(data)
    keys = [record_key(recording.path or Path(f"{recording.name}.edf")) for recording in recordings]
    if len(recordings) == len(files) == 1:  # the file may have been renamed
        keys = list(by_record)
    if not files:
        raise ValueError(f"{path} holds no file that ends in _reviewed_events.tsv.")
    strays = sorted(by_record.keys() - set(keys))
    if strays:
        raise ValueError(
            f"{by_record[strays[0]]} is a review of {strays[0]}, which is not in {data.name}."
        )
    reviewed = []
    for recording, key in zip(map(copy.copy, recordings), keys, strict=True):
        if key in by_record:
            recording.events, recording.only_notes = tuple(read_events(by_record[key])), False
            recording.label = None
            reviewed.append(recording)
    return detector.labelled_windows(Dataset(reviewed, name=data.name))


def _places(windows: Windows) -> np.ndarray:
    """Hand-made features as ranks, so that any recipe has them and no outlier dominates."""
    features = SignalFeatures(windows.sfreq, ("time", "frequency")).fit(windows.sample(1))
    table = np.concatenate([features.transform(X) for X in windows.batches()])
    return pd.DataFrame(table).rank(pct=True).to_numpy()
