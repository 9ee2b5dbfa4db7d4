"""Class labels as numbers, with their weights."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets


def encode_labels(
    y: ArrayLike, n_samples: int, class_weight: str | dict[Any, float] | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sorted classes, each sample's class number and each sample's weight."""
    labels = np.asarray(y)
    if labels.shape != (n_samples,):
        raise ValueError(
            f"y must hold one label for each of {n_samples} samples, not shape {labels.shape}."
        )
    check_classification_targets(labels)
    classes, numbers = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"Training needs at least two classes, but every label is {classes[0]}.")
    return classes, numbers.astype(np.int64), compute_sample_weight(class_weight, labels)
