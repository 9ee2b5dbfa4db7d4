"""Which windows must stay together, and folds that keep them so."""

import warnings

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from eeg2img._windows import Windows, require_labels
from transfer._checks import check_count, check_option

SPLITS = {"window": "windows", "record": "records"}


def default_split(windows: Windows) -> str:
    return "record"


def groups_for(windows: Windows, split: str) -> np.ndarray:
    """A number for each window; windows with the same number never straddle the split."""
    check_option("split", split, SPLITS)
    if split == "window":
        return np.arange(len(windows))
    if "" in windows.records:
        raise ValueError(
            f"A split by {split} needs to know each window's record. Give records, or ask for "
            "split='window', which lets a recording's windows fall on both sides."
        )
    return np.unique(windows.records, return_inverse=True)[1]


def assign_folds(
    windows: Windows, groups: np.ndarray, split: str, folds: int, seed: int
) -> np.ndarray:
    """The fold, from 0, in which each window is tested; classes are spread as evenly as can be."""
    y = require_labels(windows)
    check_count("folds", folds, least=2)
    n_groups = len(np.unique(groups))
    if n_groups < folds:
        raise ValueError(
            f"{folds} folds need at least {folds} {SPLITS[split]}, but there are {n_groups}. Use fewer folds."
        )
    for number, name in enumerate(windows.classes):
        if len(np.unique(groups[y == number])) < 2:
            raise ValueError(
                f"Class {name} occurs in only one of the {SPLITS[split]}, so it cannot be both trained on and tested."
            )
    splitter = StratifiedKFold if split == "window" else StratifiedGroupKFold
    fold_of = np.empty(len(y), int)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about rare classes, which are checked here
        for fold, (_, test) in enumerate(
            splitter(folds, shuffle=True, random_state=seed).split(y, y, groups)
        ):
            fold_of[test] = fold
    if n_groups == folds:  # the greedy balancing may otherwise leave a fold empty
        fold_of = np.unique(groups, return_inverse=True)[1]
    for fold in range(folds):
        if not (fold_of == fold).any() or len(np.unique(y[fold_of != fold])) < len(windows.classes):
            raise ValueError(
                f"There are too few {SPLITS[split]} of each class for {folds} folds. Use fewer folds."
            )
    return fold_of
