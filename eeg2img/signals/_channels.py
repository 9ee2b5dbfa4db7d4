"""Channel names: one spelling for each electrode, and telling EEG from the rest."""

import re
from collections.abc import Sequence

TEN_TWENTY = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz",
    "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip

_ELECTRODE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|SP|[FCTPOIAMN])(\d{1,2}|Z)")
_NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = re.compile(r"[-_ ](REF\d?|LE|AR|AVG?)$", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"(?<![A-Z])(E[CK]G|[HVLR]?EOG|EMG|EXG|ERG|GSR|[LR]OC|RESP[A-Z]*|S[PA]O2|HR|PULSE|PLETH?|TEMP|PHOTIC|IBI|BURSTS"
    r"|SUPPR|VNS|DC|MK|MARKER|EVENTS?|STATUS|STIM?|TRIG[A-Z]*|ANNOTATIONS?|ACC[A-Z]*|GYRO[A-Z]*|SNORE|AIRFLOW"
    r"|THOR[A-Z]*|ABD[A-Z]*|CHIN|LABELS?|CLASS|TARGET|SEIZURE)(?![A-Z])|^Y$"
)


def normalise(label: str) -> str:
    """``EEG FP1-REF`` becomes ``Fp1``, and ``T3-T5`` becomes ``T7-P7``; unknown names stay."""
    name = _REFERENCE.sub(
        "", re.sub(r"^(EEG|POL)[ _:-]+(?=\S)", "", label.strip(), flags=re.IGNORECASE)
    )
    parts = [_ELECTRODE.fullmatch(part.strip(" .").upper()) for part in name.split("-")]
    if len(parts) > 2 or not all(parts):
        return name
    spelled = (part.group().replace("FP", "Fp").replace("Z", "z") for part in parts if part)
    return "-".join(_NEW_NAMES.get(electrode, electrode) for electrode in spelled)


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


def choose_channels(
    labels: Sequence[str],
    wanted: str | Sequence[str] | None,
    objections: Sequence[str | None] | None = None,
) -> tuple[dict[int, str], dict[str, str]]:
    """The rows to keep with their names, and the labels left out with the reason.

    ``wanted`` is None for the EEG channels, ``"all"``, or names. ``objections`` are what a file
    format knows against each row.
    """
    names = [normalise(label) for label in labels]
    reasons = [
        objection or _objection(name)
        for name, objection in zip(names, objections or [None] * len(names), strict=True)
    ]
    candidates = [name for name, reason in zip(names, reasons, strict=True) if not reason]
    if 2 * sum(bool(electrodes(name)) for name in candidates) > len(candidates):
        reasons = [
            reason or (None if electrodes(name) else "no scalp electrode")
            for name, reason in zip(names, reasons, strict=True)
        ]
    unique = [
        name if name not in names[:row] else f"{name} ({names[: row + 1].count(name)})"
        for row, name in enumerate(names)
    ]

    if wanted is None:
        rows = [row for row, reason in enumerate(reasons) if not reason]
    elif wanted == "all":
        rows = list(range(len(names)))
    else:
        asked = [
            normalise(name).casefold()
            for name in (wanted.split(",") if isinstance(wanted, str) else wanted)
        ]
        known = [name.casefold() for name in unique]
        if missing := [name for name in asked if name not in known]:
            raise ValueError(f"there is no channel {missing[0]!r}; it has {', '.join(unique)}")
        rows = [known.index(name) for name in asked]
    if not rows:
        raise ValueError(
            f"none of its channels looks like EEG ({', '.join(labels)}): name the channels to use"
        )
    left_out = {
        labels[row]: reasons[row] or "not asked for" for row in range(len(names)) if row not in rows
    }
    return {row: unique[row] for row in rows}, left_out


def _objection(name: str) -> str | None:
    if not re.search(r"\w", name) or re.fullmatch(r"[-.]+\d+", name):
        return "a dummy"
    return "not EEG" if _NOT_EEG.search(name.upper()) else None
