"""An image recipe's network in words, as it is really built."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from transfer.backbones import BACKBONES, Outline, outline


def network_outline(settings: Mapping[str, Any]) -> Outline:
    """The blocks that an image recipe builds, trains and pools."""
    layers = (settings[key] for key in ("trainable", "pool", "last_block"))
    return outline(settings["backbone"], *layers)


def describe_network(settings: Mapping[str, Any], training: bool = True) -> str:
    """Family, cut, parameters, image size, the layers that train unless declined, and weights."""
    name, parts = settings["backbone"], [f"{settings['size']} px"]
    if built := known_outline(settings):
        name += f" cut after {built.blocks[-1]}" * built.is_cut
        parts.insert(0, f"{built.parameters / 1e6:.2f} M parameters")
        parts += [describe_training(settings)] * training
    return f"{name} ({', '.join(parts)}), {describe_weights(settings)}"


def describe_training(settings: Mapping[str, Any]) -> str:
    """Which layers train, such as ``frozen`` or ``layer2_0 to layer2_1 trained``."""
    built = network_outline(settings)
    if not built.trained:
        return "frozen"
    if settings["trainable"] == "all":
        return "all layers trained"
    first, last = (built.blocks.index(built.trained[end]) for end in (0, -1))
    is_span = len(built.trained) == last - first + 1 > 1
    blocks = f"{built.trained[0]} to {built.trained[-1]}" if is_span else ", ".join(built.trained)
    return f"{blocks} trained"


def describe_weights(settings: Mapping[str, Any]) -> str:
    """Where the network's first weights came from."""
    weights = settings["weights"]
    if weights is None:  # which is no surprise for the small networks, as they are made for that
        is_small = settings["backbone"] in ("resnet-mini", "resnet-fine")
        return "trained from random weights" if is_small else "RANDOM initial weights"
    if (settings["backbone"], weights) == ("resnet-fine", "imagenet"):
        return "kernels cut from the ImageNet weights of resnet18"
    return "ImageNet weights" if weights == "imagenet" else f"weights from {Path(weights).name}"


def known_outline(settings: Mapping[str, Any]) -> Outline | None:
    """A stored model may name a backbone that this process has not registered, or has otherwise."""
    try:
        return network_outline(settings) if settings["backbone"] in BACKBONES else None
    except ValueError:
        return None
