"""Judges windows of a recording, as both the offline and the streaming form need."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from eeg2img.models import Model
from eeg2img.signals import LazySignals, Preprocessing, Recording


class Verdicts(NamedTuple):
    probabilities: np.ndarray  # (n,), of the last class; NaN in a gap and where all is flat
    evidence: np.ndarray  # (n, channels): each channel's log-odds for that class
    flags: np.ndarray  # (n,)


def judge(
    model: Model, steps: Preprocessing, recording: Recording, starts: np.ndarray, samples: int
) -> Verdicts:
    """Flat channels, such as a loose electrode's, are left out of a window's mean."""
    n_channels = len(recording.channels)
    verdicts = Verdicts(
        np.full(len(starts), np.nan),
        np.zeros((len(starts), n_channels), np.float32),
        np.full(len(starts), "gap", object),
    )
    rows = np.flatnonzero(~recording.touches_gap(starts, samples))
    if rows.size:
        X = LazySignals([recording], np.zeros(len(rows), int), starts[rows], samples)[:]
        marks = steps.flags(X)
        live = marks != "flat"
        shares = model.for_channels(recording.channels).logit_shares(X)
        logits = shares.sum(axis=2) * n_channels * live[..., None]
        mean = logits.sum(axis=1) / np.maximum(live.sum(axis=1, keepdims=True), 1)
        verdicts.probabilities[rows] = np.where(
            live.any(axis=1), softmax(mean, axis=1)[:, -1], np.nan
        )
        verdicts.evidence[rows] = logits[..., -1] - logits[..., :-1].max(axis=-1)
        verdicts.flags[rows] = [
            " and ".join(sorted(set(window) - {""})) for window in marks.tolist()
        ]
    return verdicts
