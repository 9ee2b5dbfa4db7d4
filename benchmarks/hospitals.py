"""Whether the recipe for seizures carries over to other patients, hospitals and equipment."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import eeg2img
from benchmarks._data import data_folder
from eeg2img import Dataset, Detector, Recipe, Recording

PATIENTS = ("siena", "chbmit-onsets", "chbmit-seizures")
HEALTHY = ("healthy-adults", "healthy-headset")
# No choice of method or setting has seen these patients.
ASIDE = ("PN05", "PN12", "PN16", "chb02", "chb08", "chb15", "chb17", "chb19")
_EARLIEST_ALARM = 20  # seconds before the marked onset
_FOLDS = 4


def recipes() -> dict[str, Recipe]:
    """The baselines get the same montage, baseline, neighbours and choice of alarms."""
    ours = Recipe.load("seizures")
    same = {
        key: getattr(ours, key) for key in ("window", "preprocessing", "context", "false_alarms")
    }
    forest = {"model": "features", "features": "frequency", "classifier": "random-forest"}
    return {
        "seizures": ours,
        "line length": Recipe.load("line-length", **same),
        "band-power forest": Recipe.load(forest, **same),
    }


def run() -> Iterator[str]:
    data = eeg2img.load([data_folder(name) for name in PATIENTS + HEALTHY])
    yield "| Trained on | Model | Patients | " + " | ".join(_COLUMNS) + " |"
    yield "|---|---|---|" + "--:|" * len(_COLUMNS)
    for name, recipe in recipes().items():
        for trained_on, splits in (("Siena", siena_alone(data)), ("all", by_patient(data, _FOLDS))):
            tested = pd.concat([train_and_test(recipe, *split) for split in splits])
            aside = tested[tested["subject"].str.endswith(ASIDE)]
            for who, rows in (("all", tested), ("put aside", aside)):
                yield f"| {trained_on} | {name} | {who} | {' | '.join(scores(rows))} |"


def siena_alone(data: Sequence[Recording]) -> Iterator[tuple[list[Recording], list[Recording]]]:
    yield [r for r in data if r.corpus == "siena"], [r for r in data if r.corpus != "siena"]


def by_patient(
    data: Sequence[Recording], n_folds: int
) -> Iterator[tuple[list[Recording], list[Recording]]]:
    """Each fold holds out some patients, from all corpora at once, and one whole healthy source."""
    patients = sorted({str(r.subject) for r in data if r.corpus in PATIENTS})
    for fold in range(n_folds):
        out = [
            r for r in data if r.subject in patients[fold::n_folds] or r.corpus == HEALTHY[fold % 2]
        ]
        yield [r for r in data if r not in out], out


def train_and_test(
    recipe: Recipe, training: list[Recording], test: list[Recording]
) -> pd.DataFrame:
    """A row for each tested recording."""
    detector = Detector(recipe).fit(Dataset(training))
    return pd.DataFrame([outcome(detector, recording) for recording in test])


def outcome(detector: Detector, recording: Recording) -> dict[str, Any]:
    found = detector.detect(recording)
    judged = ~np.isnan(found.probabilities)
    seizures = [event for event in recording.events or () if event.is_seizure]
    inside = [
        (onset <= found.times) & (found.times < onset + length) for onset, length, _ in seizures
    ]
    delays = [
        min(
            (e.onset - onset for e in found if -_EARLIEST_ALARM <= e.onset - onset < length),
            default=np.nan,
        )
        for onset, length, _ in seizures
    ]
    return {
        "corpus": recording.corpus,
        "subject": recording.subject,
        "truth": np.any([np.zeros_like(judged), *inside], axis=0)[judged],
        "probabilities": found.probabilities[judged],
        "delays": delays,
        "alarms": len(found),
        "hours": recording.duration / 3600,
        "threshold": found.settings.threshold,
    }


_COLUMNS = (
    *(f"AUC, {name}" for name in PATIENTS),
    "Seizures found",
    "Median delay, s",
    *(f"False alarms an hour, {name}" for name in HEALTHY),
)


def scores(tested: pd.DataFrame) -> list[str]:
    of = dict(list(tested.groupby("corpus")))
    aucs = [
        f"{roc_auc_score(*(np.concatenate(list(of[name][key])) for key in ('truth', 'probabilities'))):.3f}"
        if name in of
        else ""
        for name in PATIENTS
    ]
    delays = np.concatenate(list(tested[tested["corpus"].isin(PATIENTS[:2])]["delays"]))
    hits = delays[~np.isnan(delays)]
    found = [f"{len(hits)} of {len(delays)}", f"{np.median(hits):.0f}" if len(hits) else ""]
    rates = [
        f"{of[name]['alarms'].sum() / of[name]['hours'].sum():.1f}" if name in of else ""
        for name in HEALTHY
    ]
    return [*aucs, *found, *rates]
