"""The seizures that a detector finds in one recording."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from eeg2img import report
from eeg2img._utils import as_html, counted, in_words, noted, save_file, to_csv
from eeg2img.data import (
    FEWEST_SECONDS,
    Recording,
    TrainingData,
    Windows,
    for_reading,
    strongest_rhythm,
)
from eeg2img.events._alarms import AlarmSettings
from eeg2img.events._coverage import (
    AT_THE_END,
    NO_BASELINE,
    WITHOUT_BASELINE,
    describe_left_out,
    examined_stretches,
    left_out_of,
)
from eeg2img.events._doubts import (
    changes_of_gain,
    clean_stretch_near,
    describe_doubted,
    seizure_in_the_baseline,
)
from eeg2img.events._scan import Scanner, Verdicts
from eeg2img.explain import Asked, explain_windows
from eeg2img.models import Model, TogetherModel
from transfer._utils import batches, check_fraction, one_blas_thread, progress, read_ahead

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNALS_PER_BATCH = 2048
_SAMPLES_PER_BATCH = 2**23
_MOST_CHANNELS_NAMED = 4
_POSSIBLE = 0.5


class DetectedEvent(NamedTuple):
    """A seizure that a model found: seconds, mean probability, and the channels that speak most for it."""

    onset: float
    duration: float
    confidence: float
    channels: tuple[str, ...]


class Detection(Sequence[DetectedEvent]):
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
    examined : float
        The seconds that were judged.
    left_out : list of (onset, duration, reason)
        The rest of the recording, where a seizure would not have been found.
    doubted : list of (start, end)
        The seconds between which the EEG stays rhythmic, though no event was found there.
    settings : AlarmSettings
    warnings : list of str
        Every warning about the recording, from reading it on.
    caption : str
        Names the data and the weights.
    """

    probabilities: np.ndarray
    flags: np.ndarray

    def __init__(
        self,
        model: Model,
        data: TrainingData,
        recording: Recording,
        overlap: float,
        settings: AlarmSettings,
        caption: str,
        context: int = 0,
        verdicts: Verdicts | None = None,
    ) -> None:
        check_fraction("overlap", overlap)
        self._data, scanner = data, Scanner(model, data, context, overlap)
        self._model, self.warnings = model, list(recording.warnings)
        with noted(self.warnings):
            self.recording, self._as_read = data.preprocessing(recording), recording
        self.settings, self.caption, self._step = settings, caption, scanner.step
        self._starts = np.arange(0, self.recording.n_samples - data.samples + 1, scanner.stride)
        if not len(self._starts):
            raise ValueError(
                f"{recording.name} lasts {recording.duration:g} s, less than one window of "
                f"{data.samples / data.sfreq:g} s."
            )
        self._rescanned: list[tuple[np.ndarray, Recording]] = []
        self._check()
        self.times = (self._starts + data.samples / 2) / data.sfreq
        self._verdicts = verdicts or self._scan(scanner, self.recording, self._starts)
        self._find_events(scanner, self._verdicts)
        self.doubted = self._spoiled_stretches(scanner)
        if self.doubted:
            self._find_events(scanner, self._scanned_again(scanner))
            self.doubted = [span for span in self.doubted if self._is_still_open(*span)]
        if data.preprocessing.baseline is True and recording.recorded_seconds < FEWEST_SECONDS:
            is_open = ~np.isnan(self.probabilities) & ~self._in_events()
            self.flags = np.where(is_open, NO_BASELINE, self.flags)

        judged = ~np.isnan(self.probabilities) & (self.flags != NO_BASELINE)
        onsets, seconds = self._starts / data.sfreq, data.samples / data.sfreq
        self.left_out = left_out_of(onsets, seconds, judged, self.flags, recording.duration)
        self.examined = (
            round(recording.duration - sum(stretch.duration for stretch in self.left_out), 6) + 0.0
        )
        with noted(self.warnings):
            for doubt in self._doubts(scanner):
                warnings.warn(doubt, stacklevel=3)

    def __len__(self) -> int:
        return len(self._events)

    def __getitem__(self, index: Any) -> Any:
        return self._events[index]

    @property
    def possible(self) -> list[DetectedEvent]:
        """What passes a probability of 0.5 but not the threshold, and overlaps no event; the surest first."""
        return list(self._less_sure)

    @cached_property
    def _less_sure(self) -> "Detection":
        """A twin whose events are the possible ones."""
        lenient = replace(self.settings, threshold=min(self.settings.threshold, _POSSIBLE))
        spans = lenient.spans(self.smoothed, self._step)
        overlaps = (spans[:, :1] < self._spans[:, 1]) & (spans[:, 1:] > self._spans[:, 0])
        spans, twin = spans[~overlaps.any(axis=1)], copy.copy(self)
        confidences = [np.nanmean(self.probabilities[first:stop]) for first, stop in spans]
        twin._spans = spans[np.argsort(np.negative(confidences), kind="stable")]
        twin._events = [twin._describe(number) for number in range(len(spans))]
        return twin

    def to_frame(self) -> pd.DataFrame:
        """The events in the columns of SzCORE's ``events.tsv``; with none, the background.

        Only what was examined is called background. If nothing was, the one row is ``not_examined``;
        so is each stretch for which there was no baseline.
        """
        length, start = round(self._as_read.duration, 6), self._as_read.start
        rows: list[tuple[Any, ...]] = [
            (onset, duration, self._event_type, round(confidence, 3), ",".join(channels))
            for onset, duration, confidence, channels in self
        ]
        holes = [stretch for stretch in self.left_out if stretch.reason != AT_THE_END]
        quiet = [(*span, "bckg") for span in examined_stretches(holes, length) if self.examined]
        unknown = [(*hole[:2], "not_examined") for hole in holes if hole.reason == WITHOUT_BASELINE]
        others = (
            unknown
            if rows
            else sorted(quiet + unknown)
            if quiet
            else [(0.0, length, "not_examined")]
        )
        table = pd.DataFrame(
            rows + [(*span, "n/a", "n/a") for span in others],
            columns=["onset", "duration", "eventType", "confidence", "channels"],
        )
        clock = "n/a" if start is None else f"{start:%Y-%m-%d %H:%M:%S}"
        table = table.sort_values("onset", kind="stable", ignore_index=True)
        return table.assign(dateTime=clock, recordingDuration=length)

    def curve(self) -> pd.DataFrame:
        """A row for each window: ``time``, ``probability``, ``smoothed`` and ``flag``."""
        columns = {"probability": self.probabilities, "smoothed": self.smoothed, "flag": self.flags}
        return pd.DataFrame({"time": self.times, **columns})

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON: the events, the time that was examined and left out, and the warnings."""
        return {
            "name": self.recording.name,
            "duration": self._as_read.duration,
            "examined": self.examined,
            "left_out": [stretch._asdict() for stretch in self.left_out],
            "events": [event._asdict() for event in self],
            "settings": asdict(self.settings),
            "warnings": self.warnings,
        }

    def summary(self) -> str:
        """The number of events, and the time that was examined and left out, in one line."""
        if not self.examined:
            return f"NOT EXAMINED: {describe_left_out(self.left_out)}"
        rest = f"; left out: {describe_left_out(self.left_out)}" if self.left_out else ""
        if self.possible:
            rest += f"; {counted(len(self.possible), 'possible event')}"
        return f"{counted(len(self), 'event')} in {in_words(self.examined)} examined{rest}"

    def rhythm(self, event: int) -> float:
        """The frequency in Hz that stands out in an event's most probable window and strongest channel."""
        window, name = self.peak_window(event), self[event].channels[0]
        traces, channel = self.traces, self.recording.channels.index(name)
        first, stop = (
            round(second * traces.sfreq) for second in window.onsets + np.array([0, window.seconds])
        )
        trace = traces.read(first, stop)[channel]
        return strongest_rhythm(trace, traces.sfreq, window.X[0, channel], window.sfreq)

    def to_mne(self) -> Any:
        """The events as ``mne.Annotations``, which can be set on the ``Raw`` or added to its own."""
        import mne

        first_time, date = self._as_read.mne_clock or (0.0, None)
        return mne.Annotations(
            [first_time + event.onset for event in self],
            [event.duration for event in self],
            [self._event_type] * len(self),
            orig_time=date,
        )

    def save(self, path: str | Path) -> Path:
        """Write :meth:`to_tsv` to a file. One that eeg2img did not write is never replaced."""
        return save_file(path, self.to_tsv())

    def to_tsv(self) -> str:
        """:meth:`to_frame` as SzCORE's table.

        SzCORE has no type for what was not examined, so there that word stands in a column ``status``.
        """
        table = self.to_frame()
        is_unknown = table["eventType"] == "not_examined"
        if is_unknown.any():
            status = table["eventType"].where(is_unknown, "n/a")
            table = table.assign(
                status=status, eventType=table["eventType"].mask(is_unknown, "bckg")
            )
        return to_csv(table, "\t")

    def peak_window(self, event: int) -> Windows:
        """An event's most probable window, to give to :meth:`Detector.explain`."""
        first, stop = self._span(event)
        return self._windows(first + np.nanargmax(self.probabilities[first:stop], keepdims=True))

    def per_channel(self, event: int) -> pd.Series:
        """Each channel's share of an event's log-odds, averaged over its windows.

        Where all channels are in one image, it is their share of the map of its most probable window.
        """
        if isinstance(self._model, TogetherModel):
            model, classes = (
                self._model.for_channels(self.recording.channels),
                tuple(self._data.classes),
            )
            asked, last = Asked.of(model, "exact", None, None), np.array([len(classes) - 1])
            explanation = explain_windows(model, self.peak_window(event), classes, asked, last, "")
            return explanation.per_channel().iloc[0].rename(None)
        first, stop = self._span(event)
        return pd.Series(self._evidence[first:stop].mean(axis=0), self.recording.channels)

    @cached_property
    def traces(self) -> Recording:
        """The recording in microvolts, in the montage that the detector read, from 0.5 to 45 Hz."""
        return for_reading(self._as_read.sfreq, self._data.preprocessing.montage)(self._as_read)

    @property
    def event_name(self) -> str:
        """What the events are: seizures, or the last class of a model that learned from other marks."""
        return self._data.event_name

    @property
    def _event_type(self) -> str:
        return "sz" if self.event_name == "seizure" else self.event_name

    @property
    def as_read(self) -> Recording:
        """The recording before any preprocessing."""
        return self._as_read

    def plot_event(self, event: int = 0, **options: Any) -> "Figure":
        """A page of all channels at an event's onset; see :func:`eeg2img.report.plot_event`."""
        self._span(event)
        return report.plot_event(self, event, **options)

    def plot(self, **options: Any) -> "Figure":
        """Probabilities and events over time; see :func:`eeg2img.report.plot_timeline`."""
        return report.plot_timeline(self, **options)

    def __repr__(self) -> str:
        table = self._table().to_string(index=False) if self else ""
        lines = [f"{self.recording.name}: {self.summary()}", table]
        return "\n".join(filter(None, [*lines, *(f"Warning: {note}" for note in self.warnings)]))

    def _repr_html_(self) -> str:
        table = self._table() if self else None
        return as_html(repr(self).partition("\n")[0], table, self.warnings, self.plot())

    def _table(self) -> pd.DataFrame:
        table = self.to_frame()
        return (
            table[table["eventType"] == self._event_type]
            .iloc[:, [0, 1, 3, 4]]
            .reset_index(drop=True)
        )

    def _windows(self, rows: np.ndarray) -> Windows:
        recording, starts = self.recording, self._starts[rows]
        sources = (next((one for of, one in self._rescanned if of[row]), recording) for row in rows)
        pairs = zip(sources, starts, strict=True)
        windows = Windows(
            np.nan_to_num([one.read(start, start + self._data.samples) for one, start in pairs]),
            sfreq=recording.sfreq,
            records=[recording.name] * len(rows),
            onsets=starts / recording.sfreq,
            channels=recording.channels,
            source=recording.name,
        )
        windows.preprocessing = self._data.preprocessing
        return windows

    def _check(self) -> None:
        """Refuse a recording that is unlike the training data, which against a baseline it never is."""
        if not self._data.preprocessing.baseline:
            probes = self._windows(np.unique(np.linspace(0, len(self._starts) - 1, 16).astype(int)))
            self._data.check_alike(self.recording.name, probes.channels, probes.X)

    def _doubts(self, scanner: Scanner) -> Iterator[str]:
        recording, judged = self.recording, ~np.isnan(self.probabilities)
        holes = [stretch for stretch in self.left_out if stretch.reason != AT_THE_END]
        if holes:
            yield f"{recording.name} was not examined for {describe_left_out(holes)}."
        if self.event_name != "seizure":
            return
        if self.doubted:
            yield describe_doubted(recording.name, self.doubted)
        by_event = [self._starts[first:stop][judged[first:stop]] for first, stop in self._spans]
        with one_blas_thread():
            yield from changes_of_gain(scanner, recording, by_event)

    def _find_events(self, scanner: Scanner, verdicts: Verdicts) -> None:
        logits, self._evidence, self.flags = verdicts
        self.probabilities = scanner.probabilities(logits, np.arange(len(logits)))
        self.smoothed = self.settings.smooth(self.probabilities, self._step)
        self._spans = self.settings.spans(self.smoothed, self._step)
        self._events = [self._describe(number) for number in range(len(self._spans))]

    def _in_events(self) -> np.ndarray:
        in_events = np.zeros(len(self._starts), bool)
        for first, stop in self._spans:
            in_events[first:stop] = True
        return in_events

    def _within(self, begin: float, end: float) -> np.ndarray:
        onsets = self._starts / self._data.sfreq
        return (begin <= onsets) & (onsets <= end)

    def _spoiled_stretches(self, scanner: Scanner) -> list[tuple[float, float]]:
        """None where the user named a quiet stretch."""
        if self.event_name != "seizure" or self._data.preprocessing.baseline is not True:
            return []
        judged = ~np.isnan(self.probabilities)
        looked_at = self._starts[judged], self._in_events()[judged]
        with one_blas_thread():
            return list(seizure_in_the_baseline(scanner, self.recording, *looked_at))

    def _scanned_again(self, scanner: Scanner) -> Verdicts:
        """Each doubted stretch against clean EEG near it, where a window's stronger verdict counts."""
        (logits, evidence, flags), in_events = self._verdicts, self._in_events()
        verdicts = Verdicts(logits.copy(), evidence.copy(), flags.astype(object))
        stretches = [self._within(*span) & ~np.isnan(self.probabilities) for span in self.doubted]
        is_clean = ~(np.isnan(self.probabilities) | in_events | np.any(stretches, axis=0))
        for rows in stretches:
            quiet = clean_stretch_near(self._starts / self._data.sfreq, is_clean, rows)
            if quiet is None:
                verdicts.flags[rows & ~in_events] = NO_BASELINE
                continue
            recording = replace(self._data.preprocessing, baseline=quiet)(self._as_read)
            again = self._scan(scanner, recording, self._starts[rows])
            old, new = (
                softmax(one, axis=1)[:, -1] for one in (verdicts.logits[rows], again.logits)
            )
            rows[rows] = is_stronger = new > old
            for whole, part in zip(verdicts, again, strict=True):
                whole[rows] = part[is_stronger]
            self._rescanned.append((rows, recording))
        return verdicts

    def _is_still_open(self, begin: float, end: float) -> bool:
        """Whether a doubted stretch was judged, and is still mostly outside any event."""
        rows = self._within(begin, end)
        return bool(self._in_events()[rows].mean() < 0.5 and NO_BASELINE not in self.flags[rows])

    def _scan(self, scanner: Scanner, recording: Recording, starts: np.ndarray) -> Verdicts:
        """The next batch is read and filtered while the network judges this one."""
        n_signals = min(_SIGNALS_PER_BATCH, _SAMPLES_PER_BATCH // self._data.samples)
        parts = list(batches(len(starts), max(1, n_signals // len(recording.channels))))
        read = read_ahead(lambda rows: scanner.read(recording, starts[rows]), parts)
        with one_blas_thread():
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
