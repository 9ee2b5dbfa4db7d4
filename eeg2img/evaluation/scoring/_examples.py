"""Chooses and explains the held-out windows that the report of an evaluation shows."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import transfer
from eeg2img.detection import Detector
from eeg2img.explain import measure_faithfulness, telling_windows
from eeg2img.signals import Windows

_CHECKED_SIGNALS = 8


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
                detector.model_, checked, None, detector.seed
            )
    chosen = {"windows": windows, "telling": telling, "typical": typical}
    return {"fold": errors.index[position], "detector": detector, **chosen, **explained}
