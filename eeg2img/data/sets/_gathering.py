"""Makes one data set of recordings from several files."""

import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from eeg2img.data import Dataset, Recording, listed, positive_last
from eeg2img.data.readers import Options, is_plain_note
from eeg2img.data.sets._folder_names import people_by_file_names


def gathered(recordings: dict[Path, Recording], name: str, options: Options) -> Dataset:
    """Files that share a name are told apart by their folders, and failing that by their endings."""
    for longer in (lambda path: path.with_suffix("").as_posix(), Path.as_posix):
        counts = Counter(recording.name for recording in recordings.values())
        for path, recording in recordings.items():
            if counts[recording.name] > 1:
                recording.name = longer(path)
    people_by_file_names(recordings.values())
    dataset = Dataset(recordings.values(), name=name)
    dataset.classes = tuple(positive_last(dataset.classes, options.seizure_labels))
    return dataset


def trust_inner_marks(recordings: Collection[Recording]) -> bool:
    """Where files carry their own marks of seizures, take those without any as free of them."""
    if not any(recording.only_notes and recording.annotated for recording in recordings):
        return False
    unmarked = [recording for recording in recordings if not recording.annotated]
    notes = sorted({event.label for recording in unmarked for event in recording.events or ()})
    for recording in unmarked:
        recording.events, recording.only_notes = recording.events or (), False
    if unmarked:
        marks = listed(list(map(repr, notes)))
        cure = f" Their marks are {marks}: if one is a seizure, name it in seizure_labels."
        warnings.warn(
            "Other files have seizures marked inside them, so these count as free of seizures: "
            f"{listed([recording.name for recording in unmarked])}.{cure if notes else ''}",
            stacklevel=4,
        )
    return True


def warn_of_marks_passed_over(dataset: Dataset) -> None:
    """Name the marks in annotation files that count as background, since one may mean a seizure."""
    passed = {
        recording.name: [e.label for e in recording.events or () if not is_plain_note(e.label)]
        for recording in dataset
        if recording.has_annotation_file and recording.label is None
        if not any(event.is_seizure for event in recording.events or ())
    }
    names = [name for name, labels in passed.items() if labels]
    if names:
        marks = sorted({repr(label) for labels in passed.values() for label in labels})
        warnings.warn(
            f"The marks {listed(marks)} were passed over, so all of {listed(names, 5)} counts as "
            "background. Name a seizure's mark in seizure_labels, or marks to learn from in classes.",
            stacklevel=3,
        )
