"""Equal stretches of EEG, each with its label and its origin."""

import copy
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eeg2img._utils import as_html
from eeg2img.data._recording import Recording, default_channels, unit_of
from eeg2img.data._tables import samples_of
from eeg2img.data.names._words import composed, positive_class, positive_last
from eeg2img.data.preprocessing._preprocessing import Preprocessing
from eeg2img.data.windows._lazy_windows import LazySignals
from eeg2img.data.windows._trials import suggest_classes
from transfer._utils import batches, check_positive

_SIGNALS_FOR_SCALING = 12000
_MOST_LEVELS = 5  # a few fractions, such as doses or the hertz of some lights, may well be classes


class Windows:
    """The samples that models train on and predict. Index it like an array to get a subset.

    :meth:`Dataset.windows` makes these; the constructor is for arrays that are already cut.

    Parameters
    ----------
    X : array, shape (n_windows, n_channels, n_samples) or (n_windows, n_samples)
    y : array, shape (n_windows,), optional
        Labels; or positions in ``classes``, unless these numbers are themselves among the classes.
    sfreq : float
        Sampling rate in Hz.
    classes : list of str, optional
        Class names, the positive one last. By default the sorted labels, but with one that means
        a seizure last.
    records, subjects : array of str, optional
        Where each window comes from. Without ``records`` only a split by window or by subject is
        possible. Where several subjects have a record of one name, it becomes ``subject/record``.
    onsets : array of float, optional
        Seconds from the start of the record.
    channels : list of str, optional
    source : str
        Names the data in reports and figures.

    Attributes
    ----------
    X : float32 array, shape (n_windows, n_channels, n_samples)
        Beyond 256 MB, windows stay in their files: models read them in batches, and ``X`` reads all.
    signals : array or a stand-in for one
        The same, but read only where it is indexed.
    preprocessing : Preprocessing
        What was done to the recordings before they were cut.
    y : int array or None
        Positions in ``classes``.
    records, subjects, corpora : array of str
        Empty strings where they are unknown.
    recordings : dict
        The recordings that the windows were cut from, as read, by name; empty for arrays.
    marks : dict
        Each class's marks, if the windows were cut at marks, ``offset`` seconds after them.
    tmin : float
        Where figures start a window's time axis: the ``tmin`` of epochs, or the offset from a mark.
    meanings : dict
        What each class stands for, where its name is a code such as Bonn's E.
    credits : list of str
        The different credits of the recordings; an empty one stands for those that have none.
    dropped : dict
        How many of those marks or their windows were dropped, by reason.
    """

    tmin = 0.0
    meanings: Mapping[str, str] = {}
    credits: Sequence[str] = ()
    as_cut: Mapping[
        str, tuple[int, int]
    ] = {}  # what seizures_by_record gave for the whole recordings
    scored_as_positive: str | None = None  # by a stored result

    def __init__(
        self,
        X: ArrayLike | LazySignals,
        y: ArrayLike | None = None,
        *,
        sfreq: float,
        classes: Sequence[str] | None = None,
        records: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        onsets: ArrayLike | None = None,
        channels: Sequence[str] | None = None,
        source: str = "your data",
    ) -> None:
        check_positive("sfreq", sfreq)
        signals = X if isinstance(X, LazySignals) else np.asarray(samples_of(X), dtype=np.float32)
        self.signals: Any = (
            signals[:, None] if isinstance(signals, np.ndarray) and signals.ndim == 2 else signals
        )
        self.preprocessing = Preprocessing()
        if len(self.shape) != 3 or not all(self.shape):
            raise ValueError(
                f"X must have the shape (windows, channels, samples), not {self.shape}."
            )
        self.sfreq, self.source = float(sfreq), source
        self.channels = default_channels(self.shape[1]) if channels is None else tuple(channels)
        if len(self.channels) != self.shape[1]:
            raise ValueError(f"{len(self.channels)} names were given for {self.shape[1]} channels.")
        self.records = self._column("records", records, "").astype(str)
        self.subjects = self._column("subjects", subjects, "").astype(str)
        self.records = _told_apart(self.records, self.subjects)
        self.corpora = self._column("corpora", None, "").astype(str)
        self.recordings: dict[str, Recording] = {}
        self.marks: dict[str, list[str]] = {}
        self.offset, self.dropped = 0.0, dict[str, int]()
        self.onsets = self._column("onsets", onsets, 0).astype(float)
        self.y: np.ndarray | None = None
        _ = self._identities  # now, so that all copies share them
        self.classes = tuple(map(str, () if classes is None else classes))
        if y is not None:
            self.y, self.classes = _number_labels(self._column("y", y, 0), self.classes)
        if isinstance(signals, LazySignals):  # these are checked as they are read
            return
        broken = np.flatnonzero(~np.isfinite(self.X.sum(axis=(1, 2), dtype=float)))
        if broken.size:
            raise ValueError(
                f"{self.describe(broken[0])} holds NaN or infinite values ({broken.size} windows "
                "do): repair them or leave them out."
            )

    @property
    def X(self) -> np.ndarray:
        return self.signals[:]

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n_windows, n_channels, n_samples)``."""
        return tuple(self.signals.shape)

    @property
    def labels(self) -> np.ndarray:
        """Each window's class name, or empty strings."""
        return np.full(len(self), "") if self.y is None else np.array(self.classes)[self.y]

    @property
    def positive(self) -> str | None:
        """The last of two classes. Of more, it is the last only if that is a seizure, unlike some other."""
        return self.scored_as_positive or positive_class(self.classes, self.meanings)

    def describe(self, index: int) -> str:
        """A window in words, such as ``S001 at 5.9 s``."""
        record = self.records[index]
        return f"{record} at {self.onsets[index]:.1f} s" if record else f"Window {index}"

    def spell_out(self, name: str) -> str:
        """A class with its meaning, such as ``E (ictal)``; any other name as it is."""
        return f"{name} ({self.meanings[name]})" if name in self.meanings else name

    def flags(self) -> np.ndarray:
        """For each window and channel: ``flat``, ``clipped``, ``over range`` or an empty string."""
        return np.concatenate([self.preprocessing.flags(X) for X in self.batches()])

    @property
    def seconds(self) -> float:
        """The length of a window."""
        return self.shape[2] / self.sfreq

    @property
    def unit(self) -> str:
        """Of the samples, for the axes of figures."""
        return (
            "\N{MULTIPLICATION SIGN} baseline"
            if self.preprocessing.baseline
            else unit_of(self.channels)
        )

    def neighbours(self, offset: int) -> np.ndarray:
        """The row that starts ``offset`` window lengths later in each one's record, or -1."""
        starts = np.rint(self.onsets * self.sfreq).astype(int).tolist()
        rows = {key: row for row, key in enumerate(zip(self.records.tolist(), starts, strict=True))}
        later = (start + offset * self.shape[2] for start in starts)
        adjacent = np.array(
            [rows.get(key, -1) for key in zip(self.records.tolist(), later, strict=True)]
        )
        return np.where(self.records == "", -1, adjacent)

    def with_labels(self, y: ArrayLike, classes: Sequence[str] | None = None) -> "Windows":
        """The same windows with other labels, given as for the constructor."""
        labelled, names = copy.copy(self), self.classes if classes is None else tuple(classes)
        labelled.y, labelled.classes = _number_labels(self._column("y", y, 0), names)
        return labelled

    def to_frame(self) -> pd.DataFrame:
        """A row for each window: record, subject, onset and label."""
        columns = {"record": self.records, "subject": self.subjects, "onset": self.onsets}
        return pd.DataFrame({**columns, "label": self.labels})

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> "Windows":
        rows = np.atleast_1d(np.arange(len(self))[index])
        subset = copy.copy(self)
        lazy = isinstance(self.signals, LazySignals)
        subset.signals = self.signals.subset(rows) if lazy else self.signals[rows]
        subset.records, subset.subjects = self.records[rows], self.subjects[rows]
        subset.onsets, subset.corpora = self.onsets[rows], self.corpora[rows]
        subset._identities = self._identities[rows]  # noqa: SLF001
        subset.y = None if self.y is None else self.y[rows]
        return subset

    def __repr__(self) -> str:
        n_windows, n_channels, n_samples = self.shape
        counts = () if self.y is None else np.bincount(self.y, minlength=len(self.classes))
        labels = ", ".join(
            f"{count} {name}" for name, count in zip(self.classes, counts, strict=False)
        )
        return (
            f"<Windows of {self.source}: {n_windows} x {n_channels} x {n_samples} at "
            f"{self.sfreq:g} Hz; {labels or 'no labels'}>"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.to_frame().round(2))

    def batches(self) -> Iterator[np.ndarray]:
        """The samples of all windows, a few megabytes at a time."""
        size = max(1, 2**22 // (self.shape[1] * self.shape[2]))
        return (self.signals[rows] for rows in batches(len(self), size))

    def sample(self, n_signals: int = _SIGNALS_FOR_SCALING) -> np.ndarray:
        """Evenly spread windows with about so many signals between them, or all if that is fewer."""
        count = max(1, n_signals // self.shape[1])
        return (
            self.X
            if count >= len(self)
            else self.signals[np.linspace(0, len(self) - 1, count).astype(int)]
        )

    @cached_property
    def _identities(self) -> np.ndarray:
        """They start at random, so that those of two sets of windows, in any process, do not meet."""
        return secrets.randbits(62) + np.arange(len(self))

    def _column(self, name: str, values: ArrayLike | None, default: object) -> np.ndarray:
        column = np.full(len(self), default) if values is None else np.asarray(values)
        if column.shape != (len(self),):
            raise ValueError(
                f"{name} must have one entry for each of {len(self)} windows, not shape {column.shape}."
            )
        return column


def identities(windows: Windows) -> np.ndarray:
    """A number for each window that follows it through subsets, new labels and preprocessing."""
    return windows._identities  # noqa: SLF001


def names_people(windows: Windows) -> bool:
    """Rows of a table and epochs get a stand-in for their subject, which is nobody's name."""
    return not any(re.fullmatch(r"|epochs( \d+)?", name) for name in set(windows.subjects))


def seizures_by_record(windows: Windows) -> dict[str, tuple[int, int]]:
    """Each record's number of windows, and a checksum of where those of the last class lie."""
    starts = np.rint(windows.onsets * 1000).astype(int) + 1
    marked = pd.Series(starts * (windows.y == len(windows.classes) - 1)).groupby(windows.records)
    return {str(name): (len(one), int(one.sum())) for name, one in marked}


def _told_apart(records: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    is_shared = pd.Series(subjects).groupby(records).transform("nunique").to_numpy() > 1
    longer = np.char.add(np.char.add(subjects, "/"), records)
    return (
        np.where(is_shared & (records != "") & (subjects != ""), longer, records)
        if is_shared.any()
        else records
    )


def _number_labels(
    labels: np.ndarray, classes: tuple[str, ...]
) -> tuple[np.ndarray, tuple[str, ...]]:
    if pd.isna(labels).any():
        raise ValueError("y has missing labels: leave those windows out.")
    if len(set(classes)) < len(classes):
        raise ValueError(f"classes names a class twice: {classes}.")
    if labels.dtype.kind in "UO" and all(isinstance(label, str) for label in labels):
        labels, classes = np.array(list(map(composed, labels))), tuple(map(composed, classes))
        classes = classes or tuple(positive_last(labels.tolist()))
    if labels.dtype.kind == "O":
        labels = pd.Series(labels).infer_objects().to_numpy()
    distinct, numbers = np.unique(labels, return_inverse=True)
    are_whole = labels.dtype.kind in "iub" or (
        labels.dtype.kind == "f" and not (distinct % 1).any()
    )
    if labels.dtype.kind == "f" and not (are_whole or classes) and len(distinct) > _MOST_LEVELS:
        raise ValueError(
            f"y is continuous, with {len(distinct)} values such as {distinct[distinct % 1 > 0][0]:g}. "
            "Cut it into classes, as in y > 5, or give the values as text if each is a class."
        )
    names = tuple(map(str, distinct))
    if not classes:
        return numbers, names
    if not set(names) <= set(classes):
        if are_whole and distinct[0] >= 0 and distinct[-1] < len(classes):
            return labels.astype(np.int64), classes
        raise ValueError(f"The labels {', '.join(names)} are not all among the classes {classes}.")
    return np.array([classes.index(name) for name in names])[numbers], classes


def require_labels(windows: Windows) -> np.ndarray:
    """``windows.y``, once it is sure that a model can learn every class from it."""
    present = (
        [] if windows.y is None else [windows.classes[number] for number in np.unique(windows.y)]
    )
    if windows.y is None or len(present) < 2:
        fault = (
            f"The windows of {windows.source} have no labels, so nothing can be learned or scored."
            if windows.y is None
            else f"Training needs at least two classes, but there is only {', '.join(present) or 'none'}."
        )
        raise ValueError(f"{fault}\n{suggest_classes(windows.recordings.values())}".strip())
    missing = [name for name in windows.classes if name not in present]
    if missing:
        raise ValueError(f"There is no window of the class {missing[0]}.")
    return windows.y
