"""The public calls that explain a Keras model's logits on images."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transfer import _utils
from transfer._utils import (
    allocate,
    avoiding_batch_of_one,
    batches,
    check_option,
    copy_weights,
    is_graph,
    progress,
)
from transfer.explain._exact import features_fed_by
from transfer.explain._methods import METHODS, check_layer
from transfer.explain._other_inputs import of_images_alone
from transfer.explain._prepare import prepare

_BATCH_SIZE = 32


class EmptyMapWarning(UserWarning):
    """A map is zero everywhere: the method found nothing in that image that speaks for the class."""


class PartialMapWarning(UserWarning):
    """A map is of one layer, and the model's head also reads layers below that one."""


def importance_maps(
    model: Any,
    images: ArrayLike,
    classes: ArrayLike | None = None,
    *,
    method: str = "gradcam",
    layer: str | None = None,
    output: int | str = 0,
    evenly: bool = False,
) -> np.ndarray:
    """Where in each image a model finds evidence for a class, in the method's own units.

    Parameters
    ----------
    model : keras.Model
        Functional or Sequential, nested or flat. A final softmax or sigmoid is bypassed, on a copy.
    images : array, shape (n, height, width, channels)
        As the model takes them. For a model with several inputs, give the list or the dict that it
        takes; the maps are of the first input that is an image.
    classes : int or array of int, optional
        The class to explain, for all images or for each; by default the predicted one.
    method : {"gradcam", "gradcam++", "layercam", "scorecam", "smoothgrad", "exact"}
        ``"exact"`` needs a linear head on averaged feature maps. Its map is signed, and its sum
        plus the head's bias is the logit.
    layer : str, optional
        For the CAM methods; by default the last feature map. A layer inside a nested model is
        ``"model.layer"``, or just ``"layer"`` where that is unique. If the head also reads
        layers below it, a warning says what share of its features the map covers.
    output : int or str
        Which output, if the model has several: by its name, or by its place in what the model returns.
    evenly : bool
        Stretch the cells evenly over the image, as is the custom. By default each lies over the
        pixels that it saw.

    Returns
    -------
    float32 array, shape (n, height, width)
    """
    check_option("method", method, METHODS)
    chosen_method = METHODS[method]
    check_layer(chosen_method, layer)
    choose_row, output = None, _output_number(model, output)
    if is_graph(model) and model.built and len(model.inputs) > 1:
        model, images, choose_row = of_images_alone(model, images)
    pixels = np.asarray(images)
    if pixels.ndim != 4 or not len(pixels):
        raise ValueError(
            f"images must have the shape (n, height, width, channels), not {pixels.shape}."
        )
    prepared = prepare(model, pixels.shape[1:])
    check_option("output", output, range(len(prepared.model.outputs)))
    run = partial(chosen_method.run, prepared, layer=layer, output=output, evenly=evenly)
    if chosen_method.of_one_layer:
        _warn_of_bypass(*features_fed_by(prepared, layer, output), chosen_method.title)
    maps = allocate(pixels.shape[:3], np.float32, f"{len(pixels):,} maps")
    if classes is not None:
        classes = _one_class_each(classes, len(pixels), prepared.model.outputs[output].shape[-1])
    size = 1 if choose_row or chosen_method.slow else _BATCH_SIZE
    for rows in progress(list(batches(len(pixels), size)), "Explaining", unit="batch"):
        if choose_row:
            choose_row(rows.start)
            copy_weights(prepared.copies)
        batch = pixels[rows].astype(np.float32)
        if not np.isfinite(batch).all():
            raise ValueError("The images hold NaN or infinite values.")
        chosen = prepared.predict(batch, output) if classes is None else classes[rows]
        maps[rows] = avoiding_batch_of_one(run, batch, chosen)
        if not np.isfinite(maps[rows]).all():
            raise ValueError(
                "The maps are not finite: the model's weights hold NaN, or it overflows."
            )
    return maps


def grad_cam(
    model: Any,
    images: ArrayLike,
    classes: ArrayLike | None = None,
    layer: str | None = None,
    *,
    output: int | str = 0,
) -> np.ndarray:
    """Grad-CAM from logits, shape (n, height, width), each map scaled to a peak of 1.

    The arguments are those of :func:`importance_maps`. A map with no positive evidence stays
    zero, and gives an :class:`EmptyMapWarning`.
    """
    maps = importance_maps(model, images, classes, layer=layer, output=output)
    peaks = maps.max(axis=(1, 2), keepdims=True)
    empty = np.flatnonzero(peaks == 0).tolist()
    if empty:
        warnings.warn(
            f"{len(empty)} of {len(maps)} Grad-CAM maps are all zero (first: image {empty[0]}): "
            "nothing in that layer speaks for the class.",
            EmptyMapWarning,
            stacklevel=2,
        )
    return np.divide(maps, peaks, out=maps, where=peaks > 0)


def _output_number(model: Any, output: int | str) -> int:
    """Keras sorts named outputs by the alphabet, while the user knows them in the order written."""
    if not isinstance(model, _utils.keras.Function) or not isinstance(model.output, dict):
        names = list(getattr(model, "output_names", ()))
        if isinstance(output, str):
            check_option("output", output, names)
        return names.index(output) if isinstance(output, str) else output
    names = list(model.output)
    check_option("output", output, [*names, *range(len(names))])
    return sorted(names).index(output if isinstance(output, str) else names[output])


def _warn_of_bypass(layer: str, is_fed: np.ndarray, title: str) -> None:
    if not is_fed.all():
        warnings.warn(
            f"{title} of {layer} shows only a share of the decision: that layer feeds {is_fed.sum():,} of "
            f"the {is_fed.size:,} features that the head reads ({is_fed.mean():.0%}). method='exact' "
            "covers them all.",
            PartialMapWarning,
            stacklevel=3,
        )


def _one_class_each(classes: ArrayLike, n_images: int, n_classes: int) -> np.ndarray:
    numbers = np.asarray(classes)
    if (
        numbers.shape not in ((), (n_images,))
        or numbers.dtype.kind not in "iu"
        or not ((numbers >= 0) & (numbers < n_classes)).all()
    ):
        raise ValueError(
            f"classes must be one number from 0 to {n_classes - 1}, or one for each of the "
            f"{n_images} images; got {classes!r}."
        )
    return np.broadcast_to(numbers, n_images).astype(np.int64)
