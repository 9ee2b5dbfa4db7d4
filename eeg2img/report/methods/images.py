"""The sentences on the way from a window to its images."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from eeg2img._utils import to_fill_in
from eeg2img.data import WHITENING_BAND
from eeg2img.encoders import ENCODERS, finer, make_encoder
from eeg2img.models import draws_together
from eeg2img.report.methods.fitted import Fitted
from eeg2img.report.methods.variants import for_each, one_and_another


def describe_images(models: Sequence[Fitted]) -> Iterator[str]:
    """``models`` all draw images."""
    if not models:
        return
    yield for_each(_whitening, models)
    each = "each channel of a window" if models[0].windows.shape[1] > 1 else "each window"
    openings = {
        False: f"After its mean was removed, {each} was drawn as",
        True: "After each channel's mean was removed, all channels of a window were drawn together as",
    }
    for together, opening in openings.items():
        alike = [model for model in models if draws_together(model.settings) == together]
        images = [image for model in alike for image in _images(model)]
        yield one_and_another(images, opening, f"{opening} {{}} kinds of image.") if images else ""
    yield for_each(_views, models)
    yield for_each(_margin, models)


def _whitening(model: Fitted) -> str:
    if model.used("whiten") is not True:
        return ""
    return (
        "The channels of each window were decorrelated by ZCA whitening, with that window's own "
        f"covariance from {WHITENING_BAND[0]:g} to {WHITENING_BAND[1]:g} Hz. Its total power was kept."
    )


def _images(model: Fitted) -> Sequence[str]:
    """An encoder that this process does not know, or one of all channels, is described as on record."""
    specs, recorded = model.settings["encoders"], model.on_record("images")
    if recorded and (
        draws_together(model.settings) or any(spec["name"] not in ENCODERS for spec in specs)
    ):
        return list(recorded[0])
    return [_image(spec, model) for spec in specs]


def _image(spec: Mapping[str, Any], model: Fitted) -> str:
    sfreq, n_samples = model.windows.sfreq, model.windows.shape[2]
    if spec["name"] not in ENCODERS:
        return f"an image by the encoder {spec['name']} {to_fill_in('describe this encoder')}"
    if model.used("resolution") == "fine":
        spec = finer(spec, sfreq, n_samples)
    return make_encoder(spec, sfreq, model.settings["size"]).describe(n_samples)


def _views(model: Fitted) -> str:
    count = len(model.settings["encoders"])
    return f"One model read {count} of these images together." if count > 1 else ""


def _margin(model: Fitted) -> str:
    margin = model.settings["margin"]
    padding = (
        f"Each image was padded along time with {margin} mirrored pixels, against edge effects."
    )
    return padding if margin else ""
