"""Detection on EEG that arrives in chunks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.data import AgainstBaseline, Recording, Samples, TrainingData
from eeg2img.events._alarms import AlarmSettings
from eeg2img.events._scan import Scanner
from eeg2img.models import Model
from transfer._utils import check_fraction

_ENDLESS = 2**40
_HISTORY_SECONDS = 60


class Alarm(NamedTuple):
    """A seizure's onset, and the second of EEG up to which samples were needed to be sure of it."""

    onset: float
    raised: float


class _NotYetError(Exception):
    """Samples were asked for that have not arrived."""


class _Buffer(Samples):
    """The recent samples of a recording whose end is not known."""

    endless = True

    def __init__(self, n_channels: int, history: int) -> None:
        self.shape, self._history = (n_channels, _ENDLESS), history
        self.received, self.needed_until, self._held_from = 0, 0, 0
        self._chunks = [np.empty((n_channels, 0), np.float32)]

    def append(self, chunk: np.ndarray) -> None:
        self._chunks.append(chunk)
        self.received += chunk.shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        self.needed_until = max(self.needed_until, stop)
        if stop > self.received:
            raise _NotYetError
        held = np.concatenate(self._chunks, axis=1) if len(self._chunks) > 1 else self._chunks[0]
        # No read reaches further back than the history, so all before that can go.
        first = max(self._held_from, start - self._history)
        self._chunks, self._held_from = [held[:, first - self._held_from :]], first
        return self._chunks[0][:, start - first : stop - first]


class Stream:
    """Takes chunks of samples and raises alarms; :meth:`Detector.stream` makes it.

    It is causal: a window is judged once its last sample, the margin that the filters need and
    the neighbours that have a say have arrived. Windows are judged one at a time, so the chunk size
    changes nothing. The onsets are those that :meth:`Detector.detect` finds, except that a baseline
    here comes from the past alone.

    Attributes
    ----------
    probabilities : list of float
        Of each window that has been settled so far.
    """

    def __init__(
        self,
        model: Model,
        data: TrainingData,
        sfreq: float,
        channels: Sequence[str],
        overlap: float,
        settings: AlarmSettings,
        context: int = 0,
    ) -> None:
        check_fraction("overlap", overlap)
        self._scanner, self._settings = Scanner(model, data, context, overlap), settings
        self._buffer = _Buffer(len(channels), round(_HISTORY_SECONDS * sfreq))
        self._raw = Recording(self._buffer, sfreq, channels, name="the stream")
        self._recording = data.preprocessing(self._raw)
        self._logits: list[np.ndarray] = []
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
        self._buffer.needed_until = min(self._buffer.needed_until, received)
        ended = replace(self._scanner.data.preprocessing, baseline=False)(self._raw)
        if isinstance(self._recording.samples, AgainstBaseline):
            self._recording.samples.follow(ended)
        else:
            self._recording = ended
        alarms = self._advance()
        self._settle(len(self._logits))
        return alarms + self._new_alarms(len(self.probabilities), received)

    def _advance(self) -> list[Alarm]:
        scanner, recording, alarms = self._scanner, self._recording, []
        reach = self._settings.reach(scanner.step)
        last = recording.n_samples - scanner.data.samples
        for start in range(len(self._logits) * scanner.stride, last + 1, scanner.stride):
            try:
                recorded, X = scanner.read(recording, np.array([start]))
            except _NotYetError:
                break
            if not start:
                scanner.data.check_alike("The stream", recording.channels, X)
            self._logits.append(scanner.judge(recording.channels, recorded, X).logits[0])
            self._settle(len(self._logits) - scanner.offsets[-1])
            alarms += self._new_alarms(len(self.probabilities) - reach, self._buffer.needed_until)
        return alarms

    def _settle(self, n_windows: int) -> None:
        """Give so many windows their probability."""
        rows = np.arange(len(self.probabilities), n_windows)
        if rows.size:
            first = max(0, rows[0] + self._scanner.offsets[0])
            recent = np.array(self._logits[first:])
            self.probabilities += self._scanner.probabilities(recent, rows - first).tolist()

    def _new_alarms(self, n_settled: int, n_samples: int) -> list[Alarm]:
        """Those among the first windows, whose averages no later window can change."""
        if n_settled <= 0:
            return []
        data, step = self._scanner.data, self._scanner.step
        spans = self._settings.spans(
            self._settings.smooth(np.array(self.probabilities), step)[:n_settled], step
        )
        fresh, self._n_alarms = spans[self._n_alarms :], len(spans)
        lead = (data.samples / data.sfreq - step) / 2
        return [
            Alarm(round(float(lead + first * step), 3), n_samples / self._raw.sfreq)
            for first, _ in fresh
        ]
