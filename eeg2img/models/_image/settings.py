"""The settings of an image recipe: their defaults and checks, and what the classifier makes of them."""

from collections.abc import Mapping, Sequence
from typing import Any

from eeg2img.encoders import LARGEST_SIZE, ImageAxes, resolve_encoder
from eeg2img.models._base import TRAINING_DEFAULTS, as_list, by_class_number
from eeg2img.models._image.description import network_outline
from eeg2img.models._image.first_stage import first_stage
from eeg2img.models._image.layout import resolve_keep
from transfer.backbones import BACKBONES, DEFAULT_BACKBONE, check_backbone, is_users_model
from transfer.support import (
    check_count,
    check_fraction,
    check_limit,
    check_not_negative,
    check_option,
    idle_settings,
)
from transfer.training import STARTS, Schedule, check_penalty

DEFAULTS: Mapping[str, Any] = {
    "encoders": ["scalogram"],
    "size": 128,
    "backbone": DEFAULT_BACKBONE,
    "weights": "imagenet",
    "trainable": "head",
    "pool": "last",
    "penalty": 0.1,
    **TRAINING_DEFAULTS,
    "train_batch_norm": None,
    "layer_decay": 1.0,
    "channel_pooling": "mean",
    "last_block": None,
    "channels_drawn": None,
    "litert": False,
    "legible": False,
    "start": "solved",
    "keep": [],
    "whiten": False,
    "resolution": None,
    "margin": 0,
    "blur": 0.0,
    "shifts": 1,
    "undo": True,
    "gradcam": "all",
}
_NOT_FOR_THE_CLASSIFIER = (
    *("encoders", "size", "legible", "resolution", "whiten"),
    *("keep", "margin", "blur", "shifts", "gradcam", "channels_drawn", "litert"),
)


def resolve_settings(settings: dict[str, Any]) -> dict[str, Any]:
    encoders = as_list(settings["encoders"])
    if not encoders:
        raise ValueError("A recipe needs at least one encoder.")
    size = settings["size"]
    if size == "native":
        check_option("backbone", settings["backbone"], BACKBONES)
        size = BACKBONES[settings["backbone"]].size
    check_count("size", size)
    check_limit("size", size, LARGEST_SIZE)
    check_option("value of legible", settings["legible"], (True, False, "line"))
    check_option("value of gradcam", settings["gradcam"], ("all", "last"))
    check_not_negative("blur", settings["blur"])
    check_count("shifts", settings["shifts"])
    check_option("value of undo", settings["undo"], (True, False))
    check_count("margin", settings["margin"], least=0)
    check_option("value of whiten", settings["whiten"], (True, False, "auto"))
    check_option("resolution", settings["resolution"], (None, "fine", "auto"))
    if settings["channels_drawn"] not in (None, "auto"):
        check_count("channels_drawn", settings["channels_drawn"])
    weights, trainable = settings["weights"], settings["trainable"]
    if isinstance(trainable, slice | range):
        if trainable.step not in (None, 1):
            raise ValueError(f"A recipe's layer range takes no step, but {trainable} has one.")
        trainable = ":".join(
            "" if end is None else str(end) for end in (trainable.start, trainable.stop)
        )
    if weights in ("imagenet", "own"):
        weights = "own" if is_users_model(settings["backbone"]) else "imagenet"
    return {
        **settings,
        "size": size,
        "encoders": [resolve_encoder(spec, settings["legible"]) for spec in encoders],
        "weights": None if str(weights).lower() == "none" else str(weights),
        "trainable": trainable,
        "keep": resolve_keep(settings["keep"]),
    }


def check_settings(settings: Mapping[str, Any]) -> None:
    is_trained = first_stage(settings["weights"]) is not None
    check_backbone(
        settings["backbone"], None if is_trained else settings["weights"], settings["size"]
    )
    network_outline(settings)
    check_penalty(settings["penalty"])
    check_option("start", settings["start"], STARTS)
    if settings["trainable"] != "head":
        Schedule.from_settings(settings, 0)
        check_fraction("validation", settings["validation"])
        if isinstance(settings["channels_drawn"], int) and "channels" in settings["keep"]:
            raise ValueError(
                "keep='channels' needs every channel in its place, and channels_drawn draws them at "
                "random: set channels_drawn to none."
            )
    if settings["margin"] > settings["size"]:
        raise ValueError(
            f"margin can be at most the size, {settings['size']} px, not {settings['margin']}."
        )


def classifier_options(
    settings: Mapping[str, Any],
    keep: Sequence[str],
    axes: Sequence[ImageAxes],
    classes: Sequence[str],
) -> dict[str, Any]:
    """The arguments of ``TransferClassifier``, which speaks of rows and not of frequency or time."""
    options = {key: value for key, value in settings.items() if key not in _NOT_FOR_THE_CLASSIFIER}
    # The recipe has warned of any idle settings that the user gave.
    idle = {key for keys in idle_settings(settings).values() for key in keys}
    options = {key: value for key, value in options.items() if key not in idle}
    time_runs_down = any(view.layout != "columns" for view in axes)
    time_runs_across = any(view.layout != "raster" for view in axes)
    return {
        **options,
        "class_weight": by_class_number(options["class_weight"], classes),
        "keep_rows": ["frequency" in keep and view.frequencies is not None for view in axes],
        "keep_channels": "channels" in keep,
        "margin": tuple(
            settings["margin"] if runs else 0 for runs in (time_runs_down, time_runs_across)
        ),
    }
