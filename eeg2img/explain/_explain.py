"""Runs an explanation method on a model, and carries its maps back to the signal."""

import warnings

import numpy as np
from scipy.special import softmax

import transfer
from eeg2img.encoders import ImageAxes
from eeg2img.explain._explanation import Explanation
from eeg2img.explain._occlusion import without_stretches
from eeg2img.models import ImageModel, Model
from eeg2img.windows import Windows
from transfer.support import check_option

METHODS = ("exact", "gradcam", "gradcam++", "layercam", "scorecam", "smoothgrad", "occlusion")


def explain_windows(
    model: Model,
    windows: Windows,
    classes: tuple[str, ...],
    method: str | None,
    target: int | np.ndarray | None,
    layer: str | None,
    caption: str,
) -> Explanation:
    """Explain ``target``, or each window's predicted class."""
    method = method or model.default_method
    check_option("method", method, METHODS if isinstance(model, ImageModel) else ["occlusion"])
    if method == "occlusion" and layer is not None:
        raise ValueError("Occlusion works on the signal: leave layer out.")
    X = windows.X
    images = (
        model.images(X)
        if isinstance(model, ImageModel)
        else np.empty((*X.shape[:2], 0, 0, 0, 3), np.uint8)
    )
    logits = model.logits(X)
    targets = logits.argmax(axis=1) if target is None else np.full(len(X), target)
    views = model.view_names if isinstance(model, ImageModel) else ()
    axes = (
        tuple(encoder.axes_ for encoder in model.encoders) if isinstance(model, ImageModel) else ()
    )

    bias = None
    if method == "occlusion":
        time = without_stretches(model, X, targets)
        maps = _paint_time(time, axes, images.shape[:-1])
    else:
        assert isinstance(model, ImageModel)
        maps = model.maps(images, targets, method, layer)
        if method == "exact":
            weight, usual, bias = _usual_maps(model)
            maps *= weight
            maps -= usual[targets, None]
        maps *= model.channel_weights(X)[..., None, None, None]
        time = np.stack(
            [view_axes.over_time(maps[:, :, view]) for view, view_axes in enumerate(axes)], axis=2
        )

    verdicts = classes, softmax(logits, axis=1), targets
    explanation = Explanation(
        windows,
        method,
        *verdicts,
        views,
        axes,
        images,
        maps,
        bias,
        caption,
        _time=time,
        _model=model,
    )
    if (empty := np.flatnonzero(explanation.empty)).size:
        warnings.warn(
            f"{method} finds nothing for the class in {empty.size} of {len(X)} windows (first: "
            f"{windows.describe(empty[0])}); their maps are all zero.",
            transfer.EmptyMapWarning,
            stacklevel=3,
        )
    return explanation


def _usual_maps(model: ImageModel) -> tuple[float, np.ndarray, float]:
    """Calibration's weight, each class's mean training map levelled to favour none, and their logit.

    Without the levelling, a window could show evidence for a class everywhere and yet lose.
    """
    (weight,), offsets = model.calibration or ((1.0,), 0.0)
    usual = weight * model.reference()["maps"]
    logits = usual.sum(axis=(1, 2, 3), dtype=float) + weight * model.bias + offsets
    excess = (logits - logits.mean()) / usual[0].size
    return weight, usual - excess[:, None, None, None], float(logits.mean())


def _paint_time(
    time: np.ndarray, axes: tuple[ImageAxes, ...], shape: tuple[int, ...]
) -> np.ndarray:
    """Give each pixel the importance of the sample that it stands for."""
    maps = np.empty(shape, np.float32)
    for view, view_axes in enumerate(axes):
        maps[:, :, view] = (
            time[:, :, view][..., view_axes.samples] * view_axes.n_samples / view_axes.size**2
        )
    return maps
