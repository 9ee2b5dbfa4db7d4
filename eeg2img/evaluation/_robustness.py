"""How the held-out accuracy stands up to noise, another gain and mains hum."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from eeg2img import report
from eeg2img.data import Disturbance, Windows
from eeg2img.detector import Detector
from eeg2img.evaluation._curve import Curve
from eeg2img.evaluation._metrics import Scorer
from eeg2img.evaluation._uncertainty import estimate
from transfer._utils import check_positive, progress

_LARGEST_GAIN = 50  # well beyond it, a detector takes the EEG to be in another unit
_LARGEST_DECIBELS = 30


def disturbances(
    levels: dict[str, Sequence[float] | float], hertz: float, sfreq: float, seed: int
) -> list[Disturbance]:
    """Those asked for, checked. Hum that this rate cannot hold is left out."""
    check_positive("hertz", hertz)
    chosen = []
    for kind, values in levels.items():
        for level in np.atleast_1d(values).tolist():
            low, high = (
                (1 / _LARGEST_GAIN, _LARGEST_GAIN) if kind == "gain" else (-_LARGEST_DECIBELS, 200)
            )
            if isinstance(level, str) or not low <= level <= high:
                unit = "a factor" if kind == "gain" else "a signal-to-noise ratio in dB"
                raise ValueError(
                    f"A level of {kind} is {unit} from {low:g} to {high:g}, not {level!r}."
                )
            if kind != "mains" or hertz < sfreq / 2:
                chosen.append(Disturbance(kind, float(level), hertz, seed))
    if not chosen:
        raise ValueError(
            f"There is nothing to try: give snr or gains, or mains hum below {sfreq / 2:g} Hz."
        )
    return chosen


def robustness_of(
    detector_of: Callable[[int], Detector],
    windows: Windows,
    folds: np.ndarray,
    groups: np.ndarray,
    tried: Sequence[Disturbance],
    caption: str,
    label: str,
) -> Curve:
    """Each window is predicted by the detector of its entry in ``folds``."""
    assert windows.y is not None
    tested, rows = np.unique(folds).tolist(), []
    for disturbance in progress(tried, "Disturbances", unit="level"):
        probabilities = np.empty((len(windows), len(windows.classes)))
        for fold in tested:
            held_out = disturbance(windows[folds == fold])
            probabilities[folds == fold] = detector_of(fold).predict_proba(held_out)
        accuracy = estimate([Scorer(windows.y, probabilities)], groups, len(tested) > 1)["accuracy"]
        ends = accuracy.interval() or [math.nan, math.nan]
        rows.append([disturbance.kind, disturbance.level, accuracy.score, *ends])
    table = pd.DataFrame(rows, columns=["disturbance", "level", "accuracy", "low", "high"])
    hum = f" The hum is at {tried[0].hertz:g} Hz." if "mains" in set(table["disturbance"]) else ""
    finding = " ".join(report.describe_robustness(table, tried[0].hertz))
    return Curve("robustness", label, table, report.robustness_figure, f"{caption}{hum}", finding)
