"""The ready-made model: whether some EEG is what it learned from."""

import re
import warnings
from collections.abc import Iterable
from functools import cache

from eeg2img.models import PRETRAINED, Recipe, opened
from eeg2img.signals import Recording, TrainingData, listed

# It saw excerpts, but the whole recordings of CHB-MIT and Siena name their patients alike.
_PATIENT = re.compile(r"(?<![a-z])(?:chb|pn)\d\d(?!\d)", re.IGNORECASE)


def is_ready_made(recipe: Recipe, data: TrainingData) -> bool:
    """Whether a detector has its name, and has learned all that it has."""
    return recipe.name == "pretrained" and _its_records() <= set(data.records)


@cache
def _its_records() -> set[str]:
    with opened(PRETRAINED) as (manifest, _):
        return set(manifest["data"]["records"])


def warn_of_training_data(data: TrainingData, recordings: Iterable[Recording]) -> list[str]:
    """Warn of any recordings, or patients, that it was trained on, and return the warning."""
    patients = _patients(data.records)
    seen = sorted(
        recording.name
        for recording in recordings
        if data.has_seen(recording)
        or patients & _patients([recording.name, recording.subject or ""])
    )
    if not seen:
        return []
    note = (
        f"This detector was trained on the EEG or the patients of {listed(seen, 3)}, so it "
        "does better there than it will on new patients."
    )
    warnings.warn(note, stacklevel=4)
    return [note]


def _patients(names: Iterable[str]) -> set[str]:
    # CHB-MIT's cases 1 and 21 are one person.
    return {
        patient.lower().replace("chb21", "chb01") for patient in _PATIENT.findall(" ".join(names))
    }
