"""Class labels as numbers, with their weights, and the rows set aside for validation."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets

from transfer._utils import check_fraction, check_option

INNER_FOLDS = 4


def encode_labels(
    y: ArrayLike,
    n_samples: int,
    class_weight: str | dict[Any, float] | None,
    within: ArrayLike | None = None,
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
    if isinstance(class_weight, dict):  # scikit-learn would read the label "1" as the number 1
        for label in class_weight:
            check_option("class in class_weight", label, classes.tolist())
        class_weight = {n: class_weight.get(label, 1.0) for n, label in enumerate(classes.tolist())}
    weights = compute_sample_weight(class_weight, numbers)
    if within is not None:
        relative = np.asarray(within, float)
        if relative.shape != labels.shape or not (np.isfinite(relative) & (relative > 0)).all():
            raise ValueError("sample_weight must hold a number above 0 for each sample.")
        weights *= relative / (np.bincount(numbers, relative) / np.bincount(numbers))[numbers]
    return classes, numbers.astype(np.int64), weights


def hold_out(y: np.ndarray, groups: np.ndarray, fraction: float, seed: int) -> np.ndarray:
    """Mark rows for validation. A group stays whole, and training keeps every class."""
    check_fraction("validation", fraction)
    _, group_of_row = np.unique(groups, return_inverse=True)
    counts = np.zeros((group_of_row.max() + 1, y.max() + 1), int)
    np.add.at(counts, (group_of_row, y), 1)
    total = counts.sum(axis=0)
    taken, chosen = np.zeros_like(total), []

    def shortfall(amounts: np.ndarray) -> float:
        return float(np.sum((amounts / total - fraction) ** 2))

    for group in np.random.default_rng(seed).permutation(len(counts)) if fraction else ():
        after = taken + counts[group]
        # A class that is still missing is worth up to half of its rows.
        fills_gap = (taken[counts[group] > 0] == 0).any() and (2 * after <= total).all()
        if (after < total).all() and (fills_gap or shortfall(after) < shortfall(taken)):
            taken = after
            chosen.append(group)
    if fraction and not chosen:
        warnings.warn(
            "Too few groups to set any aside for validation: training runs for all its epochs.",
            stacklevel=3,
        )
    return np.isin(group_of_row, chosen)


def deal_folds(y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each row's fold within the training data: the groups are dealt like cards, class by class."""
    _, first_row, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(y[first_row], kind="stable"))
    return place[group_of_row] % INNER_FOLDS


def split_rows(
    y: np.ndarray,
    groups: ArrayLike | None,
    validation: ArrayLike | None,
    fraction: float,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group and whether it validates: as the caller gives them, or else by default."""
    keys = np.arange(len(y)) if groups is None else np.asarray(groups)
    if keys.shape != y.shape:
        raise ValueError(f"groups must have one entry for each of the {len(y)} samples.")
    held = hold_out(y, keys, fraction, seed) if validation is None else np.asarray(validation)
    if held.shape != y.shape or held.dtype != bool or set(y[~held]) != set(y):
        raise ValueError(
            "validation must be True or False for each sample, and leave every class some False."
        )
    return keys, held
