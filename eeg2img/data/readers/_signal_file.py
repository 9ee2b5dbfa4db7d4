"""What every reader is told, and what it hands back."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from eeg2img.data import Event, Samples
from eeg2img.data.readers._choice import choose_channels
from transfer._utils import check_positive

MOST_CHANNELS = 1024
_PEOPLE = (
    "subject", "participant", "patient", "subj", "sub", "pat", "pt", "person", "case", "animal",
)  # fmt: skip
# The names of a column that says whose EEG it is, in lower case and without spaces.
SUBJECT_COLUMNS = [
    person + end for person in _PEOPLE for end in ("", "id", "name", "no", "number", "code")
]
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "microv": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Options:
    """What the user says about a file; see :func:`read`."""

    sfreq: float | None = None
    channels: str | Sequence[str] | None = None
    unit: str | None = None
    seizure_labels: Sequence[str] = ()
    # From a BIDS channels.tsv: each name's type, and whether it is marked bad.
    declared: Mapping[str, tuple[str | None, bool]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        words = self.seizure_labels or ()
        object.__setattr__(
            self, "seizure_labels", (words,) if isinstance(words, str) else tuple(map(str, words))
        )
        if self.sfreq is not None:
            check_positive("sfreq", self.sfreq)
        if self.unit is not None and microvolts_in(self.unit) is None:
            raise ValueError(f"unit must be V, mV, uV or nV, not {self.unit!r}.")

    def choose(
        self,
        labels: Sequence[str],
        reasons: Sequence[str | None] | None = None,
        types: Sequence[str | None] | None = None,
    ) -> tuple[dict[int, str], dict[str, str]]:
        """The rows to read with their names, and the labels left out with the reason.

        ``reasons`` are those that the reader has to leave each row out.
        """
        reasons, types = list(reasons or [None] * len(labels)), list(types or [None] * len(labels))
        for row, label in enumerate(labels):
            kind, is_bad = self.declared.get(label.strip(), (None, False))
            types[row] = kind or types[row]
            reasons[row] = "marked bad" if is_bad else reasons[row]
        return choose_channels(labels, self.channels, reasons, types)

    def rate(self, stated: float | None) -> float:
        """The rate that the file states or the user gives; never a guess."""
        if stated is None:
            if self.sfreq is None:
                raise ValueError("it holds no sampling rate: give sfreq (--sfreq)")
            return self.sfreq
        if not 0 < stated < math.inf:
            raise ValueError(f"it states a sampling rate of {stated:g} Hz")
        if self.sfreq is not None and not math.isclose(stated, self.sfreq, rel_tol=0.005):
            raise ValueError(f"it was sampled at {stated:g} Hz, not at the {self.sfreq:g} Hz given")
        return stated

    def scale(self, stated: str = "") -> float:
        """Microvolts for each unit of a channel. The user's word beats the file's."""
        return microvolts_in(self.unit or stated) or 1.0


@dataclass
class SignalFile:
    """The chosen channels of a file, in microvolts."""

    samples: Samples
    sfreq: float
    channels: list[str]
    left_out: dict[str, str]
    events: list[Event] | None = None
    gaps: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    start: datetime | None = None
    subject: str | None = None
    tmin: float = 0.0  # of an epoch: seconds from its event to its first sample
    may_hold_nan: bool = False  # as arrays and tables may, and formats of whole numbers cannot
    codes: dict[str, Samples] = field(default_factory=dict)  # the channels of triggers or labels
    marks: list[Event] = field(default_factory=list)  # from a column of words, to make classes of
    mne_clock: tuple[float, datetime] | None = None


class CutWindows(NamedTuple):
    """What a reader gives for a source that holds windows, and not one recording."""

    windows: Sequence[tuple[str | None, SignalFile]]  # each after its label
    refusal: str  # for a caller that needs one recording


Reader = Callable[[Path, Options], SignalFile | CutWindows]
READERS: dict[str, Reader] = {}


def reads(*endings: str) -> Callable[[Reader], Reader]:
    """Make a function the reader of files with these endings."""

    def register(reader: Reader) -> Reader:
        READERS.update(dict.fromkeys(endings, reader))
        return reader

    return register


def microvolts_in(unit: str) -> float | None:
    """None if ``unit`` is no voltage. The micro sign comes in several encodings."""
    text = re.sub("\xc2\xb5|\xce\xbc|\x83\xca|[\xb5\u03bc\u039c]", "u", unit.strip()).lower()
    return _MICROVOLTS.get(re.sub(r"olts?$", "", text))
