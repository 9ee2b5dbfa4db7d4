"""What a model file holds of a detector."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg2img._utils import package_versions
from eeg2img.data import Recording, TrainingData, listed
from eeg2img.events import AlarmSettings
from eeg2img.models import PRETRAINED, Model, archived, opened
from eeg2img.recipe import Recipe
from transfer._utils import check_count

# It saw excerpts, but the whole recordings of CHB-MIT and Siena name their patients alike.
_PATIENT = re.compile(r"(?<![a-z])(?:chb|pn)\d\d(?!\d)", re.IGNORECASE)


class Stored(NamedTuple):
    """All that a model file holds of a detector."""

    recipe: Recipe
    model: Model
    data: TrainingData
    alarms: AlarmSettings
    doubt: str


def read_model_file(source: Path | bytes) -> Stored:
    """The inverse of :func:`model_file_content`, for every format so far."""
    with opened(source) as (manifest, files):
        recipe = Recipe.load(manifest["recipe"])
        data = TrainingData.from_dict(manifest["data"])
        check_count("seed", manifest["seed"], least=0)
        model = recipe.new_model(data.sfreq, manifest["seed"])
        model.unpack(manifest["model"], files, data.samples)
        _check_classes(model, data)
        model.history = manifest["history"]
        alarms = AlarmSettings(**manifest["alarms"])
        return Stored(recipe, model, data, alarms, str(manifest["doubt"]))


def _check_classes(model: Model, data: TrainingData) -> None:
    """Only a prediction shows, for every family of models, how many classes it tells apart."""
    noise = np.random.default_rng(0).normal(size=(1, len(data.channels), data.samples))
    n_classes = model.logits(data.amplitude * noise.astype(np.float32)).shape[1]
    if n_classes != len(data.classes):
        raise ValueError(f"it names {len(data.classes)} classes for a model of {n_classes}")


def model_file_content(stored: Stored) -> bytes:
    """The zip that docs/architecture.md describes."""
    state, files = stored.model.pack()
    manifest = {
        "recipe": stored.recipe.to_dict(),
        "seed": stored.model.seed,
        "versions": package_versions(),
        "data": asdict(stored.data),
        "alarms": asdict(stored.alarms),
        "doubt": stored.doubt,
        "history": stored.model.history,
        "model": state,
    }
    return archived(manifest, files)


def is_ready_made(data: TrainingData) -> bool:
    """Whether a detector has learned all that the ready-made one has, as it and its offspring have."""
    return _its_records() <= set(data.records)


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
        "does better there than it will on new patients, which inflates the scores."
    )
    warnings.warn(note, stacklevel=4)
    return [note]


def _patients(names: Iterable[str]) -> set[str]:
    # CHB-MIT's cases 1 and 21 are one person.
    return {
        patient.lower().replace("chb21", "chb01") for patient in _PATIENT.findall(" ".join(names))
    }
