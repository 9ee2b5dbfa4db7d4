"""What must follow when a recipe gets another backbone: block names, image size and weights."""

import warnings
from collections.abc import Mapping
from typing import Any

from transfer.backbones import (
    BACKBONES,
    NO_NETWORK,
    backbone_name,
    counterparts,
    names_blocks,
    outline,
)
from transfer.support import check_option

# Without a network there is nothing to train, to cut or to pad, and far fewer features to penalise.
_WITHOUT_NETWORK = {
    **dict.fromkeys(("weights", "last_block", "channels_drawn", "augment")),
    **{"trainable": "head", "pool": "last", "margin": 0, "penalty": "auto", "litert": False},
}


def following_from(overrides: Mapping[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that the backbone in ``overrides`` cannot take as they are, and that are not given.

    Blocks are replaced by those that lie as deep in the new network, and too small a size by its
    smallest. A recipe's caption shows both.
    """
    old, new = entries.get("backbone"), overrides.get("backbone")
    if new not in BACKBONES or new == old:  # an unknown name is refused when the recipe is checked
        return {}
    size = entries.get("size")
    if new == NO_NETWORK:
        same_images = {"size": BACKBONES[str(old)].size} if size == "native" else {}
        following = {**_WITHOUT_NETWORK, **same_images}
        return {key: value for key, value in following.items() if key not in overrides}
    changes: dict[str, Any] = {}
    if isinstance(size, int) and size < BACKBONES[new].min_size:
        changes["size"] = BACKBONES[new].min_size
    for key in ("trainable", "pool", "last_block"):
        if old in BACKBONES and key not in overrides and names_blocks(entries.get(key)):
            blocks = counterparts(entries[key], str(old), str(new))
            changes[key] = blocks[-1] if key == "last_block" else ",".join(blocks)
    if "last_block" in changes and _lies_above_the_cut({**entries, **changes, **overrides}):
        warnings.warn(
            f"The recipe would cut {new} after {changes['last_block']}, below the layers that are "
            "named, so the network is not cut there.",
            stacklevel=3,
        )
        changes["last_block"] = None
    return {key: value for key, value in changes.items() if key not in overrides}


def weights_of(backbone: str, files: Mapping[str, Any], usual: Any) -> Any:
    """A backbone's entry in a table of weights, or the ``usual`` ones if it has none there."""
    files = {backbone_name(name): weights for name, weights in files.items()}
    for name in files:
        check_option("backbone in weights", name, BACKBONES)
    return files.get(backbone, "imagenet" if isinstance(usual, Mapping) else usual)


def _lies_above_the_cut(entries: Mapping[str, Any]) -> bool:
    """Whether the layers to train or pool exist in the whole network, but not in the cut one."""

    def exists(last_block: str | None) -> bool:
        layers = entries.get("trainable", "head"), entries.get("pool", "last")
        try:
            outline(entries["backbone"], *layers, last_block)
        except ValueError:
            return False
        return True

    return not exists(entries["last_block"]) and exists(None)
