"""One continuous stretch of EEG, and the events in it."""

import copy
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from eeg2img import report
from eeg2img._utils import as_html
from eeg2img.data._samples import InMemory, Samples
from eeg2img.data.names._words import composed, means_seizure
from transfer._utils import allocate, batches, check_positive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VALUES_PER_READ = 2**22


class Event(NamedTuple):
    """Something that happens in a recording; times are in seconds from its start."""

    onset: float
    duration: float
    label: str = "seizure"

    @property
    def is_seizure(self) -> bool:
        """Whether the label is a common word or code for a seizure, and does not deny one."""
        return means_seizure(self.label)


class Recording:
    """EEG samples with their rate and what is known about them.

    Parameters
    ----------
    data : array, shape (n_channels, n_samples) or (n_samples,)
        In microvolts, where the unit is known.
    sfreq : float
        Sampling rate in Hz.
    channels : list of str, optional
    name : str
        Identifies the record; windows of one record stay together in a split.
    label : str, optional
        The class of the whole recording.
    subject : str, optional
    events : list of Event, optional
        Without a ``label``, these label the windows. An empty list means that there is no
        seizure; None means that nobody has looked.
    gaps : list of (float, float)
        Start and end in seconds of stretches that were not recorded; no window touches them.

    Attributes
    ----------
    left_out : dict
        The channels of the file that were not read, each with the reason.
    corpus : str
        The data set that it came with, where several are loaded together.
    path : Path or None
    start : datetime or None
        The clock time of the first sample, where the file states it.
    tmin : float
        For an epoch, the seconds from its event to its first sample, as in MNE; otherwise 0.
    joins : tuple of float
        The seconds at which stretches that were recorded apart meet. No filter reaches across one.
    label_meaning : str
        What the label stands for, where it is a code such as Bonn's E.
    credit : str
        Whose EEG it is, in a sentence for the methods of a paper. The loaders of public data set it.
    seizure_marks : list of str
        The file's own words for the events that count as seizures.
    other_marks : list of str
        Notes inside a file whose events come from an annotation file.
    warnings : list of str
        What was doubtful when it was read.
    only_notes : bool
        Whether the events are notes from inside the file, with no word of seizures. They then do
        not say that there is none.
    """

    tmin = 0.0
    label_meaning = ""
    credit = ""
    joins: tuple[float, ...] = ()
    mne_clock: tuple[float, datetime] | None = None  # of a dated Raw: its first_time and meas_date

    def __init__(
        self,
        data: Any,
        sfreq: float,
        channels: Sequence[str] | None = None,
        *,
        name: str = "recording",
        label: str | None = None,
        subject: str | None = None,
        events: Iterable[Event | tuple[float, float, str]] | None = None,
        gaps: Iterable[tuple[float, float]] = (),
    ) -> None:
        check_positive("sfreq", sfreq)
        if not isinstance(data, Samples):
            data = np.atleast_2d(np.asarray(data, dtype=np.float32))
        shape = data.shape
        if len(shape) != 2 or not all(shape) or shape[0] > shape[1]:
            raise ValueError(f"{name}: data must have the shape (channels, samples), not {shape}.")
        self.samples = data if isinstance(data, Samples) else InMemory(data)
        self.gaps = tuple(gaps)
        self.left_out: dict[str, str] = {}
        self.corpus = ""
        self.path: Path | None = None
        self.start: datetime | None = None
        self.seizure_marks: list[str] = []
        self.other_marks: list[str] = []
        self.only_notes = False
        self.warnings: list[str] = []
        self.has_annotation_file = False
        self.find_marks: Callable[[], list[Event]] | None = None
        self.channels = default_channels(shape[0]) if channels is None else tuple(channels)
        if len(self.channels) != shape[0]:
            raise ValueError(f"{name}: {len(self.channels)} names for {shape[0]} channels.")
        self.sfreq = float(sfreq)
        self.name = name
        self.label = None if label is None else composed(str(label))
        self.subject = None if subject is None else composed(str(subject))
        self.events = None if events is None else tuple(sorted(Event(*event) for event in events))

    @property
    def data(self) -> np.ndarray:
        """All samples, float32 (n_channels, n_samples)."""
        return self.read(0, self.n_samples)

    @property
    def marks(self) -> tuple[Event, ...]:
        """Every mark as its file has it, triggers too: not joined, paired or renamed as ``events`` are."""
        return tuple(self.find_marks() if self.find_marks else self.events or ())

    @property
    def annotated(self) -> bool:
        """Whether its events say where the seizures are, or that there are none."""
        return self.events is not None and (
            not self.only_notes or any(e.is_seizure for e in self.events)
        )

    @property
    def n_samples(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.sfreq

    @property
    def recorded_seconds(self) -> float:
        """The length without the gaps, which may overlap."""
        lost, until = 0.0, 0.0
        for start, end in sorted(self.gaps):
            lost += max(0.0, min(end, self.duration) - max(start, until))
            until = max(until, end)
        return self.duration - lost

    def read(self, start: int, stop: int) -> np.ndarray:
        """The samples from ``start`` up to ``stop``, of every channel."""
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        n_channels, length = len(self.channels), max(0, stop - start)
        if 0 < n_channels * length <= _VALUES_PER_READ:
            return self.samples.read(start, stop)
        data = allocate((n_channels, length), np.float32, f"The samples of {self.name}")
        for part in batches(length, _VALUES_PER_READ // n_channels):
            data[:, part] = self.samples.read(start + part.start, start + part.stop)
        return data

    def describe(self) -> dict[str, Any]:
        """Name, rate, channels, length, each channel's standard deviation, and events."""
        return {
            "name": self.name,
            "subject": self.subject,
            "label": self.label,
            "sfreq": self.sfreq,
            "channels": list(self.channels),
            "samples": self.n_samples,
            "std": [float(std) if np.isfinite(std) else None for std in self._spreads()],
            "left_out": self.left_out,
            "gaps": [list(gap) for gap in self.gaps],
            "events": [event._asdict() for event in self.events or ()],
        }

    def plot(
        self, start: float | None = None, seconds: float = 20, *, ax: Any = None, **look: Any
    ) -> "Figure":
        """A page of all channels, with any marked seizures shaded.

        It begins at the second ``start``: by default just before the first seizure, or at 0.
        Like every figure it takes ``width``, ``caption`` and ``fontsize``.
        """
        return report.recording_figure(self, start, seconds, ax=ax, **look)

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name}: {len(self.channels)} channels, {self.duration:.1f} s at "
            f"{self.sfreq:g} Hz>"
        )

    def _repr_html_(self) -> str:
        events = pd.DataFrame(self.events) if self.events else None
        return as_html(repr(self)[1:-1], events, [", ".join(self.channels)])

    def with_samples(self, samples: Samples, sfreq: float, channels: Sequence[str]) -> "Recording":
        """The same recording, with its events and its names, over other samples."""
        changed = copy.copy(self)
        changed.samples, changed.sfreq, changed.channels = samples, sfreq, tuple(channels)
        return changed

    def touches_gap(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Whether the ``length`` samples from each start reach into a gap."""
        if not self.gaps:
            return np.zeros(len(starts), bool)
        begins, ends = np.rint(np.array(sorted(self.gaps)) * self.sfreq).T
        # Of the gaps that begin before a stretch ends, the one that reaches furthest decides.
        furthest = np.concatenate([[-np.inf], np.maximum.accumulate(ends)])
        return furthest[np.searchsorted(begins, np.add(starts, length))] > starts

    def _spreads(self) -> np.ndarray:
        """Each channel's standard deviation outside the gaps, a stretch at a time."""
        origin, sums, count = self.read(0, 1).astype(float), np.zeros((2, len(self.channels))), 0
        for part in batches(self.n_samples, _VALUES_PER_READ // len(self.channels)):
            recorded = ~self.touches_gap(np.arange(part.start, part.stop), 1)
            if recorded.any():
                values = self.read(part.start, part.stop)[:, recorded] - origin
                sums += values.sum(axis=1), np.square(values).sum(axis=1)
                count += values.shape[1]
        return np.sqrt(np.maximum(sums[1] / count - (sums[0] / count) ** 2, 0))


def default_channels(n_channels: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(f"ch{number}" for number in range(1, n_channels + 1))


def unit_of(channels: Sequence[str]) -> str:
    """Signals that came without even names, as Bonn's do, came without a unit too."""
    return (
        "a.u."
        if tuple(channels) in (default_channels(len(channels)), ("EEG",))
        else "\N{MICRO SIGN}V"
    )
