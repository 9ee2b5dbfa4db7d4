"""Which of the steps that ``seizures`` has beyond ``seizures-short`` costs on minutes of EEG."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

import eeg2img
from benchmarks._data import data_folder
from eeg2img._utils import run_jobs

_TESTED, _SEEDS = ("chbmit-onsets", "chbmit-seizures"), (0, 1)
_SHORT = eeg2img.Recipe.load("seizures-short").to_dict()
# The entries that are taken from seizures-short.
_STEPS = {
    "no made-up states": ["augment"],
    "the hour's baseline": ["preprocessing"],
    "the other image": ["encoders"],
    "the other network": ["backbone", "train_batch_norm"],
    "more validation": ["validation"],
}
_VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "seizures-short": ("seizures-short", {}),
    "seizures": ("seizures", {}),
    **{name: ("seizures", {key: _SHORT[key] for key in keys}) for name, keys in _STEPS.items()},
}


def run() -> Iterator[str]:
    cases = list(product(_VARIANTS, _SEEDS))
    with eeg2img.parallel(-1):
        finished = dict(run_jobs([partial(_aucs, *case) for case in cases], "Models", "model"))
    aucs = np.reshape([finished[n] for n in range(len(cases))], (len(_VARIANTS), len(_SEEDS), -1))
    yield f"| Trained on Siena from random weights; AUC by seed | {' | '.join(_TESTED)} |\n|---|--:|--:|"
    for name, by_seed in zip(_VARIANTS, aucs, strict=True):
        cells = (", ".join(f"{auc:.3f}" for auc in of_corpus) for of_corpus in by_seed.T)
        yield f"| {name} | {' | '.join(cells)} |"


def _aucs(variant: str, seed: int) -> list[float]:
    recipe, changes = _VARIANTS[variant]
    with warnings.catch_warnings(action="ignore"):  # of gaps, and of short recordings
        siena = eeg2img.load(data_folder("siena"))
        detector = eeg2img.Detector(recipe, seed=seed, **changes).fit(siena)
        return [_auc(detector, eeg2img.load(data_folder(corpus))) for corpus in _TESTED]


def _auc(detector: eeg2img.Detector, corpus: eeg2img.Dataset) -> float:
    """Over the windows that were judged; one is a seizure if its middle lies in one."""
    truth, probabilities = [], []
    for detection in map(detector.detect, corpus):
        judged = ~np.isnan(detection.probabilities)
        seizures = [event for event in detection.recording.events or () if event.is_seizure]
        truth += [
            any(0 <= time - event.onset < event.duration for event in seizures)
            for time in detection.times[judged]
        ]
        probabilities += detection.probabilities[judged].tolist()
    return float(roc_auc_score(truth, probabilities))
