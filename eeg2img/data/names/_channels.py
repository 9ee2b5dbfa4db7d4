"""Channel names: one spelling for each electrode, and telling depth contacts from the scalp."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

TEN_TWENTY = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz",
    "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip

_ELECTRODE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|SP|[FCTPOIAMN])(\d{1,2}|Z)")
_INPUTS = re.compile(r"X|E|DC|CH|EEG|EXG|AUX|BIP|E[CK]G|EMG|EOG|TRIG|AC|ACCEL|GYRO|MAG|RESP|Q")
_NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = re.compile(r"[-_ ](REF\d?|LE|AR|AVG?)$", re.IGNORECASE)


def normalise(label: str) -> str:
    """``EEG FP1-REF`` becomes ``Fp1``, and ``T3-T5`` becomes ``T7-P7``; unknown names stay."""
    name = bare(label)
    parts = [_ELECTRODE.fullmatch(part.strip(" .").upper()) for part in re.split("[-:]", name)]
    if len(parts) > 2 or not all(parts):
        return name
    spelled = (part.group().replace("FP", "Fp").replace("Z", "z") for part in parts if part)
    return "-".join(_NEW_NAMES.get(electrode, electrode) for electrode in spelled)


def bare(label: str) -> str:
    return _REFERENCE.sub(
        "", re.sub(r"^(EEG|POL|RAW)[ _:.-]+(?=\S)", "", label.strip(), flags=re.IGNORECASE)
    )


def electrodes(name: str) -> list[str]:
    """The one or two scalp electrodes in a normalised name; none for any other name."""
    parts = name.split("-")
    known = len(parts) <= 2 and all(_ELECTRODE.fullmatch(part.upper()) for part in parts)
    return parts if known else []


def montage_of(names: Sequence[str]) -> str | None:
    """``"bipolar"`` or ``"referential"``, where most of the names say so."""
    # A channel against an ear or a mastoid is referential, though it names two electrodes.
    counts = [len(electrodes(re.sub(r"-[AM][12]$", "", name))) for name in names]
    if 2 * counts.count(2) > len(names):
        return "bipolar"
    return "referential" if 2 * counts.count(1) > len(names) else None


def without_shared_reference(names: Sequence[str]) -> list[str]:
    """``F7-CS2`` and ``C3-A1`` become ``F7`` and ``C3``, where most channels end alike."""
    ends = [re.sub(r"^[AM][12]$", "ear", name.partition("-")[2]) for name in names]
    commonest, count = Counter(ends).most_common(1)[0]
    if not commonest or count < 2 or 2 * count <= len(names):
        return list(names)
    stripped = [
        normalise(name.partition("-")[0]) if end == commonest else name
        for name, end in zip(names, ends, strict=True)
    ]
    return stripped if len(set(stripped)) == len(names) else list(names)


def shafts_among(labels: Sequence[str]) -> dict[str, set[int]]:
    """The names that are numbered 1, 2, 3 and on, as the contacts of a depth electrode are."""
    numbers: dict[str, set[int]] = {}
    for shaft, number in filter(None, map(contact_of, labels)):
        numbers.setdefault(shaft, set()).add(number)
    return {
        shaft: contacts
        for shaft, contacts in numbers.items()
        if any({n + 1, n + 2} <= contacts for n in contacts)
    }


def is_shaft(name: str, numbers: set[int]) -> bool:
    """Whether a numbered row is no amplifier's inputs; three of ``ACC`` are an accelerometer's axes."""
    return not _INPUTS.fullmatch(name) and (name != "ACC" or len(numbers) > 3)


def contact_of(label: str) -> tuple[str, int] | None:
    match = re.fullmatch(r"([A-Z]+'?)[ _]?(\d+)(-.*)?", bare(label).upper())
    return (match[1], int(match[2])) if match else None


def are_depth_contacts(labels: Sequence[str]) -> bool:
    """Whether the names count along shafts, so that ``T3`` among them is no scalp electrode."""
    # A dense cap counts up too, but it has a midline, and the old system has gaps.
    if any(re.match(r"(FP|F|FC|C|CP|P|O)Z", bare(label).upper()) for label in labels):
        return False
    shafts = {
        shaft: contacts
        for shaft, contacts in shafts_among(labels).items()
        if is_shaft(shaft, contacts)
    }
    foreign = any(not re.fullmatch(r"AF|F|FC|C|CP|P|PO|T", shaft) for shaft in shafts)
    whole = [contacts for contacts in shafts.values() if {1, 2, 3, 4} <= contacts]
    return foreign or 5 * sum(map(len, whole)) > 4 * len(labels)


def scalp_place(channel: str) -> np.ndarray | None:
    """x and y of a channel with known electrodes; a bipolar one stands midway between its two."""
    known, ends = _flat_positions(), electrodes(normalise(channel))
    ends = ends[:1] if ends[1:] in (["A1"], ["A2"], ["M1"], ["M2"]) else ends
    if not ends or not all(end in known for end in ends):
        return None
    return np.mean([known[end] for end in ends], axis=0).round(6)


@cache
def _flat_positions() -> dict[str, np.ndarray]:
    """Seen from above, with the distance from the vertex kept and the ears' level at 1."""
    import mne

    positions = {}
    for name, (x, y, z) in (
        mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"].items()
    ):
        distance = np.arctan2(np.hypot(x, y), z) / np.radians(108)
        positions[normalise(name)] = distance * np.array([x, y]) / max(np.hypot(x, y), 1e-9)
    return positions
