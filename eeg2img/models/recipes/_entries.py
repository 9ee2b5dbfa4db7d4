"""Checks the entries of a recipe, and fills in those that it leaves out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from eeg2img.encoders import ImageEncoder, as_table, resolve_encoder
from eeg2img.models._base import FAMILIES, as_list
from eeg2img.models.augmentation._augmentation import resolve_augmentation
from eeg2img.models.recipes._other_backbone import weights_of
from eeg2img.signals import Preprocessing
from transfer.backbones import backbone_name
from transfer.support import check_count, check_fraction, check_option, check_positive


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
