"""Explains a window with a model of an evaluation that did not train on it."""

import warnings

import numpy as np

import transfer
from eeg2img.explain import Explanation
from eeg2img.scoring._result import Result
from eeg2img.windows import Windows


def explain_held_out(
    result: Result, window: Windows, method: str, target: str | None
) -> Explanation:
    """The explanation of one window by the fold that tested it, or its record, or its subject."""
    if not isinstance(window, Windows) or len(window) != 1:
        raise ValueError("Give one window, such as windows[-1].")
    if result.recipe.model != "image":
        raise ValueError(
            f"{result.recipe.name} draws no images: choose an image recipe, as in recipe='transfer'."
        )
    detector = result.detector(_fold_without(result, window))
    with warnings.catch_warnings(action="ignore", category=transfer.EmptyMapWarning):
        return detector.explain(window, method, target=target)  # the figure says if a map is empty


def _fold_without(result: Result, window: Windows) -> int:
    """EEG from outside the evaluation is new to every fold, and gets the first."""
    tested, fold_of = result.windows, result.predictions["fold"].to_numpy()
    (record,), (subject,) = window.records, window.subjects
    same_record = (tested.records == record) & (record != "")
    same_window = same_record & np.isclose(tested.onsets, window.onsets[0])
    if not same_record.any() and tested.shape[1:] == window.shape[1:]:
        same_window = np.concatenate([(window.X == X).all(axis=(1, 2)) for X in tested.batches()])
    same_subject = (tested.subjects == subject) & (subject != "")
    for rows in (same_window, same_record, same_subject):
        if len(folds := np.unique(fold_of[rows])) == 1:
            return int(folds[0])
    if same_record.any():
        raise ValueError(
            f"Every fold trained on a part of {record}: give one of the study's own windows."
        )
    return 0
