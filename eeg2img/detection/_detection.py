"""The seizures that a detector finds in one recording."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eeg2img.detection._alarms import AlarmSettings
from eeg2img.detection._scan import Scanner, Verdicts
from eeg2img.models import Model
from eeg2img.signals import Preprocessing, Recording, TrainingData, Windows
from eeg2img.support import Hinted, as_html, counted, to_csv, write_atomically
from transfer.support import batches, check_fraction, progress, read_ahead

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNALS_PER_BATCH = 2048
_SAMPLES_PER_BATCH = 2**23
_MOST_CHANNELS_NAMED = 4


class DetectedEvent(NamedTuple):
    """A seizure that a model found: seconds, mean probability, and the channels that speak most for it."""

    onset: float
    duration: float
    confidence: float
    channels: tuple[str, ...]


class Detection(Hinted, Sequence[DetectedEvent]):
    """A list of the events in a recording, with what led to them; :meth:`Detector.detect` makes it.

    Attributes
    ----------
    recording : Recording
        After preprocessing.
    times : array, shape (n_windows,)
        The middle of each window, in seconds.
    probabilities, smoothed : array, shape (n_windows,)
        Of a seizure; NaN in a gap, and where every channel is flat.
    flags : array of str, shape (n_windows,)
        Whether some channel is flat, clipped or over range.
    settings : AlarmSettings
    warnings : list of str
    caption : str
        Names the data and the weights.
    """

    _HINTS: ClassVar[Mapping[str, str]] = {
        "to_csv to_tsv": "events.save(path), or events.to_frame().to_csv(path)",
        "events": "list(events)",
    }

    def __init__(
        self,
        model: Model,
        data: TrainingData,
        recording: Recording,
        overlap: float,
        settings: AlarmSettings,
        caption: str,
        context: int = 0,
    ) -> None:
        check_fraction("overlap", overlap)
        self._data, scanner = data, Scanner(model, data, context, overlap)
        self.recording, self._as_read = data.preprocessing(recording), recording
        self.settings, self.caption, self._step = settings, caption, scanner.step
        self._starts = np.arange(0, self.recording.n_samples - data.samples + 1, scanner.stride)
        if not len(self._starts):
            raise ValueError(
                f"{recording.name} lasts {recording.duration:g} s, less than one window of "
                f"{data.samples / data.sfreq:g} s."
            )
        self.warnings = self._check()
        logits, self._evidence, self.flags = self._scan(scanner)
        self.probabilities = scanner.probabilities(logits, np.arange(len(logits)))
        self.times = (self._starts + data.samples / 2) / data.sfreq
        self.smoothed = settings.smooth(self.probabilities, self._step)
        self._spans = settings.spans(self.smoothed, self._step)
        self._events = [self._describe(number) for number in range(len(self._spans))]

    def __len__(self) -> int:
        return len(self._events)

    def __getitem__(self, index: Any) -> Any:
        return self._events[index]

    def to_frame(self) -> pd.DataFrame:
        """The events in the columns of SzCORE's ``events.tsv``; with none, one row of background."""
        length, start = round(self._as_read.duration, 6), self._as_read.start
        rows: list[tuple[Any, ...]] = [
            (onset, duration, "sz", round(confidence, 3), ",".join(channels))
            for onset, duration, confidence, channels in self
        ]
        table = pd.DataFrame(
            rows or [(0.0, length, "bckg", "n/a", "n/a")],
            columns=["onset", "duration", "eventType", "confidence", "channels"],
        )
        clock = "n/a" if start is None else f"{start:%Y-%m-%d %H:%M:%S}"
        return table.assign(dateTime=clock, recordingDuration=length)

    def curve(self) -> pd.DataFrame:
        """A row for each window: ``time``, ``probability``, ``smoothed`` and ``flag``."""
        columns = {"probability": self.probabilities, "smoothed": self.smoothed, "flag": self.flags}
        return pd.DataFrame({"time": self.times, **columns})

    def to_mne(self) -> Any:
        """The events as ``mne.Annotations``, in seconds from the first sample."""
        import mne

        return mne.Annotations(
            [event.onset for event in self], [event.duration for event in self], ["sz"] * len(self)
        )

    def save(self, path: str | Path) -> Path:
        """Write :meth:`to_frame` as a TSV file."""
        return write_atomically(path, to_csv(self.to_frame(), "\t"))

    def peak_window(self, event: int) -> Windows:
        """An event's most probable window, to give to :meth:`Detector.explain`."""
        first, stop = self._span(event)
        return self._windows(first + np.nanargmax(self.probabilities[first:stop], keepdims=True))

    def per_channel(self, event: int) -> pd.Series:
        """Each channel's share of an event's log-odds, averaged over its windows."""
        first, stop = self._span(event)
        return pd.Series(self._evidence[first:stop].mean(axis=0), self.recording.channels)

    @cached_property
    def traces(self) -> Recording:
        """The recording in microvolts, in the montage that the detector read, from 0.5 to 45 Hz."""
        band = (0.5, 45.0 if self._as_read.sfreq > 120 else None)
        return Preprocessing(band, montage=self._data.preprocessing.montage)(self._as_read)

    def plot_event(self, event: int = 0, **options: Any) -> "Figure":
        """A page of all channels at an event's onset; see :func:`eeg2img.report.plot_event`."""
        from eeg2img.report import plot_event

        self._span(event)
        return plot_event(self, event, **options)

    def plot(self, **options: Any) -> "Figure":
        """Probabilities and events over time; see :func:`eeg2img.report.plot_timeline`."""
        from eeg2img.report import plot_timeline

        return plot_timeline(self, **options)

    def __repr__(self) -> str:
        table = self.to_frame().iloc[:, [0, 1, 3, 4]].to_string(index=False) if self else ""
        found = f"{counted(len(self), 'event')} in {self.recording.duration:g} s"
        return f"{self.recording.name}: {found}\n{table}".strip()

    def _repr_html_(self) -> str:
        table = self.to_frame().iloc[:, [0, 1, 3, 4]] if self else None
        return as_html(repr(self).partition("\n")[0], table, self.warnings, self.plot())

    def _windows(self, rows: np.ndarray) -> Windows:
        recording, starts = self.recording, self._starts[rows]
        windows = Windows(
            np.nan_to_num([recording.read(start, start + self._data.samples) for start in starts]),
            sfreq=recording.sfreq,
            records=[recording.name] * len(rows),
            onsets=starts / recording.sfreq,
            channels=recording.channels,
            source=recording.name,
        )
        windows.preprocessing = self._data.preprocessing
        return windows

    def _check(self) -> list[str]:
        """Warn if the recording is unlike the training data, which against a baseline it never is."""
        if self._data.preprocessing.baseline:
            return []
        probes = self._windows(np.unique(np.linspace(0, len(self._starts) - 1, 16).astype(int)))
        return self._data.warn_if_unlike(self.recording.name, probes.channels, probes.X)

    def _scan(self, scanner: Scanner) -> Verdicts:
        """The next batch is read and filtered while the network judges this one."""
        recording = self.recording
        n_signals = min(_SIGNALS_PER_BATCH, _SAMPLES_PER_BATCH // self._data.samples)
        parts = list(batches(len(self._starts), max(1, n_signals // len(recording.channels))))
        read = read_ahead(lambda rows: scanner.read(recording, self._starts[rows]), parts)
        judged = [
            scanner.judge(recording.channels, *batch)
            for batch in progress(read, recording.name, total=len(parts), unit="batch")
        ]
        return Verdicts(*map(np.concatenate, zip(*judged, strict=True)))

    def _span(self, event: int) -> np.ndarray:
        if not -len(self._spans) <= event < len(self._spans):
            raise IndexError(
                f"{self.recording.name} has no event {event}: it has {len(self._spans)}."
            )
        return self._spans[event]

    def _describe(self, event: int) -> DetectedEvent:
        (first, stop), evidence = self._spans[event], self.per_channel(event).to_numpy()
        # A model that averages its features over channels cannot tell them apart.
        strongest = np.argsort(-evidence, kind="stable")
        strongest = strongest[:_MOST_CHANNELS_NAMED] if np.ptp(evidence) else strongest
        named = [n for n in strongest if evidence[n] > 0 or n == strongest[0]]
        return DetectedEvent(
            round(float(self.times[first] - self._step / 2), 3),
            round(float((stop - first) * self._step), 3),
            float(np.nanmean(self.probabilities[first:stop])),
            tuple(self.recording.channels[n] for n in named),
        )
