"""Gives recordings with differing channels one list of them."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from eeg2img._utils import counted
from eeg2img.data._recording import Recording, default_channels
from eeg2img.data._samples import Picked, Stored

_FEW = 0.25  # of the recordings
_MOST_LACKING = 0.2  # of a class's recordings, for a channel to be kept


def with_same_channels(recordings: list[Recording], keep_all: bool = False) -> list[Recording]:
    """The recordings with the channels that nearly all have, or with ``keep_all`` those that any has.

    A channel that a recording lacks is then flat, and so is left out wherever it would count.
    """
    names = [recording.channels for recording in recordings]
    if len(set(names)) == 1:
        return recordings
    every = list(dict.fromkeys(name for channels in names for name in channels))
    if keep_all or len({recording.corpus for recording in recordings}) > 1:
        return [with_channels(recording, every) for recording in recordings]
    usual = set(Counter(map(frozenset, names)).most_common(1)[0][0])
    odd = [rec.name for rec in recordings if 2 * len(usual.intersection(rec.channels)) < len(usual)]
    if 0 < len(odd) <= max(_FEW * len(recordings), len(recordings) > 2):
        warnings.warn(
            f"Skipped {counted(len(odd), 'recording')} with other channels than the rest: "
            f"{', '.join(odd[:5])}. To use them too, give montage='auto' (--montage auto).",
            stacklevel=3,
        )
        return with_same_channels([rec for rec in recordings if rec.name not in odd])
    common = [name for name in every if _is_usual(name, recordings)]
    are_unrelated = len(every) == sum(map(len, set(names)))
    if are_unrelated and len(set(map(len, names))) == 1:
        if len(names[0]) > 1:
            warnings.warn(
                "The recordings share no channel name, so channels are matched by their position.",
                stacklevel=3,
            )
        neutral = default_channels(len(names[0]))
        return [rec.with_samples(rec.samples, rec.sfreq, neutral) for rec in recordings]
    dropped = sorted(set(every) - set(common))
    if not common:
        warnings.warn(
            "The recordings share no channel, so each is read with its own.", stacklevel=3
        )
    elif dropped:
        warnings.warn(
            f"Left out channels that some recordings lack: {', '.join(dropped)}.", stacklevel=3
        )
    return [with_channels(recording, common or every) for recording in recordings]


def _is_usual(channel: str, recordings: list[Recording]) -> bool:
    """In each class, since its absence would otherwise give the class away."""
    lacking = Counter(one.label for one in recordings if channel not in one.channels)
    sizes = Counter(one.label for one in recordings)
    return all(count <= _MOST_LACKING * sizes[label] for label, count in lacking.items())


def with_channels(recording: Recording, names: Sequence[str]) -> Recording:
    """The recording with these channels, in this order; one that it lacks is flat."""
    present = recording.channels
    rows = [present.index(name) if name in present else len(present) for name in names]
    silence = Stored((1, recording.n_samples), _silence)
    return recording.with_samples(
        Picked([recording.samples, silence], rows), recording.sfreq, names
    )


def _silence(start: int, stop: int) -> np.ndarray:
    return np.zeros((1, stop - start), np.float32)
