"""Makes one data set of recordings from several files."""

import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from eeg2img.io import Options
from eeg2img.signals import Dataset, Recording, listed, positive_last


def gathered(found: dict[Path, Recording], name: str, options: Options) -> Dataset:
    """Files that share a name are told apart by their folders, and failing that by their endings."""
    for longer in (lambda path: path.with_suffix("").as_posix(), Path.as_posix):
        counts = Counter(recording.name for recording in found.values())
        for path, recording in found.items():
            if counts[recording.name] > 1:
                recording.name = longer(path)
    dataset = Dataset(found.values(), name=name)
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
            f"{listed([recording.name for recording in unmarked])}.{cure * bool(notes)}",
            stacklevel=4,
        )
    return True
