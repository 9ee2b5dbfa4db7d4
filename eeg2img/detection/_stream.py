"""Detection on EEG that arrives in chunks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.detection._alarms import AlarmSettings
from eeg2img.detection._scan import judge
from eeg2img.models import Model
from eeg2img.signals import Recording, Samples, TrainingData
from transfer.support import check_fraction

_ENDLESS = 2**40


class Alarm(NamedTuple):
    """A seizure's onset, and the second of EEG up to which samples were needed to be sure of it."""

    onset: float
    raised: float


class _NotYetError(Exception):
    """Samples were asked for that have not arrived."""


class _Buffer(Samples):
    """The recent samples of a recording whose end is not known."""

    def __init__(self, n_channels: int) -> None:
        self.shape = (n_channels, _ENDLESS)
        self.received, self.needed_until, self._needed_from = 0, 0, 0
        self._chunks = [np.empty((n_channels, 0), np.float32)]

    def append(self, chunk: np.ndarray) -> None:
        self._chunks.append(chunk)
        self.received += chunk.shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        self.needed_until = stop
        if stop > self.received:
            raise _NotYetError
        held = np.concatenate(self._chunks, axis=1) if len(self._chunks) > 1 else self._chunks[0]
        # Reads only move forward, so all before this one can go.
        self._chunks, self._needed_from = [held[:, start - self._needed_from :]], start
        return self._chunks[0][:, : stop - start]


class Stream:
    """Takes chunks of samples and raises alarms; :meth:`Detector.stream` makes it.

    It is causal: a window is judged once its last sample, and the margin that the filters need,
    have arrived. Windows are judged one at a time, so the chunk size changes nothing. The onsets
    are those that :meth:`Detector.detect` finds.

    Attributes
    ----------
    probabilities : list of float
        Of each window so far.
    """

    def __init__(
        self,
        model: Model,
        data: TrainingData,
        sfreq: float,
        channels: Sequence[str],
        overlap: float,
        settings: AlarmSettings,
    ) -> None:
        check_fraction("overlap", overlap)
        self._model, self._data, self._settings = model, data, settings
        self._buffer = _Buffer(len(channels))
        self._raw = Recording(self._buffer, sfreq, channels, name="the stream")
        self._recording = data.preprocessing(self._raw)
        self._stride = max(1, round(data.samples * (1 - overlap)))
        self._n_alarms, self._finished = 0, False
        self.probabilities: list[float] = []

    def push(self, chunk: ArrayLike) -> list[Alarm]:
        """Add samples (channels, n) in microvolts, and return the alarms that they raise."""
        samples = np.array(chunk, np.float32, ndmin=2)
        if self._finished:
            raise ValueError("This stream has finished: start another.")
        if (
            samples.ndim != 2
            or len(samples) != self._buffer.shape[0]
            or not np.isfinite(samples).all()
        ):
            raise ValueError(
                f"A chunk must be finite numbers of shape ({self._buffer.shape[0]}, n), not {samples.shape}."
            )
        self._buffer.append(samples)
        return self._advance() if self._buffer.received >= self._buffer.needed_until else []

    def finish(self) -> list[Alarm]:
        """End the recording, and return the alarms that were waiting for more samples."""
        self._finished, received = True, self._buffer.received
        if not received:
            return []
        self._buffer.shape = (self._buffer.shape[0], received)
        self._recording = self._data.preprocessing(self._raw)
        return self._advance() + self._new_alarms(len(self.probabilities), received)

    def _advance(self) -> list[Alarm]:
        data, alarms = self._data, []
        reach = self._settings.reach(self._stride / data.sfreq)
        while (
            start := len(self.probabilities) * self._stride
        ) + data.samples <= self._recording.n_samples:
            try:
                if not start:
                    first = self._recording.read(0, data.samples)
                    data.warn_if_unlike("The stream", self._recording.channels, first)
                starts, steps = np.array([start]), data.preprocessing
                verdict = judge(self._model, steps, self._recording, starts, data.samples)
            except _NotYetError:
                break
            self.probabilities.append(float(verdict.probabilities[0]))
            alarms += self._new_alarms(len(self.probabilities) - reach, self._buffer.needed_until)
        return alarms

    def _new_alarms(self, n_settled: int, n_samples: int) -> list[Alarm]:
        """Those among the first windows, whose averages no later window can change."""
        if n_settled <= 0:
            return []
        step = self._stride / self._data.sfreq
        spans = self._settings.spans(
            self._settings.smooth(np.array(self.probabilities), step)[:n_settled], step
        )
        fresh, self._n_alarms = spans[self._n_alarms :], len(spans)
        lead = (self._data.samples - self._stride) / 2 / self._data.sfreq
        return [
            Alarm(round(float(lead + first * step), 3), n_samples / self._raw.sfreq)
            for first, _ in fresh
        ]
