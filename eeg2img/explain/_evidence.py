"""The evidence in an image model's windows, measured from its average training window."""

import numpy as np

from eeg2img.encoders import blurred
from eeg2img.models import ImageModel


def exact_evidence(model: ImageModel, images: np.ndarray) -> tuple[np.ndarray, float]:
    """The exact maps (n, channels, views, classes, size, size), before channels are weighted.

    Measuring from the average takes away what every image has, such as the marks of padding. A
    channel's maps and the number that comes with them add up to its logit. That number is the same for
    all classes, or else a window could show evidence for a class everywhere and yet lose.
    """
    (factor,), offsets = model.calibration or ((1.0,), 0.0)
    average, head = factor * model.training_means()["maps"], model.network.head()
    # From (classes, outputs, size, size) to (sets, views, classes, size, size).
    average = np.moveaxis(average, 0, 1).reshape(*head.kernel.shape[:2], *average[:, 0].shape)
    logits = average.sum(axis=(1, 3, 4), dtype=float) + factor * head.bias + offsets
    excess = (logits - logits.mean()) / average[0, :, 0].size
    average = average - excess[:, None, :, None, None]
    maps = model.network.exact_maps(images, model.mixing)
    maps *= factor
    maps -= average if model.mixing is None else np.tensordot(model.mixing, average, axes=1)
    if model.settings["blur"]:
        for view, encoder in enumerate(model.encoders):
            maps[:, :, view] = blurred(maps[:, :, view], encoder.axes_, model.settings["blur"])
    return maps, float(logits.mean())


def fraction_seen_by(model: ImageModel, layer: str | None, images: np.ndarray) -> tuple[str, float]:
    """A layer's name, and the share of the evidence in these images that passes through it."""
    from transfer.explain import features_fed_by

    name, is_fed = features_fed_by(model.network.classifier.model_, layer)
    if is_fed.all():
        return name, 1.0
    kernel, average = model.head.kernel, _average_features(model)
    kernel = kernel - kernel.mean(axis=-1, keepdims=True)
    through_and_past = np.zeros(2)
    for features in model.network.feature_batches(images):
        for side, mask in enumerate((is_fed, ~is_fed)):
            evidence = ((features - average) * mask).transpose(1, 2, 0, 3) @ kernel
            through_and_past[side] += np.abs(evidence.sum(axis=(0, 1))).sum()
    return name, float(through_and_past[0] / (through_and_past.sum() or 1))


def _average_features(model: ImageModel) -> np.ndarray | float:
    """A model file from before these were stored has only the first class's mean, if that."""
    means, moments = model.training_means(), model.background.moments
    features = means.get("features", None if moments is None else moments[0])
    if features is None:
        return 0.0
    features = np.reshape(features, (-1, *model.head.kernel.shape[1:3]))
    return features if model.mixing is None else np.tensordot(model.mixing, features, axes=1)
