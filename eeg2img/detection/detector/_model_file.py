"""What a model file holds of a detector."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg2img.detection._alarms import AlarmSettings
from eeg2img.models import Model, Recipe, archived, opened
from eeg2img.signals import TrainingData
from eeg2img.support import package_versions
from transfer.support import check_count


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
    """The zip that docs/model-file.md describes."""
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
