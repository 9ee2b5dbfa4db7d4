"""Whether the recipe for seizures carries over to other patients and equipment, and to hours of EEG."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import eeg2img
from benchmarks._data import data_folder
from eeg2img import Dataset, Detector, Recipe, Recording
from eeg2img._utils import run_jobs
from eeg2img.detection import Detection

PATIENTS = ("siena", "chbmit-onsets", "chbmit-seizures")
HEALTHY = ("healthy-adults", "healthy-headset")
# No choice of method or setting has seen these patients, nor the anaesthesia, which no fold trains on.
ASIDE = ("PN05", "PN12", "PN16", "chb02", "chb08", "chb15", "chb17", "chb19")
LONG = "anaesthesia"
READY_MADE = Recipe.load("seizures", weights="imagenet", epochs=18)
_EARLIEST_ALARM = 20  # seconds before the marked onset
_FOLDS = 4
_GAINS = (3, 5)


def recipes() -> dict[str, Recipe]:
    """The forest has the hour's baseline, and the same montage, neighbours and choice of alarms."""
    ours = READY_MADE
    same = {
        "window": ours.window,
        "preprocessing": {**ours.preprocessing, "follow": None},
        "context": 2,
        "false_alarms": ours.false_alarms,
        "threshold": None,
    }
    forest = {"model": "features", "features": "frequency", "classifier": "random-forest"}
    return {
        "ready-made": ours,
        "band-power forest": Recipe.load(forest, **same),
    }


def run() -> Iterator[str]:
    jobs = [partial(_fold, name, fold) for name, fold in product(recipes(), range(_FOLDS))]
    with eeg2img.parallel(-1):
        tested = pd.concat(
            rows
            for _, rows in sorted(run_jobs(jobs, "Folds", "fold"), key=lambda numbered: numbered[0])
        )
    yield from report(tested)


def report(tested: pd.DataFrame) -> Iterator[str]:
    """The table, at each fold's own threshold."""
    rows = {
        (name, who): _scores(part)
        for name, of_model in tested.groupby("model", sort=False)
        for who, part in (
            ("all", of_model),
            ("put aside", of_model[of_model["subject"].str.endswith(ASIDE)]),
        )
    }
    table = pd.DataFrame(rows).fillna("")
    yield (
        "| | "
        + " | ".join(f"{name}, {who}" for name, who in table)
        + " |\n|---|"
        + "--:|" * table.shape[1]
    )
    yield from (f"| {name} | {' | '.join(row)} |" for name, row in table.iterrows())


@cache
def _data() -> Dataset:
    return eeg2img.load([data_folder(name) for name in (*PATIENTS, *HEALTHY, LONG)])


def _fold(name: str, fold: int) -> pd.DataFrame:
    """A row for each tested recording: of some patients from all corpora, and of one healthy source."""
    with warnings.catch_warnings(action="ignore"):  # of gaps, and of short recordings
        data = _data()
        patients = sorted(
            {str(recording.subject) for recording in data if recording.corpus in PATIENTS}
        )
        sources = HEALTHY[fold % 2], LONG
        test = [
            recording
            for recording in data
            if recording.subject in patients[fold::_FOLDS] or recording.corpus in sources
        ]
        detector = Detector(recipes()[name]).fit(
            Dataset(recording for recording in data if recording not in test)
        )
        quiet = [recording for recording in test if recording.corpus in PATIENTS[:2]]
        test += [_louder(recording, gain) for recording, gain in product(quiet, _GAINS)]
        return pd.DataFrame([_outcome(detector.detect(recording)) for recording in test]).assign(
            model=name
        )


def _louder(recording: Recording, gain: float) -> Recording:
    """The EEG before the first seizure, mirrored to last 100 s, and louder from second 40 to 80."""
    onset = min((event.onset for event in recording.events or () if event.is_seizure), default=60)
    before = recording.read(0, round(min(onset, 60) * recording.sfreq))
    first, last, end = (round(seconds * recording.sfreq) for seconds in (40, 80, 100))
    X = np.pad(
        before - before.mean(axis=1, keepdims=True),
        ((0, 0), (0, end - before.shape[1])),
        "symmetric",
    )
    X[:, first:last] *= gain
    louder = Recording(X, recording.sfreq, recording.channels, subject=recording.subject)
    louder.corpus = f"{gain} times louder"
    return louder


def _outcome(detection: Detection) -> dict[str, Any]:
    recording, judged = detection.recording, ~np.isnan(detection.probabilities)
    seizures = [event for event in recording.events or () if event.is_seizure]
    inside = [
        (onset <= detection.times) & (detection.times < onset + length)
        for onset, length, _ in seizures
    ]
    return {
        "corpus": recording.corpus,
        "subject": str(recording.subject),
        "truth": np.any([np.zeros_like(judged), *inside], axis=0)[judged],
        "probabilities": detection.probabilities[judged],
        "delays": _delays([event.onset for event in detection], seizures),
        "alarms": len(detection),
        "hours": detection.examined / 3600,
        "threshold": detection.settings.threshold,
    }


def _delays(alarms: Sequence[float], seizures: Sequence[eeg2img.Event]) -> list[float]:
    """From each seizure's onset to its first alarm; NaN where it is missed."""
    return [
        min(
            (alarm - onset for alarm in alarms if -_EARLIEST_ALARM <= alarm - onset < length),
            default=np.nan,
        )
        for onset, length, _ in seizures
    ]


def _scores(tested: pd.DataFrame) -> dict[str, str]:
    of = dict(list(tested.groupby("corpus")))
    delays = np.concatenate(list(tested[tested["corpus"].isin(PATIENTS[:2])]["delays"]))
    cells = {
        "Seizures found": f"{np.isfinite(delays).sum()} of {len(delays)}",
        "Median delay, s": f"{np.nanmedian(delays):.0f}",
    }
    for name in (corpus for corpus in (LONG, *HEALTHY) if corpus in of):
        cells[f"False alarms an hour, {name}"] = (
            f"{of[name]['alarms'].sum() / of[name]['hours'].sum():.2f}"
        )
    for name in (f"{gain} times louder" for gain in _GAINS):
        cells[f"Files with an alarm, {name}"] = (
            f"{(of[name]['alarms'] > 0).sum()} of {len(of[name])}"
        )
    for name in PATIENTS:
        truth, probabilities = (
            np.concatenate(list(of[name][key])) for key in ("truth", "probabilities")
        )
        cells[f"AUC, {name}"] = f"{roc_auc_score(truth, probabilities):.3f}"
    return {
        **cells,
        "Thresholds": ", ".join(f"{threshold:.2f}" for threshold in tested["threshold"].unique()),
    }
