"""How the held-out accuracy stands up to noise, another gain and mains hum."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from eeg2img.detection import Detector
from eeg2img.evaluation.scoring._curve import Curve
from eeg2img.evaluation.scoring._findings import in_percent
from eeg2img.evaluation.scoring._metrics import Scorer
from eeg2img.evaluation.scoring._uncertainty import estimate
from eeg2img.signals import Disturbance, Windows
from transfer.support import check_positive, progress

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
) -> Curve:
    """Each window is predicted by the detector of its entry in ``folds``."""
    from eeg2img.report import robustness_figure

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
    finding = " ".join(_finding(table, tried[0].hertz))
    return Curve("robustness", table, robustness_figure, f"{caption}{hum}", finding)


def _finding(table: pd.DataFrame, hertz: float) -> Iterator[str]:
    yield (
        "The held-out EEG was disturbed before any preprocessing, and no model was trained again. "
        "Signal-to-noise ratios (SNR) refer to each channel's power over its record."
    )
    cases = {
        "noise": "white noise down to an SNR of {:g} dB",
        "gain": "gains from {:g} to {:g} times the original",
        "mains": f"{hertz:g} Hz hum down to an SNR of {{:g}} dB",
    }
    for kind, rows in table.groupby("disturbance", sort=False):
        worst, case = rows.loc[rows["accuracy"].idxmin()], cases[str(kind)]
        ends = None if math.isnan(worst["low"]) else [worst["low"], worst["high"]]
        levels = case.format(rows["level"].min(), rows["level"].max())
        yield f"Under {levels}, the lowest accuracy was {in_percent(worst['accuracy'], ends)}."
