"""Judges windows of a recording, as both the offline and the streaming form need."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from eeg2img.data import LazySignals, Recording, TrainingData
from eeg2img.events._context import gather, in_context
from eeg2img.models import Model


class Verdicts(NamedTuple):
    logits: np.ndarray  # (n, classes); NaN in a gap and where all is flat
    evidence: np.ndarray  # (n, channels): each channel's share of the last class's log-odds
    flags: np.ndarray  # (n,)


class Scanner(NamedTuple):
    """A model, and what it needs to slide over EEG."""

    model: Model
    data: TrainingData
    context: int
    overlap: float

    @property
    def stride(self) -> int:
        return max(1, round(self.data.samples * (1 - self.overlap)))

    @property
    def step(self) -> float:
        """Seconds from one window to the next."""
        return self.stride / self.data.sfreq

    @property
    def offsets(self) -> np.ndarray:
        """How many strides away the neighbours are that have a say; they do not overlap."""
        lengths = np.arange(-self.context, self.context + 1)
        return np.rint(lengths * self.data.samples / self.stride).astype(int)

    def read(self, recording: Recording, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each window was recorded, and the samples of those that were."""
        recorded = ~recording.touches_gap(starts, self.data.samples)
        owners = np.zeros(recorded.sum(), int)
        return recorded, LazySignals([recording], owners, starts[recorded], self.data.samples)[:]

    def judge(self, channels: tuple[str, ...], recorded: np.ndarray, X: np.ndarray) -> Verdicts:
        """The verdict on each window by itself, from what :meth:`read` gave."""
        verdicts = Verdicts(
            np.full((len(recorded), len(self.data.classes)), np.nan),
            np.zeros((len(recorded), len(channels)), np.float32),
            np.full(len(recorded), "gap", object),
        )
        if len(X):
            marks = self.data.preprocessing.flags(X)
            contributions = self.model.for_channels(channels).contributions(X).sum(axis=2)
            silent = (marks == "flat").all(axis=1, keepdims=True)
            verdicts.logits[recorded] = np.where(silent, np.nan, contributions.sum(axis=1))
            strongest_other = contributions[..., :-1].max(axis=-1)
            verdicts.evidence[recorded] = contributions[..., -1] - strongest_other
            verdicts.flags[recorded] = [
                " and ".join(sorted(set(row) - {""})) for row in marks.tolist()
            ]
        return verdicts

    def probabilities(self, logits: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Of the last class in some rows, once their neighbours have had their say."""
        return softmax(in_context(gather(logits, rows[:, None] + self.offsets)), axis=1)[:, -1]
