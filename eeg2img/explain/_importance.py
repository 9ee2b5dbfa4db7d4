"""Runs an explanation method on a model, and carries its maps back to the signal's time."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from eeg2img.encoders import ImageAxes, blurred
from eeg2img.explain._occlusion import without_stretches
from eeg2img.models import ImageModel, Model, TogetherModel, require_images
from transfer._utils import check_count, check_limit, check_option
from transfer.explain import METHODS as _OF_IMAGES
from transfer.explain import Method, check_layer

# Occlusion alters the signal and not an image, so it is the one method that any model has.
METHODS = {
    **_OF_IMAGES,
    "occlusion": Method("Occlusion", "Zeiler and Fergus 2014", without_stretches, signed=True),
}
_MOST_SHIFTS = 256


class Asked(NamedTuple):
    """How maps are made. A network's padding marks the same places in every image, whatever it shows.

    So a map is the mean over ``shifts`` copies of the image that are rolled along time, in which each
    moment takes each place in turn.
    """

    method: str
    layer: str | None = None
    shifts: int = 1

    @classmethod
    def of(cls, model: Model, method: str | None, layer: str | None, shifts: int | None) -> Self:
        """What a call stands for, with the recipe's own wherever it names nothing."""
        method = method or model.default_method
        check_option("method", method, METHODS if model.encoders else ["occlusion"])
        check_layer(METHODS[method], layer)
        has_cells = METHODS[method].of_one_layer or method == "exact"
        has_time = all(getattr(axes, "has_time", True) for axes in axes_of(model))
        if not has_time and shifts not in (None, 1):
            raise ValueError("This image has no time axis along which to shift: leave shifts out.")
        if shifts is None:
            shifts = model.settings["shifts"] if has_cells else 1
        check_count("shifts", shifts)
        check_limit("shifts", shifts, _MOST_SHIFTS)
        if method == "occlusion" and shifts > 1:
            raise ValueError("Occlusion alters the signal, and shifts no image: leave shifts out.")
        if not METHODS[method].of_one_layer:
            return cls(method, None, shifts if has_time else 1)
        classifier = require_images(model, method).classifier
        last, layer = classifier.last_map_layer(), layer and classifier.layer_named(layer)
        if method == "gradcam" and model.settings["gradcam"] == "last" and layer in (None, last):
            # Of the one layer that the head averages, Grad-CAM is the positive part of the evidence.
            layer = None if shifts > 1 and model.settings["pool"] == "last" else last
        return cls(method, layer, shifts if has_time else 1)

    @property
    def is_evidence(self) -> bool:
        """Whether the maps are the signed evidence of all that the head reads, or its positive part."""
        return self.method == "exact" or (self.method == "gradcam" and self.layer is None)


class Importance(NamedTuple):
    """The first axes are (n, channels, views, classes). A model without images has no maps' views."""

    maps: np.ndarray
    over_time: np.ndarray
    bias: float | None = None


def axes_of(model: Model) -> tuple[ImageAxes, ...]:
    return tuple(encoder.axes_ for encoder in model.encoders)


def importance_of(
    model: Model,
    X: np.ndarray,
    images: np.ndarray,
    classes: np.ndarray,
    asked: Asked,
    shares: np.ndarray | None = None,
) -> Importance:
    """For the ``classes`` (n, n_asked) of each window. Grad-CAM of all layers still has its sign.

    ``shares`` (n,) gives each window one shift of its own, in place of all that were asked for.
    """
    axes = axes_of(model)
    if asked.method == "occlusion":
        drops = without_stretches(model, X)
        time = np.moveaxis(drops[np.arange(len(X))[:, None], :, :, :, classes], 1, 3)
        return Importance(_paint_time(time, model, images), time)
    model = require_images(model, METHODS[asked.method].title)
    if shares is not None:
        maps, bias = _shifted_pass(model, images, classes, asked, shares), None
    else:
        maps, bias = _one_pass(model, images, classes, asked)
        for step in range(1, asked.shifts):
            maps += _shifted_pass(
                model, images, classes, asked, np.full(len(X), step / asked.shifts)
            )
        maps /= asked.shifts
    if asked.is_evidence:  # the copies say where it lies, and the window itself how much there is
        totals = np.take_along_axis(model.total_evidence(images), classes[:, None, None], 3)[
            ..., None, None
        ]
        rest = totals - maps.sum(axis=(-2, -1), keepdims=True, dtype=float)
        maps += (rest / axes[0].size ** 2).astype(np.float32)
        for view, view_axes in enumerate(axes if model.settings["blur"] else ()):
            maps[:, :, view] = blurred(maps[:, :, view], view_axes, model.settings["blur"])
    maps *= model.channel_weights(X).astype(np.float32)[..., None, None, None, None]
    return Importance(maps, along_time(maps, model), bias)


def along_time(maps: np.ndarray, model: Model) -> np.ndarray:
    """From maps (n, images, views, ..., size, size) to (n, channels, views, ..., n_samples)."""
    by_view = [axes.over_time(maps[:, :, view]) for view, axes in enumerate(axes_of(model))]
    time = np.stack(by_view, axis=2, dtype=np.float32)
    if isinstance(model, TogetherModel):
        return model.to_channels(np.moveaxis(time[:, 0], -2, 1))
    return time


def _one_pass(
    model: ImageModel, images: np.ndarray, classes: np.ndarray, asked: Asked
) -> tuple[np.ndarray, float | None]:
    if asked.is_evidence:
        of_all_classes, bias = model.evidence(images)
        return np.moveaxis(
            of_all_classes[np.arange(len(images))[:, None], :, :, classes], 1, 3
        ), bias
    evenly = model.settings["gradcam"] == "last" and asked.shifts == 1
    options = {"method": asked.method, "layer": asked.layer, "evenly": evenly}
    by_class = [model.classifier.maps(images, one, model.mixing, **options) for one in classes.T]
    return np.stack(by_class, axis=3), None


def _shifted_pass(
    model: ImageModel, images: np.ndarray, classes: np.ndarray, asked: Asked, shares: np.ndarray
) -> np.ndarray:
    by_colour = np.moveaxis(images, -1, 3)
    shifted = np.moveaxis(_rolled(by_colour, axes_of(model), shares, back=False), 3, -1)
    maps, _ = _one_pass(model, np.ascontiguousarray(shifted), classes, asked)
    return _rolled(maps, axes_of(model), shares, back=True)


def _rolled(
    pictures: np.ndarray, axes: Sequence[ImageAxes], shares: np.ndarray, back: bool
) -> np.ndarray:
    moved = np.empty_like(pictures)
    for share, (view, view_axes) in product(np.unique(shares), enumerate(axes)):
        moved[shares == share, :, view] = view_axes.rolled(
            pictures[shares == share, :, view], share, back
        )
    return moved


def _paint_time(time: np.ndarray, model: Model, images: np.ndarray) -> np.ndarray:
    """Give each pixel the importance of the sample that it stands for."""
    maps = np.empty((*images.shape[:3], time.shape[3], *images.shape[3:5]), np.float32)
    for view, axes in enumerate(axes_of(model)):
        if isinstance(model, TogetherModel):
            maps[:, 0, view] = model.axes[view].painted(model.to_places(time[:, :, view]))
        else:
            maps[:, :, view] = time[:, :, view][..., axes.samples] * axes.n_samples / axes.size**2
    return maps
