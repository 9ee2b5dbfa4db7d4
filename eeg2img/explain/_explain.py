"""Explains windows, and says in the caption what was computed."""

import warnings

import numpy as np
from scipy.special import softmax

import transfer
from eeg2img.explain._explanation import Explanation
from eeg2img.explain._importance import (
    METHODS,
    axes_of,
    checked_method,
    covers_all_layers,
    default_layer,
    importance_of,
)
from eeg2img.models import Model, require_images
from eeg2img.signals import Windows
from transfer.support import allocate, batches, shared_features

_IMAGES_PER_BATCH = 1024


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
    method, X = checked_method(model, method, layer), windows.X
    layer = layer or default_layer(model, method)
    with shared_features():  # so that each image is drawn once
        images, logits = model.images(X), model.logits(X)
    targets = logits.argmax(axis=1) if target is None else np.full(len(X), target)

    maps = allocate(images.shape[:-1], np.float32, f"The maps of {len(X):,} windows")
    times, bias = [], None
    for rows in batches(len(X), max(1, _IMAGES_PER_BATCH // X.shape[1])):
        part, time, bias = importance_of(
            model, X[rows], images[rows], targets[rows, None], method, layer
        )
        maps[rows] = part[:, :, :, 0]
        times.append(time[:, :, :, 0])
    time, over_rows = np.concatenate(times), maps.sum(axis=-1)
    by_channel = time.sum(axis=(2, 3))
    if not METHODS[method].signed:
        # Each is summed first and rectified then, or noise of both signs would add up to evidence.
        maps, time, over_rows = (
            np.maximum(values, 0, out=values) for values in (maps, time, over_rows)
        )

    title, description = _described(model, images, method, layer)
    explanation = Explanation(
        windows,
        method,
        classes,
        softmax(logits, axis=1),
        targets,
        model.view_names,
        axes_of(model),
        images,
        maps,
        bias if method == "exact" else None,
        f"{caption} Maps: {description}.".strip(),
        _time=time,
        _by_channel=by_channel,
        _over_rows=over_rows,
        _models=[(model, np.arange(len(X)))],
        _layer=layer,
        _title=title,
        _description=description,
    )
    empty = np.flatnonzero(explanation.empty)
    if empty.size:
        warnings.warn(
            f"{method} finds nothing for the class in {empty.size} of {len(X)} windows (first: "
            f"{windows.describe(empty[0])}); their maps are all zero.",
            transfer.EmptyMapWarning,
            stacklevel=3,
        )
    return explanation


def _described(model: Model, images: np.ndarray, method: str, layer: str | None) -> tuple[str, str]:
    """A name for a colour bar, and what the maps are in the words of a caption."""
    title, source, *_ = METHODS[method]
    if not (METHODS[method].of_one_layer or method == "exact"):
        return title, f"{title} ({source})"
    if covers_all_layers(method, layer):
        signed = "signed " if method == "exact" else ""
        return (
            title,
            f"{signed}Grad-CAM ({METHODS['gradcam'].source}) of all layers that feed the classifier",
        )
    model = require_images(model, title)
    name, fraction = model.classifier.share_of_layer(images, layer, model.mixing)
    if fraction == 1 and layer == default_layer(model, method) and layer:
        return title, f"{title} ({source}) of the last feature map"
    return (
        f"{title} of {name}",
        f"{title} ({source}) of the layer {name} alone, which carries {fraction:.0%} of the decision",
    )
