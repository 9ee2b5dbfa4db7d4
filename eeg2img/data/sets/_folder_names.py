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
_CODE = re.compile(r"(?<![^\W_])([^\W\d_]+[-_ ]?)?\d+(?![^\W_])")
_DATE = re.compile(r"\d{4}[-_.]?\d\d[-_.]?\d\d([T_ -]\d\d[-_.:]?\d\d([-_.:]?\d\d)?)?")
_PIECE = re.compile(r"(trial|seg(ment)?|epoch|window|clip|sample|block|task|file|ch(annel)?) ?\d+")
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
    """Where names hold a code that several share, as P01_run1 and H S1 EC do, that is their subject."""
    codes = {one: _codes_in(Path(one.name).name) for one in recordings if not one.subject}
    for place in range(max(map(len, codes.values()), default=0)):
        people = {one: found[place] for one, found in codes.items() if len(found) > place}
        n_people = len(set(people.values()))
        if 1 < n_people < len(people):
            for recording, person in people.items():
                recording.subject = person
        if n_people > 1:  # a code that all share, as a study's does, is passed over
            return


def people_by_pattern(recordings: Collection[Recording], pattern: str) -> None:
    """The pattern's match, or its first group: in the file's name, or else in the nearest folders."""
    try:
        compiled = re.compile(pattern)
    except (re.error, TypeError) as error:
        raise ValueError(f"subject is a regular expression, not {pattern!r}: {error}.") from None
    for recording in recordings:
        parts = recording.path.absolute().parts if recording.path else (recording.name,)
        tails = (composed("/".join(parts[-n:])) for n in range(1, len(parts) + 1))
        match = next(filter(None, map(compiled.search, tails)), None)
        recording.subject = match and match[min(1, compiled.groups)]
        if not recording.subject:
            raise ValueError(f"The subject {pattern} is not in {recording.path or recording.name}.")


def _codes_in(name: str) -> list[str]:
    """Those that may be a person's. A name that is nothing but a code only numbers its file."""
    found = {match[0]: plain(match[0]) for match in _CODE.finditer(_DATE.sub(" ", name))}
    return [
        code
        for code, words in found.items()
        if code != name and _PERSON.fullmatch(words) and not mentions_seizure(words)
        if not (_NEITHER.fullmatch(words) or _PIECE.fullmatch(words))
    ]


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
