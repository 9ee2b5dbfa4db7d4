"""The demonstration: a short fine-tuning on real EEG, scored on records that it has not seen."""

from typing import Any

from eeg2img.datasets import bonn, excerpts
from eeg2img.evaluation._cross_validation import holdout
from eeg2img.evaluation._result import Result

_ON_EXCERPTS = {
    "backbone": "resnet18",
    "weights": "imagenet",
    "last_block": "layer2",
    "train_batch_norm": True,
    "channels_drawn": 2,
    "epochs": 5,
    "steps_per_epoch": 60,
    "learning_rate": 1e-3,
}


def run_demo() -> Result:
    """Train on Bonn if it is on disk, and else on the bundled excerpts; print what was used."""
    settings: dict[str, Any]
    try:
        dataset, recipe, settings = bonn("D-E", download=False), "finetune", {"epochs": 4}
        print("Using the real Bonn recordings on this machine: set D against set E (seizures).")
    except FileNotFoundError:
        dataset, recipe, settings = excerpts(), "seizures", _ON_EXCERPTS
        print(
            "Using the real scalp EEG that comes with eeg2img: seizures from CHB-MIT (Shoeb 2009)."
        )
    try:
        return holdout(recipe, dataset, folds=3, **settings)
    except ConnectionError as error:
        print(f"{error}\nGoing on with RANDOM initial weights in place of ImageNet's.")
        settings = {**settings, "weights": None}
        return holdout(recipe, dataset, folds=3, **settings)
