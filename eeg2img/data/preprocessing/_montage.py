"""Referencing channels again: the common average, the double banana, and one form for any input."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eeg2img.data._arrays import is_flat
from eeg2img.data._recording import Recording
from eeg2img.data._samples import Mixed, Samples
from eeg2img.data.names._channels import (
    are_depth_contacts,
    electrodes,
    montage_of,
    normalise,
    without_shared_reference,
)

MONTAGES = (None, "average", "bipolar", "auto")

_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2", "Fz Cz Pz")
_DOUBLE_BANANA = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
_FRONT_TO_BACK = ("N", "Fp", "AF", "F", "FC FT SP", "C T A", "CP TP M", "P", "PO", "O", "I")
_ROWS = {row: place for place, rows in enumerate(_FRONT_TO_BACK) for row in rows.split()}
_FIRST_PROBES, _FURTHER_PROBES, _PROBE_SAMPLES = 8, 200, 256
_FEWEST_TO_PAIR = 3


def apply_montage(recording: Recording, montage: str | None) -> tuple[Samples, Sequence[str]]:
    """The samples and the names of the channels under a montage."""
    names = [normalise(name) for name in recording.channels]
    # Bipolar channels cannot be referenced again; a detector warns if they do not suit it.
    if montage is None or (montage != "auto" and montage_of(names) == "bipolar"):
        return recording.samples, recording.channels
    if montage == "auto":
        return _one_form(recording)
    # A flat channel stays flat, or it would come to life as the negative of its reference.
    live, identity = _live(recording), np.eye(len(names))
    if montage == "average":
        if len(names) < 2:
            raise ValueError(
                f"{recording.name} has one channel, which its own average would erase."
            )
        matrix = (identity - live / live.sum()) * live[:, None]
        return Mixed(recording.samples, matrix), recording.channels
    pairs = [pair for pair in _DOUBLE_BANANA if set(pair) <= set(names)]
    if not pairs:
        raise ValueError(
            f"{recording.name} has no neighbouring 10-20 electrodes for a bipolar montage."
        )
    first, second = np.array([[names.index(name) for name in pair] for pair in pairs]).T
    matrix = (identity[first] - identity[second]) * (live[first] & live[second])[:, None]
    return Mixed(recording.samples, matrix), ["-".join(pair) for pair in pairs]


def clinical_order(channels: Sequence[str]) -> list[int]:
    """Their positions as a page has them: along the chains of the double banana, front to back.

    Other scalp channels follow from left to right, and then any that are unknown, as they came.
    """
    listed: list[tuple[str, ...]] = [
        *dict.fromkeys((name,) for chain in _CHAINS for name in chain.split())
    ]
    listed += _DOUBLE_BANANA

    def rank(position: int) -> tuple[float, ...]:
        ends = tuple(electrodes(names[position]))
        if ends in listed:
            return (0, listed.index(ends))
        return (1, *(step for end in ends for step in _place(end))) if ends else (2,)

    names = without_shared_reference(list(map(normalise, channels)))
    positions = list(range(len(names)))
    return positions if are_depth_contacts(channels) else sorted(positions, key=rank)


def _one_form(recording: Recording) -> tuple[Samples, Sequence[str]]:
    """Scalp electrodes become pairs of neighbours, which no reference affects; the rest stay."""
    live, given = _live(recording), recording.channels
    names = list(
        given
        if are_depth_contacts(given)
        else without_shared_reference(list(map(normalise, given)))
    )
    identity, rows = np.eye(len(names)), dict[str, np.ndarray]()
    singles = sorted(
        name
        for name, lives in zip(names, live, strict=True)
        if lives and len(electrodes(name)) == 1
    )
    paired = len(singles) >= _FEWEST_TO_PAIR and not are_depth_contacts(given)
    for first, second in _neighbours(singles) if paired else ():
        rows[f"{first}-{second}"] = identity[names.index(first)] - identity[names.index(second)]
    for row, name in enumerate(names):
        reverse = "-".join(electrodes(name)[::-1])
        if live[row] and not (paired and name in singles) and reverse not in rows:
            rows.setdefault(name, identity[row])
    return Mixed(recording.samples, np.array(list(rows.values()))), list(rows)


def _neighbours(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of the double banana, and each electrode that these miss with its nearest."""
    pairs = [pair for pair in _DOUBLE_BANANA if set(pair) <= set(names)]
    for name in names:
        if not any(name in pair for pair in pairs):
            others = (other for other in names if other != name)
            pairs.append(
                (name, min(others, key=lambda other: math.dist(_place(name), _place(other))))
            )
    return pairs


def _place(name: str) -> tuple[float, float]:
    """Across and backwards on the grid of the 10-10 system, which the name spells out."""
    row, column = name.rstrip("0123456789z"), name.lstrip("ACFIMNOPSTp")
    number = 0 if column == "z" else int(column)
    steps = 6 if row in ("A", "M", "SP") else (number + 1) // 2
    return steps * (-1 if number % 2 else 1), _ROWS[row]


def _live(recording: Recording) -> np.ndarray:
    """Whether each channel moves in any of some stretches; of a stream nothing is known yet."""
    live = np.zeros(len(recording.channels), bool)
    for start in () if recording.samples.endless else _probe_starts(recording):
        live |= ~is_flat(recording.read(start, start + _PROBE_SAMPLES))
        if live.all():
            break
    return live if live.any() else ~live


def _probe_starts(recording: Recording) -> np.ndarray:
    """A few places, and then many among what was recorded, for a channel that is seldom connected."""
    last = max(0, recording.n_samples - _PROBE_SAMPLES)
    every = np.arange(0, last + 1, _PROBE_SAMPLES)
    recorded = every[~recording.touches_gap(every, _PROBE_SAMPLES)]
    further = recorded[:: max(1, len(recorded) // _FURTHER_PROBES)]
    return np.concatenate([np.linspace(0, last, _FIRST_PROBES).astype(int), further])
