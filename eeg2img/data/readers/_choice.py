"""Tells the EEG channels of a file from the rest: by their names, and by what the file says."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eeg2img.data import (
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
_INTRACRANIAL_TYPES = ("ecog", "seeg", "dbs")
# The further sensors of a sleep laboratory; LAT and RAT are the legs.
_SLEEP_SENSOR = re.compile(
    r"(?<![A-Z])([A-Z]?FLOW|AIR|NASAL[A-Z]*|ORAL|CANNULA|THERM[A-Z]*|PTAF|PRESS?(URE)?|[ABC]?PAP|LEAK|TIDAL"
    r"|EFFORT|CHEST|BELT|RIP|SUM|BREATH[A-Z]*|[LR]?LEGS?|[LR]AT|TIB[A-Z]*|[LR]?ARM|(SUB)?MENT[A-Z]*|[LR]?EYES?"
    r"|POS(ITION)?|BODY|LIGHT|SOUND|SNOR[A-Z]*|MIC(RO(PHONE)?)?|OX(IM[A-Z]*)?|[OS]*SAT|(ET|TC)?CO2|PR|H\.R"
    r"|HEART[A-Z]*|RR|PTT|RAWCQ)(?![A-Z])"
)
_ONLY_EEG = re.compile(r"EEG ?(\d|\(?sec\)?)?", re.IGNORECASE)
_EYE = re.compile(r"E[12]([-: ].*|[AM][12])?")
_FURTHER_ON_A_NET = re.compile(r"E([3-9]|\d{2,3})(-.*)?")


class _Channel(NamedTuple):
    label: str  # as the file has it
    name: str  # in the usual spelling
    kind: str  # its type in MNE or BIDS, where someone has stated one
    is_brain: bool  # whatever else its name may look like


def choose_channels(
    labels: Sequence[str],
    wanted: str | Sequence[str] | None,
    known_reasons: Sequence[str | None],
    types: Sequence[str | None],
) -> tuple[dict[int, str], dict[str, str]]:
    """The rows to keep with their names, and the labels left out with the reason.

    ``wanted`` is None for the EEG channels, ``"all"``, or names. ``known_reasons`` are those that the
    file or its content gives to leave each row out. ``types``, where stated, beat the names.
    """
    channels = _identify(labels, types)
    reasons = _reasons_to_leave_out(channels, known_reasons)
    names = _told_apart([channel.name for channel in channels])
    if wanted is None:
        rows = [row for row, reason in enumerate(reasons) if not reason]
    else:
        rows = list(range(len(names))) if wanted == "all" else _rows_of(wanted, names)
    left_out = {
        label: reasons[row] or "not asked for"
        for row, label in enumerate(labels)
        if row not in rows
    }
    if not rows:
        why = ", ".join(f"{label}: {reason}" for label, reason in left_out.items())
        raise ValueError(f"none of its channels looks like EEG ({why}): name the channels to use")
    return {row: names[row] for row in rows}, left_out


def reason_in_name(name: str) -> str | None:
    """Why a channel of this name is no EEG, if the name says so."""
    if not re.search(r"\w", name) or re.fullmatch(r"[-.]+\d+", name):
        return "a dummy"
    is_sensor = _NOT_EEG.search(name.upper()) or _SLEEP_SENSOR.search(name.upper())
    return "not EEG" if is_sensor else None


def _identify(labels: Sequence[str], types: Sequence[str | None]) -> list[_Channel]:
    are_contacts = are_depth_contacts(labels)
    shafts = {shaft for shaft, numbers in shafts_among(labels).items() if is_shaft(shaft, numbers)}
    channels = []
    for label, stated in zip(labels, types, strict=True):
        kind = (stated or "").lower()
        is_intracranial = kind in _INTRACRANIAL_TYPES or (are_contacts and kind != "eeg")
        name = bare(label) if is_intracranial else normalise(label)
        # A contact such as LOC4 or ACC7 is no sensor, though its name looks like one.
        shaft, _ = contact_of(name) or ("", 0)
        says_eeg = bool(_ONLY_EEG.fullmatch(label.strip()))
        is_brain = kind in ("eeg", *_INTRACRANIAL_TYPES) or shaft in shafts or says_eeg
        channels.append(_Channel(label, name, kind, is_brain))
    return channels


def _reasons_to_leave_out(
    channels: Sequence[_Channel], known_reasons: Sequence[str | None]
) -> list[str | None]:
    """First each channel is judged alone. Then, where most that are left lie on the scalp, all must."""
    is_net = _is_net(channels)
    reasons = [
        known or _reason_alone(channel, is_net)
        for channel, known in zip(channels, known_reasons, strict=True)
    ]
    if _is_scalp([channel for row, channel in enumerate(channels) if not reasons[row]], channels):
        unreferenced = without_shared_reference([channel.name for channel in channels])
        for row, name in enumerate(unreferenced):
            if not (reasons[row] or channels[row].is_brain or electrodes(name)):
                reasons[row] = "no scalp electrode"
    return reasons


def _reason_alone(channel: _Channel, is_net: bool) -> str | None:
    if channel.is_brain:
        return None
    is_eye = not is_net and _EYE.fullmatch(channel.name.upper())
    return "not EEG" if channel.kind or is_eye else reason_in_name(channel.name)


def _is_net(channels: Sequence[_Channel]) -> bool:
    """E1 and E2 are the eyes in a sleep laboratory, and the first of many electrodes on a net."""
    if any(_FURTHER_ON_A_NET.fullmatch(channel.name.upper()) for channel in channels):
        return True
    return {channel.name.upper() for channel in channels if channel.kind != "stim"} <= {"E1", "E2"}


def _is_scalp(kept: Sequence[_Channel], channels: Sequence[_Channel]) -> bool:
    if are_depth_contacts([channel.label for channel in channels]):
        return False
    return 2 * sum(bool(electrodes(channel.name)) for channel in kept) > len(kept)


def _told_apart(names: list[str]) -> list[str]:
    """A name that comes again gets a number."""
    return [
        name if name not in names[:row] else f"{name} ({names[: row + 1].count(name)})"
        for row, name in enumerate(names)
    ]


def _rows_of(wanted: str | Sequence[str], names: list[str]) -> list[int]:
    known, rows = [name.casefold() for name in names], []
    for asked in wanted.split(",") if isinstance(wanted, str) else wanted:
        spellings = [bare(asked).casefold(), normalise(asked).casefold()]
        matches = [known.index(spelling) for spelling in spellings if spelling in known]
        if not matches:
            raise ValueError(f"there is no channel {spellings[1]!r}; it has {', '.join(names)}")
        rows.append(matches[0])
    return rows
