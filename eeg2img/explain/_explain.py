"""Explains windows, and says in the caption what was computed."""

import warnings
from typing import Any

import numpy as np
from scipy.special import softmax

import transfer
from eeg2img.data import Windows
from eeg2img.explain._explanation import WHITENED, Explanation
from eeg2img.explain._importance import METHODS, Asked, along_time, axes_of, importance_of
from eeg2img.models import Model, TogetherModel, require_images
from transfer._utils import allocate, batches, check_option

PREDICTED = -1
_IMAGES_PER_BATCH = 256


def class_numbers(target: Any, classes: tuple[str, ...], n_windows: int) -> np.ndarray:
    """A position in ``classes`` for each window, or ``PREDICTED`` where ``target`` is None or empty.

    Numbers are read as ``Windows`` reads ``y``: as labels if the classes have them, and else as positions.
    """
    given = np.asarray("" if target is None else target)
    if given.shape not in ((), (n_windows,)):
        raise ValueError(
            f"target is one class, or one for each of the {n_windows} windows, not {given.size}."
        )
    names = [f"{one:g}" if isinstance(one, float) else str(one) for one in given.ravel().tolist()]
    known = {name: number for number, name in enumerate(classes)}
    if given.dtype.kind in "iuf" and not set(names) <= set(known):
        known = {str(number): number for number in range(len(classes))}
    for name in set(names) - {""}:
        check_option("class", name, known if name in known else classes)
    return np.resize([known.get(name, PREDICTED) for name in names], n_windows)


def explain_windows(
    model: Model,
    windows: Windows,
    classes: tuple[str, ...],
    asked: Asked,
    targets: np.ndarray,
    origin: str,
) -> Explanation:
    """``targets`` are from :func:`class_numbers`, and ``origin`` names the data and the model."""
    X, method = windows.X, asked.method
    images, logits = model.images(X), model.logits(X)
    targets = np.where(targets == PREDICTED, logits.argmax(axis=1), targets)

    maps = allocate(images.shape[:-1], np.float32, f"The maps of {len(X):,} windows")
    times, bias = [], None
    for rows in batches(len(X), max(1, _IMAGES_PER_BATCH // images.shape[1])):
        part, time, bias = importance_of(model, X[rows], images[rows], targets[rows, None], asked)
        maps[rows] = part[:, :, :, 0]
        times.append(time[:, :, :, 0])
    time = np.concatenate(times)
    by_channel = time.sum(axis=(2, 3))
    is_textbook = asked.shifts == 1 and not (asked.is_evidence and isinstance(model, TogetherModel))
    is_masked = not (is_textbook or METHODS[method].signed) and _clear_blank(maps, images, model)
    time, over_rows = along_time(maps, model) if is_masked else time, maps.sum(axis=-1)
    if not METHODS[method].signed:
        # Each is summed first and rectified then, or noise of both signs would add up to evidence.
        maps, time, over_rows = (
            np.maximum(values, 0, out=values) for values in (maps, time, over_rows)
        )

    title, description = _described(model, images, asked)
    description += ", and left out where the image is blank" if is_masked else ""
    origin += WHITENED if model.is_whitened else ""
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
        f"{origin} Maps: {description}.".strip(),
        origin=origin,
        _time=time,
        _by_channel=by_channel,
        _over_rows=over_rows,
        _models=[(model, np.arange(len(X)))],
        _asked=asked,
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


def _clear_blank(maps: np.ndarray, images: np.ndarray, model: Model) -> bool:
    """A cell sees far beyond its place, so its evidence also falls where there is no EEG. Whether any did."""
    masks = [encoder.drawn_on(images[:, :, view]) for view, encoder in enumerate(model.encoders)]
    for view, mask in enumerate(masks):
        maps[:, :, view] *= 1 if mask is None else mask
    return any(mask is not None for mask in masks)


def _described(model: Model, images: np.ndarray, asked: Asked) -> tuple[str, str]:
    """A name for a colour bar, and what the maps are in the words of a caption."""
    title, source, *_ = METHODS[asked.method]
    copies = in_shifts(asked.shifts, isinstance(model, TogetherModel))
    if not (METHODS[asked.method].of_one_layer or asked.is_evidence):
        return title, f"{title} ({source}){copies if asked.shifts > 1 else ''}"
    last, model = "the last feature map", require_images(model, title)
    if asked.is_evidence:
        layers = last if model.settings["pool"] == "last" else "all layers that feed the classifier"
        kind = (
            f"{'signed ' if asked.method == 'exact' else ''}Grad-CAM ({METHODS['gradcam'].source})"
        )
        return title, f"{kind} of {layers}, less the mean training map{copies}"
    name, fraction = model.reference.share_of_layer(images, asked.layer, model.mixing)
    if fraction == 1 and name == model.classifier.last_map_layer():
        return title, f"{title} ({source}) of {last}{copies}"
    part = f" alone, which carries {fraction:.0%} of the decision" if fraction < 1 else ""
    return (
        f"{title} of {name}",
        f"{title} ({source}) of the layer {name}{part}{copies}",
    )


def in_shifts(shifts: int, together: bool) -> str:
    """The end of a sentence on maps."""
    if shifts == 1:
        return ", from a single pass"
    return f", averaged over {shifts} copies of the image shifted in time{' and across channels' * together}"
