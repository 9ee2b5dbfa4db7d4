"""Tells the EEG channels of a file from the rest: by name, by what the file says, and by content."""

import re
from collections.abc import Sequence

import numpy as np

from eeg2img.signals import (
    are_depth_contacts,
    bare,
    contact_of,
    electrodes,
    is_shaft,
    normalise,
    shafts_among,
    without_shared_reference,
)

_NOT_EEG = re.compile(
    r"(?<![A-Z])(E[CK]G|[HVLR]?EOG|EMG|EXG(?! CHANNEL)|ERG|GSR|EDA|PPG|[LR]OC|RESP[A-Z]*|S[PA]O2|HR|PULSE"
    r"|PLETH?|TEMP(ERATURE)?|PHOTIC|IBI|BURSTS|SUPPR|VNS|DC|MK|MARKERS?|EVENTS?|STATUS|STIM?|TRIG[A-Z]*"
    r"|ANNOTATIONS?|ACC[A-Z]*|GYRO[A-Z]*|MAG(NET[A-Z]*|[XYZ])?|MOT|SNORE|AIRFLOW|THOR[A-Z]*|ABD[A-Z]*|CHIN"
    r"|LABELS?|CLASS|TARGET|SEIZURE|OUTCOME|STAGE|EPOCH|TRIAL|SUBJECT|PATIENT|ID"
    r"|COUNTER|COUNT|INDEX|PACKET|SEQUENCE|TIME(STAMPS?)?|CLOCK|INTERPOLATED|VALIDATION|BATT(ERY)?[A-Z]*"
    r"|CQ|EQ|HSI|QUALITY|IMPEDANCE|HEADBANDON|AUX|ANALOG|DIGITAL|OTHER|POW|DELTA|THETA|ALPHA|BETA|GAMMA)"
    r"(?![A-Z])|^Y$"
)
_BRAIN_TYPES = ("eeg", "ecog", "seeg", "dbs")
_MOST_LABEL_VALUES = 10


def choose_channels(
    labels: Sequence[str],
    wanted: str | Sequence[str] | None,
    objections: Sequence[str | None] | None = None,
    types: Sequence[str | None] | None = None,
) -> tuple[dict[int, str], dict[str, str]]:
    """The rows to keep with their names, and the labels left out with the reason.

    ``wanted`` is None for the EEG channels, ``"all"``, or names. ``objections`` are what a file
    format knows against each row. ``types``, where someone has stated them, beat the names.
    """
    kinds = [(kind or "").lower() for kind in types or [None] * len(labels)]
    depth = are_depth_contacts(labels)
    names = [
        bare(label) if kind in _BRAIN_TYPES[1:] or (depth and kind != "eeg") else normalise(label)
        for label, kind in zip(labels, kinds, strict=True)
    ]
    shafts = {shaft for shaft, own in shafts_among(labels).items() if is_shaft(shaft, own)}
    # A contact such as LOC4 or ACC7 is no sensor, though its name looks like one.
    vouched = [
        kind in _BRAIN_TYPES or (contact_of(name) or ("",))[0] in shafts
        for name, kind in zip(names, kinds, strict=True)
    ]
    reasons = [
        objection or (None if sure else "not EEG" if kind else _objection(name))
        for name, kind, sure, objection in zip(
            names, kinds, vouched, objections or [None] * len(names), strict=True
        )
    ]
    candidates = [name for name, reason in zip(names, reasons, strict=True) if not reason]
    on_scalp = [bool(electrodes(name)) for name in without_shared_reference(names)]
    if not depth and 2 * sum(bool(electrodes(name)) for name in candidates) > len(candidates):
        reasons = [
            reason or (None if known or sure else "no scalp electrode")
            for reason, known, sure in zip(reasons, on_scalp, vouched, strict=True)
        ]
    unique = [
        name if name not in names[:row] else f"{name} ({names[: row + 1].count(name)})"
        for row, name in enumerate(names)
    ]
    if wanted is None:
        rows = [row for row, reason in enumerate(reasons) if not reason]
    else:
        rows = list(range(len(names))) if wanted == "all" else _rows_of(wanted, unique)
    left_out = {
        labels[row]: reasons[row] or "not asked for" for row in range(len(names)) if row not in rows
    }
    if not rows:
        why = ", ".join(f"{label}: {reason}" for label, reason in left_out.items())
        raise ValueError(f"none of its channels looks like EEG ({why}): name the channels to use")
    return {row: unique[row] for row in rows}, left_out


def objections_to(signals: np.ndarray) -> list[str | None]:
    """For each row (channels, samples), why its values cannot be EEG, if those of another can."""
    found = [_objection_to_values(signal) for signal in signals]
    lively = any(
        not reason and np.ptp(signal) > 0 for reason, signal in zip(found, signals, strict=True)
    )
    return found if lively and signals.shape[1] >= 50 else [None] * len(signals)


def _objection_to_values(signal: np.ndarray) -> str | None:
    values, steps = np.unique(signal), np.diff(signal.astype(float))
    if len(values) == 1:
        return None
    if (
        len(values) <= _MOST_LABEL_VALUES
        and not (values % 1).any()
        and (len(values) <= 3 or np.mean(steps != 0) < 0.1)
    ):
        return "labels or markers"
    usual = np.median(steps)
    counts = usual > 0 and np.mean(np.isclose(steps, usual, rtol=1e-3, atol=0)) > 0.9
    return "a counter or a clock" if counts or (steps >= 0).all() else None


def _rows_of(wanted: str | Sequence[str], names: list[str]) -> list[int]:
    known, rows = [name.casefold() for name in names], []
    for asked in wanted.split(",") if isinstance(wanted, str) else wanted:
        spellings = [own.casefold() for own in (bare(asked), normalise(asked))]
        if not (found := [known.index(own) for own in spellings if own in known]):
            raise ValueError(f"there is no channel {spellings[1]!r}; it has {', '.join(names)}")
        rows.append(found[0])
    return rows


def _objection(name: str) -> str | None:
    if not re.search(r"\w", name) or re.fullmatch(r"[-.]+\d+", name):
        return "a dummy"
    return "not EEG" if _NOT_EEG.search(name.upper()) else None
