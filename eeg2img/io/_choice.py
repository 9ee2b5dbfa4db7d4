"""Tells the EEG channels of a file from the rest: by name, by what the file says, and by content."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eeg2img.names import (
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
# The further sensors of a sleep laboratory; LAT and RAT are the legs.
_SLEEP_SENSOR = re.compile(
    r"(?<![A-Z])([A-Z]?FLOW|AIR|NASAL[A-Z]*|ORAL|CANNULA|THERM[A-Z]*|PTAF|PRESS?(URE)?|[ABC]?PAP|LEAK|TIDAL"
    r"|EFFORT|CHEST|BELT|RIP|SUM|BREATH[A-Z]*|[LR]?LEGS?|[LR]AT|TIB[A-Z]*|[LR]?ARM|(SUB)?MENT[A-Z]*|[LR]?EYES?"
    r"|POS(ITION)?|BODY|LIGHT|SOUND|SNOR[A-Z]*|MIC(RO(PHONE)?)?|OX(IM[A-Z]*)?|[OS]*SAT|(ET|TC)?CO2|PR|H\.R"
    r"|HEART[A-Z]*|RR|PTT|RAWCQ)(?![A-Z])"
)
_ONLY_EEG = re.compile(r"EEG ?(\d|\(?sec\)?)?", re.IGNORECASE)
_UNNAMED = re.compile(r"ch\d+")
CODES = "labels or markers"
_CONSTANT, _STEPS, _OTHER_SCALE = "a constant", "it moves in steps", "far from the others in size"
_MOST_LABEL_VALUES, _FEWEST_SAMPLES_JUDGED = 10, 50
_SELDOM = 0.1  # of the samples: EEG changes at nearly every one
_LARGEST_RATIO = 100  # of standard deviations; a seizure's focus or a bad contact stays below it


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
        kind in _BRAIN_TYPES
        or (contact_of(name) or ("",))[0] in shafts
        or bool(_ONLY_EEG.fullmatch(label.strip()))
        for label, name, kind in zip(labels, names, kinds, strict=True)
    ]
    # E1 and E2 are the eyes in a sleep laboratory, and the first of many electrodes on a net.
    on_a_net = any(re.fullmatch(r"E([3-9]|\d{2,3})(-.*)?", name.upper()) for name in names)
    on_a_net |= all(
        name.upper() in ("E1", "E2") or kind == "stim"
        for name, kind in zip(names, kinds, strict=True)
    )
    eyes = [
        not on_a_net and bool(re.fullmatch(r"E[12]([-: ].*|[AM][12])?", name.upper()))
        for name in names
    ]
    reasons = [
        objection or (None if sure else "not EEG" if kind or eye else _objection(name))
        for name, kind, sure, eye, objection in zip(
            names, kinds, vouched, eyes, objections or [None] * len(names), strict=True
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


def objections_to(signals: np.ndarray, labels: Sequence[str] = ()) -> list[str | None]:
    """For each row (channels, samples), why its values cannot be EEG, if those of another can.

    A row that ``labels`` call an electrode may be dead or noisy, and is still one. Any other must
    also move as the rest do, and be of their size.
    """
    rows = [signal[np.isfinite(signal)].astype(float) for signal in signals]
    found = [_objection_to_values(row) for row in rows]
    spreads = np.array([row.std() if len(row) else 0 for row in rows])
    lively = [own for own, reason in zip(spreads, found, strict=True) if own > 0 and not reason]
    if not lively or signals.shape[1] < _FEWEST_SAMPLES_JUDGED:
        return [None] * len(signals)
    shares_moving = np.array([np.mean(np.diff(row) != 0) if len(row) > 1 else 0 for row in rows])
    for row, label in enumerate(labels):
        if found[row] or electrodes(normalise(label)) or _objection(label) or not len(rows[row]):
            continue
        ratio = spreads[row] / np.median(lively)
        if not spreads[row]:  # a dead input is zero, and a numbered contact may be stuck anywhere
            is_contact = contact_of(label) and not _UNNAMED.fullmatch(label)
            found[row] = _CONSTANT if rows[row][0] and not is_contact else None
        elif shares_moving[row] < _SELDOM * shares_moving.max():
            found[row] = _STEPS
        elif len(lively) > 2 and not 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO:
            found[row] = _OTHER_SCALE
    return found


def notes_on_signals(left_out: Mapping[str, str]) -> list[str]:
    """What to say of the columns that were left out for their signal alone, which may be a mistake."""
    judged = [
        f"{label} ({why})"
        for label, why in left_out.items()
        if why in (_CONSTANT, _STEPS, _OTHER_SCALE)
    ]
    return [f"left out as no EEG: {', '.join(judged)}; give channels to keep any"] * bool(judged)


def _objection_to_values(signal: np.ndarray) -> str | None:
    values, steps = np.unique(signal), np.diff(signal)
    if len(values) < 2:
        return None
    if (
        len(values) <= _MOST_LABEL_VALUES
        and not (values % 1).any()
        and (len(values) <= 3 or np.mean(steps != 0) < _SELDOM)
    ):
        return CODES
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
    return (
        "not EEG" if _NOT_EEG.search(name.upper()) or _SLEEP_SENSOR.search(name.upper()) else None
    )
