"""EDF files that hold annotations and no signals, as the hypnograms of sleep studies do."""

import re
import warnings
from datetime import datetime
from pathlib import Path

from eeg2img.data import Event
from eeg2img.data.readers._annotations import naming
from eeg2img.data.readers._edf_records import Records

_KIND = r"psg|hypno(gram)?|annot\w*|(sleep[-_ ]?)?(scoring|stag\w+)|events?|marks?|i?eeg|signals?"
_SLEEP_EDF = r"^(s[ct][47]\d{3}[a-z])[a-z0-9]$"  # its last letter names the scorer
_LONGEST_SHIFT = 86400  # seconds; a start further off is a placeholder


def holds_only_annotations(path: Path) -> bool:
    """By its header alone."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(256 + 16)
    return header[252:256].strip() == b"1" and header[257:].strip() == b"DF Annotations"


def belongs_to(annotations: Path, recording: Path) -> bool:
    """Whether two files in one folder have the same name, but for the words that say what they hold."""
    return annotations.parent == recording.parent and _key(annotations) == _key(recording)


def read_hypnogram(recording: Path, start: datetime | None) -> list[Event]:
    """The marks of such a file beside a recording, in seconds from the recording's ``start``."""
    beside = (path for path in sorted(recording.parent.iterdir()) if belongs_to(path, recording))
    paths = [path for path in beside if path != recording and holds_only_annotations(path)]
    if not paths:
        return []
    if len(paths) > 1:
        warnings.warn(
            f"{paths[1].name} is not read, since {paths[0].name} comes first.", stacklevel=3
        )
    with naming(paths[0]):
        records = Records(paths[0], needs_length=False)
        events = records.annotations()[1]
    shift = (records.start - start).total_seconds() if start and records.start else 0.0
    if not 0 < abs(shift) < _LONGEST_SHIFT:
        return events
    warnings.warn(
        f"{paths[0].name} starts {shift:g} s after {recording.name}, and its marks are moved by that.",
        stacklevel=3,
    )
    return [event._replace(onset=event.onset + shift) for event in events]


def _key(path: Path) -> str:
    return re.sub(_SLEEP_EDF, r"\1", re.sub(rf"[-_. ]+({_KIND})$", "", path.stem.lower()))
