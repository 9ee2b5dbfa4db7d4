"""Compatibility: what calls and stored recipes from earlier releases mean today.

Calls from the time when EfficientNet-Lite0 was the default network still get it, with a warning.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from transfer.backbones import LITE0, default_backbone


def recipe_meant(source: Any, overrides: Mapping[str, Any]) -> Any:
    """``fusion-lite0`` for ``fusion`` where a call names no backbone, but what only Lite0 has."""
    if not isinstance(source, str) or source not in ("fusion", "finetune"):
        return source
    if not means_lite0(overrides):
        return source
    warnings.warn(
        f"This call names blocks, layer numbers or a Keras weights file, but no backbone, so the "
        f"recipe {source}-lite0 is used, whose settings differ from those of {source}. Name a "
        "backbone to keep these.",
        stacklevel=4,
    )
    return f"{source}-lite0"


def backbone_meant(settings: Mapping[str, Any]) -> str:
    """The network of a recipe that names none."""
    name = default_backbone(*_clues(settings))
    if name == LITE0:
        warnings.warn(
            f"No backbone is named, so {LITE0} is used: the blocks, layer numbers or weights file "
            "that are named suit it. Name a backbone to choose another.",
            stacklevel=5,
        )
    return name


def means_lite0(entries: Mapping[str, Any]) -> bool:
    return not entries.get("backbone") and default_backbone(*_clues(entries)) == LITE0


def _clues(entries: Mapping[str, Any]) -> list[Any]:
    weights = None if isinstance(entries.get("weights"), Mapping) else entries.get("weights")
    return [weights, *(entries.get(key) for key in ("trainable", "pool", "last_block"))]


def as_it_ran(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A stored recipe, with the values that it ran under for the entries that came later.

    Before the entry ``start``, training BatchNorm meant a random head.
    """
    if "members" in entries:
        return {**entries, "members": [as_it_ran(member) for member in entries["members"]]}
    if entries.get("model") == "image":
        entries = {**entries, "encoders": list(map(_with_its_overlap, entries["encoders"]))}
    if entries.get("model") != "image" or "start" in entries or entries["trainable"] == "head":
        return dict(entries)
    statistics = entries["train_batch_norm"]
    is_random = entries["weights"] is None if statistics is None else statistics
    return {**entries, "start": "random" if is_random else "solved"}


def _with_its_overlap(encoder: Mapping[str, Any]) -> dict[str, Any]:
    """A legible spectrogram gets more overlap today than all had before that was an option."""
    return {"overlap": 0.75, **encoder} if encoder["name"] == "spectrogram" else dict(encoder)
