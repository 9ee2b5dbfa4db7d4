"""A trained detector whose network a recipe starts from.

The recipe names that network as its ``backbone``, like any other, and the detector as its ``weights``:
by its file, or by a digest if it is only held in memory.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from eeg2img.data import TrainingData
from eeg2img.models._archive import find_model_file, opened
from eeg2img.models._base import was_undone
from eeg2img.models.image.description import known_outline, weights_after_training
from transfer import _utils  # whose names load on first use, and TensorFlow with them
from transfer.backbones import BACKBONES, NO_NETWORK, backbone_name

HELD_DETECTORS: dict[str, bytes] = {}  # the model file of each, by the name that recipes know it by
_HELD = "detector@"


@dataclass(frozen=True)
class FirstStage:
    """``origin`` says what the weights are by now: for a caption, and for a paper."""

    settings: Mapping[str, Any]
    data: TrainingData
    origin: tuple[str, str]
    keras_file: bytes

    @cached_property
    def network(self) -> Any:
        return _utils.model_from_bytes(self.keras_file)

    def entries(self) -> dict[str, Any]:
        """What a recipe takes over: the network as far as it goes, and the images that it knows."""
        built = known_outline(self.settings)
        cut = {"last_block": built.blocks[-1]} if built and built.is_cut else {}
        return {key: self.settings[key] for key in ("size", "encoders", "layout")} | cut


def as_weights(given: Any) -> str | None:
    """What stands for a detector or its file in a recipe; None for anything else."""
    if hasattr(given, "recipe") and hasattr(given, "to_bytes"):
        content = given.to_bytes()
        stage = _read(content)  # a file's own bytes hold the time of saving
        about = repr((stage.settings, stage.data)).encode() + _utils.model_digest(stage.network)
        name = _HELD + hashlib.sha256(about).hexdigest()[:12]
        HELD_DETECTORS[name] = content
        return name
    if not isinstance(given, str | Path) or given in BACKBONES or given == "pretrained":
        return None
    if str(given).startswith(_HELD):
        return str(given)
    path = find_model_file(given)
    return str(path) if path.suffix.lower() == ".eeg2img" else None


def with_first_stage(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The overrides with a detector as ``weights``, and the entries that it brings along."""
    backbone = overrides.get("backbone")
    as_backbone = as_weights(find_model_file(backbone) if backbone == "pretrained" else backbone)
    name = as_backbone or as_weights(overrides.get("weights"))
    stage = first_stage(name)
    if stage is None:
        return dict(overrides), {}
    if as_backbone and overrides.get("weights") not in (None, "imagenet", "none"):
        raise ValueError("A trained detector as backbone brings its weights: leave weights out.")
    backbone = stage.settings["backbone"]
    if not as_backbone:
        return {"backbone": backbone, **overrides, "weights": name}, stage.entries()
    if backbone_name(backbone) not in BACKBONES:
        raise ValueError(
            f"This detector was trained from a network of your own, {backbone}. Give that as backbone, "
            "and the detector as weights."
        )
    is_random = overrides.get("weights", "imagenet") != "imagenet"
    return {
        **overrides,
        "backbone": backbone,
        "weights": None if is_random else name,
    }, stage.entries()


def first_stage(weights: Any) -> FirstStage | None:
    """The detector that a recipe's ``weights`` stand for, if any."""
    name = as_weights(weights)
    if name is None:
        return None
    if name in HELD_DETECTORS:
        return _read(HELD_DETECTORS[name])
    if name.startswith(_HELD):
        raise ValueError(
            "This recipe starts from a detector that an earlier program held in memory. Give that "
            "detector, or its file, as backbone."
        )
    path = Path(name)
    return _read(path, path.stat().st_mtime_ns if path.is_file() else 0)


def learned_before(entries: Mapping[str, Any]) -> list[TrainingData]:
    """The data of each detector that a recipe, or a member of it, starts from."""
    stage = first_stage(entries.get("weights"))
    of_members = (data for member in entries.get("members", ()) for data in learned_before(member))
    return [*([stage.data] if stage else []), *of_members]


@lru_cache(maxsize=2)  # each fold asks
def _read(source: Path | bytes, modified: int = 0) -> FirstStage:
    with opened(source) as (manifest, files):
        settings, data = manifest["recipe"], TrainingData.from_dict(manifest["data"])
        if settings["model"] == "image" and settings["backbone"] != NO_NETWORK:
            settings = {"last_block": None, **settings}
            record = {**manifest["model"], "undone": was_undone(manifest["history"])}
            origin = weights_after_training(settings, record, data.source)
            return FirstStage(settings, data, origin, files["network.keras"])
    raise ValueError(
        f"A detector of the recipe {settings['name']} has no one network to start from."
    )
