"""The settings of an image recipe: their defaults and checks, and what the classifier makes of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from eeg2img.encoders import LARGEST_SIZE, ImageAxes, resolve_encoder
from eeg2img.models._base import as_list, by_class_number
from eeg2img.models.image.description import network_outline
from eeg2img.models.image.first_stage import first_stage
from eeg2img.models.image.layout import draws_together, resolve_keep
from transfer import TransferClassifier, training
from transfer._utils import (
    available_bytes,
    check_count,
    check_fits,
    check_limit,
    check_not_negative,
    check_option,
)
from transfer.backbones import BACKBONES, check_backbone, is_users_model
from transfer.settings import NetworkSettings, one_of, setting, tuning, unless

_MOST_VALUES_A_PIXEL = (
    1000  # in all layers of a usual network, which need then not be built to tell
)
_IMAGES_IN_A_PASS = 1  # a frozen network takes two large ones at once, and holds few of its layers
_COUNT_OR_ZERO = partial(check_count, least=0)


@dataclass(eq=False, repr=False, kw_only=True)
class ImageSettings(NetworkSettings):
    """The entries of an image recipe: those of its network, and how EEG is shown to that."""

    encoders: Any = setting(
        ("scalogram",),
        None,
        "The images: a name, a dict or an encoder, or a list of them. ``encoder`` means the same, and "
        '``"encoder.q"`` sets one option of the encoder.',
    )
    size: int | str = setting(
        128,
        unless(["native"], check_count),
        'The side of an image in pixels; ``"native"`` is what the backbone was made for.',
    )
    layout: str = setting(
        "separate",
        one_of("separate", "together"),
        'Each channel gets an image of its own, or all are drawn ``"together"``: the waveform as a page of '
        'traces, and any other encoder as tiles. ``"topomap"`` always draws them together.',
    )
    legible: bool | str = setting(
        False,
        one_of(True, False, "line"),
        'Whether the encoders show quiet and loud windows alike well. ``"line"`` keeps the waveform a line.',
    )
    keep: Sequence[str] | str = setting(
        (),
        None,
        'What the head does not average away: ``"frequency"``, ``"channels"``, both, neither, or ``"auto"``.',
    )
    resolution: str | None = setting(
        None,
        one_of(None, "fine", "auto"),
        '``"fine"`` shows 4 to 45 Hz with a wavelet of 20 cycles, or with segments of 2 s.',
    )
    whiten: bool | str = setting(
        False,
        one_of(True, False, "auto"),
        "Whether the channels of each window are decorrelated (ZCA, 4 to 45 Hz) before they are drawn.",
    )
    margin: int = setting(0, _COUNT_OR_ZERO, "Pixels mirrored beyond both ends of the time axis.")
    blur: float = setting(
        0.0, check_not_negative, "Pixels over which maps are smoothed along time."
    )
    shifts: int = setting(
        1, check_count, "Maps are the mean over so many copies of the image, shifted in time."
    )
    gradcam: str = setting(
        "all",
        one_of("all", "last"),
        'Grad-CAM is of the ``"last"`` feature map, or of ``"all"`` layers that feed the head.',
    )
    channels_drawn: int | str | None = tuning(
        None,
        unless([None, "auto"], check_count),
        'Each training step sees only so many channels of a window, drawn at random. ``"auto"`` is two, '
        "unless channels are kept apart or whitened. In any case a step takes no more than fit in memory.",
    )
    litert: bool = setting(
        False,
        one_of(True, False),
        "Whether the model file also holds the network for LiteRT, which predicts without TensorFlow.",
    )


def resolve_settings(settings: dict[str, Any]) -> dict[str, Any]:
    ImageSettings.among(settings).check()
    encoders = as_list(settings["encoders"])
    if not encoders:
        raise ValueError("A recipe needs at least one encoder.")
    size = settings["size"]
    if size == "native":
        check_option("backbone", settings["backbone"], BACKBONES)
        size = BACKBONES[settings["backbone"]].size
    check_limit("size", size, LARGEST_SIZE)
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
    _check_memory(settings)
    is_drawn = settings["trainable"] != "head" and isinstance(settings["channels_drawn"], int)
    if is_drawn and "channels" in settings["keep"]:
        raise ValueError(
            "keep='channels' needs every channel in its place, and channels_drawn draws them at "
            "random: set channels_drawn to none."
        )
    if is_drawn and draws_together(settings):
        raise ValueError("An image of all channels needs every one: set channels_drawn to none.")
    if settings["margin"] > settings["size"]:
        raise ValueError(
            f"margin can be at most the size, {settings['size']} px, not {settings['margin']}."
        )


def _check_memory(settings: Mapping[str, Any]) -> None:
    """Refuse a size at which the network's layers would not fit, before any image is drawn."""
    size, trains = settings["size"], settings["trainable"] != "head"
    n_images = settings["batch_size"] * len(settings["encoders"]) if trains else _IMAGES_IN_A_PASS
    if 4 * n_images * size**2 * _MOST_VALUES_A_PIXEL < available_bytes():
        return
    network = {key: settings[key] for key in ("backbone", "pool", "last_block")}
    small = TransferClassifier(**network).trunk((96, 96, 3), loads=False).model
    needed = 4 * n_images * size**2 * training.values_per_image(small) // 96**2
    advice = "Take a smaller size" + ", or a smaller batch_size" * trains
    check_fits(needed, f"The network's layers at a size of {size} px", advice)


def classifier_options(
    settings: Mapping[str, Any],
    keep: Sequence[str],
    axes: Sequence[ImageAxes],
    classes: Sequence[str],
) -> dict[str, Any]:
    """The arguments of ``TransferClassifier``, which speaks of rows and not of frequency or time."""
    # The recipe has warned of any idle settings that the user gave.
    idle = {key for keys in NetworkSettings.among(settings).idle().values() for key in keys}
    options = {key: settings[key] for key in NetworkSettings.defaults().keys() - idle}
    time_runs_down = any(view.layout not in ("columns", "page") for view in axes)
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
