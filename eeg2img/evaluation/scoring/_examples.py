"""Chooses and explains the held-out windows that a report shows."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import transfer
from eeg2img.detection import Detector
from eeg2img.explain import measure_faithfulness, telling_windows
from eeg2img.models import Recipe
from eeg2img.signals import Windows

_CHECKED_SIGNALS = 8
_MOST_ERRORS_SHOWN = 12
_PIXELS_PROFILED, _SIGNALS_OCCLUDED, _FEWEST_OF_A_CLASS = 10_000_000, 60, 6


def examples_of(
    predictions: pd.DataFrame, tested: Windows, detector_of: Callable[[int], Detector]
) -> dict[str, Any]:
    """From the fold with the most errors, by the detector that did not train on it."""
    errors = (predictions["label"] != predictions["predicted"]).groupby(predictions["fold"]).sum()
    position = int(errors.to_numpy().argmax())
    in_fold = (predictions["fold"] == errors.index[position]).to_numpy()
    detector, windows = detector_of(position), tested[in_fold]
    telling = telling_windows(predictions[in_fold])
    typical = [row for row, why in telling.items() if why == "typical"][:3] or [0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        explained: dict[str, Any] = {"first": detector.explain(windows[typical[0]])}
        if detector.model_.encoders:
            places = np.linspace(0, len(windows) - 1, max(2, _CHECKED_SIGNALS // windows.shape[1]))
            spread = np.argsort(windows.labels, kind="stable")[places.astype(int)]
            explained["checked"] = checked = detector.explain(windows[np.unique(spread)])
            explained["faithfulness"] = measure_faithfulness(
                detector.model_, checked, detector.seed
            )
    chosen = {"windows": windows, "telling": telling, "typical": typical}
    return {"fold": errors.index[position], "detector": detector, **chosen, **explained}


def surest_errors(predictions: pd.DataFrame, probabilities: np.ndarray) -> np.ndarray:
    """The rows of the wrong windows that get a picture, the most confident first."""
    wrong = np.flatnonzero(predictions["label"] != predictions["predicted"])
    return wrong[np.argsort(-probabilities[wrong].max(axis=1), kind="stable")][:_MOST_ERRORS_SHOWN]


def rows_to_profile(
    recipe: Recipe, windows: Windows, fold_of: np.ndarray, folds: Sequence[int]
) -> np.ndarray:
    """Evenly spread windows of each class in these folds: as many as are explained in seconds."""
    count = _SIGNALS_OCCLUDED
    if recipe.model == "image":
        count = _PIXELS_PROFILED // (
            len(recipe.settings["encoders"]) * recipe.settings["size"] ** 2
        )
    each = max(_FEWEST_OF_A_CLASS, count // windows.shape[1] // len(windows.classes))
    members = [
        np.flatnonzero(np.isin(fold_of, folds) & (windows.labels == name))
        for name in windows.classes
    ]
    spread = [
        rows[np.linspace(0, len(rows) - 1, each).astype(int)] for rows in members if len(rows)
    ]
    return np.unique(np.concatenate(spread))
