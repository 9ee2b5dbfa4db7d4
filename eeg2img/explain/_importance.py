"""Runs an explanation method on a model, and carries its maps back to the signal's time."""

from typing import NamedTuple

import numpy as np

from eeg2img.encoders import ImageAxes
from eeg2img.explain._occlusion import without_stretches
from eeg2img.models import Model, require_images
from transfer.explain import METHODS as _OF_IMAGES
from transfer.explain import Method, check_layer
from transfer.support import check_option

# Occlusion alters the signal and not an image, so it is the one method that any model has.
METHODS = {
    **_OF_IMAGES,
    "occlusion": Method("Occlusion", "Zeiler and Fergus 2014", without_stretches, signed=True),
}


class Importance(NamedTuple):
    """The first axes are (n, channels, views, classes). A model without images has no maps' views."""

    maps: np.ndarray
    over_time: np.ndarray
    bias: float | None = None


def checked_method(model: Model, method: str | None, layer: str | None) -> str:
    """The name of the method that a call stands for."""
    method = method or model.default_method
    check_option("method", method, METHODS if model.encoders else ["occlusion"])
    check_layer(METHODS[method], layer)
    return method


def default_layer(model: Model, method: str) -> str | None:
    """The last feature map, where the recipe asks for Grad-CAM as it was published."""
    if method != "gradcam" or model.settings["gradcam"] != "last":
        return None
    return require_images(model, method).classifier.last_map_layer()


def covers_all_layers(method: str, layer: str | None) -> bool:
    """Whether the maps are the exact ones, or their positive part."""
    return method == "exact" or (method == "gradcam" and layer is None)


def axes_of(model: Model) -> tuple[ImageAxes, ...]:
    return tuple(encoder.axes_ for encoder in model.encoders)


def importance_of(
    model: Model,
    X: np.ndarray,
    images: np.ndarray,
    classes: np.ndarray,
    method: str,
    layer: str | None,
) -> Importance:
    """For the ``classes`` (n, n_asked) of each window. Grad-CAM of all layers still has its sign."""
    axes, bias = axes_of(model), None
    if method == "occlusion":
        drops = without_stretches(model, X)
        time = np.moveaxis(drops[np.arange(len(X))[:, None], :, :, :, classes], 1, 3)
        return Importance(_paint_time(time, axes, images), time)
    model = require_images(model, METHODS[method].title)
    if covers_all_layers(method, layer):
        of_all_classes, bias = model.evidence(images)
        maps = np.moveaxis(of_all_classes[np.arange(len(X))[:, None], :, :, classes], 1, 3)
    else:
        options = {"method": method, "layer": layer, "evenly": model.settings["gradcam"] == "last"}
        by_class = [
            model.classifier.maps(images, one, model.mixing, **options) for one in classes.T
        ]
        maps = np.stack(by_class, axis=3)
    maps *= model.channel_weights(X)[..., None, None, None, None]
    by_view = [view_axes.over_time(maps[:, :, view]) for view, view_axes in enumerate(axes)]
    return Importance(maps, np.stack(by_view, axis=2, dtype=np.float32), bias)


def _paint_time(time: np.ndarray, axes: tuple[ImageAxes, ...], images: np.ndarray) -> np.ndarray:
    """Give each pixel the importance of the sample that it stands for."""
    maps = np.empty((*images.shape[:3], time.shape[3], *images.shape[3:5]), np.float32)
    for view, view_axes in enumerate(axes):
        samples_per_pixel = view_axes.n_samples / view_axes.size**2
        maps[:, :, view] = time[:, :, view][..., view_axes.samples] * samples_per_pixel
    return maps
