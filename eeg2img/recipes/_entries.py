"""Checks the entries of a recipe, and fills in those that it leaves out."""

import math
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eeg2img.data import Preprocessing
from eeg2img.encoders import ImageEncoder, as_table, resolve_encoder
from eeg2img.models import FAMILIES, as_list, resolve_augmentation
from transfer._utils import check_count, check_fraction, check_option, check_positive
from transfer.backbones import (
    BACKBONES,
    NO_NETWORK,
    backbone_name,
    counterparts,
    names_blocks,
    outline,
)

# Without a network there is nothing to train, to cut or to pad, and far fewer features to penalise.
_WITHOUT_NETWORK = {
    **dict.fromkeys(("weights", "last_block", "channels_drawn", "augment")),
    **{"trainable": "head", "pool": "last", "margin": 0, "penalty": "auto", "litert": False},
}

DEFAULT_RECIPE = "fusion"
# The headings under which they are listed, by the ``group`` that each file names.
_GROUPS = {
    "main": "To start with",
    "papers": "From the papers",
    "other": "For special cases",
}
_FOLDER = Path(__file__).parent


def take_general_entries(entries: dict[str, Any]) -> dict[str, Any]:
    """Take out and check the entries that every model family has."""
    general = {
        "name": str(entries.pop("name", "custom")),
        "description": str(entries.pop("description", "")),
        "paper": str(entries.pop("paper", "")),
        "model": entries.pop("model", "image"),
        "window": entries.pop("window", 1024),
        "augment": resolve_augmentation(entries.pop("augment", [])),
        "background": _or_none(entries.pop("background", None)),
    }
    check_option("model", general["model"], FAMILIES)
    parse_window(general["window"])
    if general["background"] is not None:
        check_positive("background", general["background"])
    calibrate = entries.pop("calibrate", False)
    check_option("value of calibrate", calibrate, (True, False))
    return {**general, "calibrate": bool(calibrate), **_take_detection_entries(entries)}


def family_settings(
    model: str, name: str, entries: Mapping[str, Any], usual_weights: Any
) -> dict[str, Any]:
    """Every setting of the family ``model``: from the entries of the recipe ``name``, or by default."""
    defaults = FAMILIES[model].defaults
    for key in entries:
        check_option(f"setting of the recipe {name}", key, defaults)
    settings = {key: _or_none(value) for key, value in {**defaults, **entries}.items()}
    if model == "image":
        settings["backbone"] = backbone_name(settings["backbone"])
        files = settings["weights"]
        if isinstance(files, Mapping):
            settings["weights"] = weights_of(settings["backbone"], files, usual_weights)
    return settings


def with_encoder_options(
    overrides: Mapping[str, Any], entries: Mapping[str, Any]
) -> dict[str, Any]:
    """The overrides, in which each key such as ``encoder.q`` has gone into the encoders that have it."""
    plain = {key: value for key, value in overrides.items() if not key.startswith("encoder.")}
    if len(plain) == len(overrides):
        return plain
    given = as_list({"encoders": "scalogram", **entries, **plain}["encoders"])
    specs = [as_table(spec) for spec in given]
    known = [resolve_encoder(spec).keys() - {"name"} for spec in specs]
    for key in overrides.keys() - plain.keys():
        option, names = key.removeprefix("encoder."), " or ".join(spec["name"] for spec in specs)
        check_option(f"option of the {names} encoder", option, sorted(set().union(*known)))
        for spec in (spec for spec, options in zip(specs, known, strict=True) if option in options):
            spec[option] = _or_none(overrides[key])
    return {**plain, **size_of_encoders(given, plain), "encoders": specs}


def size_of_encoders(encoders: Sequence[Any], overrides: Mapping[str, Any]) -> dict[str, int]:
    """An encoder object brings its size, which must not contradict another that is given."""
    sizes = {encoder.size for encoder in encoders if isinstance(encoder, ImageEncoder)}
    if sizes and "size" in overrides:
        sizes.add(overrides["size"])
    if len(sizes) > 1:
        raise ValueError(
            f"All images of a recipe have one size, but the encoders and size ask for {sorted(sizes)} px."
        )
    return {"size": min(sizes)} if sizes else {}


def parse_window(window: int | str) -> dict[str, Any]:
    """The keyword of :meth:`Dataset.windows` that ``1024`` or ``"5s"`` stands for."""
    text = str(window).strip().lower()
    try:
        unit, length = (
            ("seconds", float(text[:-1])) if text.endswith("s") else ("samples", int(text))
        )
    except ValueError:
        unit, length = "", 0
    if not 0 < length < math.inf:
        raise ValueError(
            f"A window is a number of samples, such as 1024, or of seconds, such as 5s; not {window!r}."
        )
    return {unit: length}


def _take_detection_entries(entries: dict[str, Any]) -> dict[str, Any]:
    """Take out and check the entries that concern continuous EEG."""
    steps, context = dict(entries.pop("preprocessing", {})), entries.pop("context", 0)
    for step in steps:
        check_option("step of preprocessing", step, asdict(Preprocessing()))
    Preprocessing(**steps)
    check_count("context", context, least=0)
    alarms = {key: entries.pop(key, "none") for key in ("false_alarms", "threshold")}
    alarms = {key: value for key, value in alarms.items() if value not in (None, "none")}
    for key, value in alarms.items():
        check_positive(key, value)
    check_fraction("threshold", alarms.get("threshold", 0))
    return {"preprocessing": steps, "context": context, **alarms}


def _or_none(value: Any) -> Any:
    """TOML has no null, so "none" stands for it."""
    return None if value == "none" else value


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


def list_recipes() -> list[str]:
    """The names of the built-in recipes, the default first."""
    names = (path.stem for path in _FOLDER.glob("*.toml"))
    return sorted(names, key=lambda name: (name != DEFAULT_RECIPE, name))


def recipes_by_group() -> dict[str, list[str]]:
    """Their names under the heading of each group."""
    groups = {name: _read(name).get("group", "other") for name in list_recipes()}
    return {
        heading: [name for name in groups if groups[name] == group]
        for group, heading in _GROUPS.items()
    }


def built_in_entries(name: str) -> dict[str, Any]:
    """A recipe's entries, laid over those of the one that it extends."""
    entries = _read(name)
    entries.pop("group", None)
    base = entries.pop("extends", None)
    return {**built_in_entries(base), **entries} if base else entries


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
