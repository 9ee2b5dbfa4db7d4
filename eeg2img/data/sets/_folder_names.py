"""Tells which names of folders and files are classes, which are people, and which are neither."""

import re
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from eeg2img.data import Recording, composed, listed, means_seizure, mentions_seizure, plain

_NEITHER = re.compile(
    r"(train(ing)?|test(ing)?|val(id(ation)?)?|dev|eval(uation)?|hold ?out|fold|split|part|batch)"
    r"( ?(set|data))? ?\d*"
    r"|(ses|session|day|night|run|visit|week|rec|recording) ?\w?\d+|ses .*"
    r"|s\d{3} \d{4}.*|\d\d tcp .*"
    r"|i?eeg|edf|raw|data|files|recordings|\d{4} ?\d\d ?\d\d|(mon|tues|wednes|thurs|fri|satur|sun)day"
)
_PERSON = re.compile(
    r"(sub|subj|subject|patient|paciente|paziente|participant|proband|pat|pt|case|person) (?!group|s$).+"
    r"|(?!(class|label|type|stage|set|group|level|grade|cat|condition|sz|seizure|ictal) ?\d)"
    r"[a-z]+ ?\d+[a-c]?( .*)?|0\d+|\d{3,}"
)
_CODE = re.compile(r"(?!\d{4}[-_.]?\d\d[-_.]?\d\d)([^\W\d_]+[-_ ]?)?\d+(?=[-_ .]\w)")  # and no date
_CLASS_IN_A_NAME = re.compile(
    r"(?<![a-z])((inter|pre|post|non?) ?)?(ictal|seizure)(?![a-z])|(?<![a-z])(ab)?normal(?![a-z])"
    r"|(?<![a-z])(healthy|background)(?![a-z])"
)


def label_by_file_names(recordings: Collection[Recording]) -> None:
    """Where nothing else labels the files, take the classes from names such as Dog_1_ictal_segment_2."""
    matches = {
        recording: _CLASS_IN_A_NAME.search(plain(recording.name)) for recording in recordings
    }
    labels = {
        recording: match.group().replace(" ", "-") for recording, match in matches.items() if match
    }
    if len(set(labels.values())) > 1 and all(recording.label is None for recording in recordings):
        for recording, label in labels.items():
            recording.label = label


def people_by_file_names(recordings: Collection[Recording]) -> None:
    """Where names begin with a code that several share, as P01_run1 does, that is their subject."""
    codes = {}
    for recording in recordings:
        code = _CODE.match(Path(recording.name).name)
        words = plain(code[0]) if code else ""
        is_person = _PERSON.fullmatch(words) and not _NEITHER.fullmatch(words)
        if code and is_person and not mentions_seizure(words) and not recording.subject:
            codes[recording] = code[0]
    if 1 < len(set(codes.values())) < len(codes):
        for recording, person in codes.items():
            recording.subject = person


def label_by_folders(
    recordings: dict[Path, Recording], as_classes: bool, seizure_labels: Sequence[str]
) -> None:
    """Give each recording the subject that its folders name, and with ``as_classes`` the label."""
    rests = {}
    for path, recording in recordings.items():
        folders = [
            composed(name) for name in path.parts[:-1] if not _NEITHER.fullmatch(plain(name))
        ]
        people = [name for name in folders if _PERSON.fullmatch(plain(name))]
        recording.subject = recording.subject or next(iter(people), None)
        rests[path] = [name for name in folders if name not in people]
    levels = [
        {names[level] for names in rests.values() if len(names) > level}
        for level in range(max(map(len, rests.values())))
    ]
    choices = [level for level, names in enumerate(levels) if len(names) > 1]
    if not as_classes or not choices:
        return
    telling = [
        level
        for level in choices
        if any(
            mentions_seizure(name) or means_seizure(name, seizure_labels) for name in levels[level]
        )
    ]
    level = (telling or choices)[0]
    for path, names in rests.items():
        recordings[path].label = names[level] if len(names) > level else None
        if level > choices[0] and names:  # folders that each hold the classes, such as anna/ictal
            recordings[path].subject = recordings[path].subject or names[choices[0]]
    if not telling and max(map(len, levels[level])) > 2:
        warnings.warn(
            f"The folders {listed(sorted(levels[level]))} are taken as classes. If they are people, "
            "list the files in a manifest.csv with the columns path, subject and label.",
            stacklevel=4,
        )
