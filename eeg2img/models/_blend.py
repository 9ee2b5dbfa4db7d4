"""A weight for each model's logits and an offset for each class: calibration, and stacking."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

_LEAST_WEIGHT = 1e-3  # above 0, so that evidence for a class never turns into evidence against it


class Blend(NamedTuple):
    weights: list[float]
    offsets: list[float]

    def __call__(self, logits: np.ndarray) -> np.ndarray:
        """From (models, n, classes) to (n, classes)."""
        return np.tensordot(self.weights, logits, axes=1) + self.offsets


def fit_blend(logits: np.ndarray, y: np.ndarray, priors: np.ndarray) -> Blend:
    """The blend of ``logits`` (models, n, classes) that gives ``y`` the highest likelihood.

    They must come from models that did not learn those rows; rows with NaN are left out.
    The classes count in proportion to ``priors``.
    """
    known = ~np.isnan(logits).any(axis=(0, 2))
    logits, y = logits[:, known], y[known]
    n_models, _, n_classes = logits.shape
    counts = np.bincount(y, minlength=n_classes)
    if not counts.all():
        raise ValueError(
            "Calibrating and stacking need held-out predictions of every class, and there are too "
            "few training records for that, or validation is 0."
        )
    row_weights = (priors / priors.sum() / counts)[y]
    # As in Platt's scaling the targets stop short of certainty, or perfect scores would give infinity.
    doubt = 1 / (counts[y, None] + 2)
    targets = (1 - doubt) * np.eye(n_classes)[y] + doubt / n_classes

    def unpack(values: np.ndarray) -> Blend:
        return Blend(values[:n_models].tolist(), values[n_models:].tolist())

    def loss(values: np.ndarray) -> float:
        return -row_weights @ (targets * log_softmax(unpack(values)(logits), axis=1)).sum(axis=1)

    start = np.r_[np.full(n_models, 1 / n_models), np.zeros(n_classes)]
    bounds = [(_LEAST_WEIGHT, None)] * n_models + [(None, None)] * n_classes
    return unpack(minimize(loss, start, bounds=bounds).x)
