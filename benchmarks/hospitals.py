"""Whether the recipe for seizures carries over to other patients and equipment, and to hours of EEG."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import eeg2img
from benchmarks._data import data_folder
from eeg2img import Dataset, Detector, Recipe, Recording
from eeg2img.detection import Detection
from eeg2img.layout import canvas
from eeg2img.support import run_jobs

PATIENTS = ("siena", "chbmit-onsets", "chbmit-seizures")
HEALTHY = ("healthy-adults", "healthy-headset")
# No choice of method or setting has seen these patients, nor the anaesthesia, which no fold trains on.
ASIDE = ("PN05", "PN12", "PN16", "chb02", "chb08", "chb15", "chb17", "chb19")
LONG = "anaesthesia"
READY_MADE = Recipe.load("seizures", weights="imagenet", epochs=18)
_EARLIEST_ALARM = 20  # seconds before the marked onset
_FOLDS = 4
_GAINS = (3, 5)
_THRESHOLDS = np.round(np.arange(0.1, 0.99, 0.025), 3)
_FIGURE = Path(__file__).parents[1] / "docs/images/alarms.png"


def recipes() -> dict[str, Recipe]:
    """The others have the hour's baseline, and the same montage, neighbours and choice of alarms."""
    ours = READY_MADE
    same = {
        "window": ours.window,
        "preprocessing": {**ours.preprocessing, "follow": None},
        "context": 2,
        "false_alarms": ours.false_alarms,
        "threshold": None,
    }
    image = {"name": "packed", "upright": True, "fmax": 36, "scaling": "fixed", "limits": [0.3, 30]}
    vary = ["crop", "stretch", "gain", "tilt", "artefact"]
    forest = {"model": "features", "features": "frequency", "classifier": "random-forest"}
    first = {
        "backbone": "resnet-mini",
        "weights": None,
        "encoder": image,
        "vary": vary,
        "epochs": 8,
        "validation": 0.15,
    }
    return {
        "ready-made": ours,
        "first model": Recipe.load(ours, **same, **first),
        "band-power forest": Recipe.load(forest, **same),
    }


def run() -> Iterator[str]:
    jobs = [partial(_fold, name, fold) for name, fold in product(recipes(), range(_FOLDS))]
    with eeg2img.parallel(-1):
        tested = pd.concat(
            rows for _, rows in sorted(run_jobs(jobs, "Folds", "fold"), key=lambda own: own[0])
        )
    yield from report(tested)


def report(tested: pd.DataFrame) -> Iterator[str]:
    """The table at each fold's own threshold, and the figure over all thresholds."""
    rows = {
        (name, who): _scores(part)
        for name, own in tested.groupby("model", sort=False)
        for who, part in (("all", own), ("put aside", own[own["subject"].str.endswith(ASIDE)]))
    }
    table = pd.DataFrame(rows).fillna("")
    yield (
        "| | "
        + " | ".join(f"{name}, {who}" for name, who in table)
        + " |\n|---|"
        + "--:|" * table.shape[1]
    )
    yield from (f"| {name} | {' | '.join(row)} |" for name, row in table.iterrows())
    _draw(tested)


@cache
def _data() -> Dataset:
    return eeg2img.load([data_folder(name) for name in (*PATIENTS, *HEALTHY, LONG)])


def _fold(name: str, fold: int) -> pd.DataFrame:
    """A row for each tested recording: of some patients from all corpora, and of one healthy source."""
    with warnings.catch_warnings(action="ignore"):  # of gaps, and of short recordings
        data = _data()
        patients = sorted({str(own.subject) for own in data if own.corpus in PATIENTS})
        sources = HEALTHY[fold % 2], LONG
        test = [
            own for own in data if own.subject in patients[fold::_FOLDS] or own.corpus in sources
        ]
        detector = Detector(recipes()[name]).fit(Dataset(own for own in data if own not in test))
        quiet = [own for own in test if own.corpus in PATIENTS[:2]]
        test += [_louder(own, gain) for own, gain in product(quiet, _GAINS)]
        return pd.DataFrame([_outcome(detector.detect(own)) for own in test]).assign(model=name)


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


def _outcome(found: Detection) -> dict[str, Any]:
    recording, judged = found.recording, ~np.isnan(found.probabilities)
    seizures = [event for event in recording.events or () if event.is_seizure]
    inside = [
        (onset <= found.times) & (found.times < onset + length) for onset, length, _ in seizures
    ]
    step = found.times[1] - found.times[0]
    onsets = [
        step * replace(found.settings, threshold=own).spans(found.smoothed, step)[:, 0]
        for own in _THRESHOLDS
    ]
    return {
        "corpus": recording.corpus,
        "subject": str(recording.subject),
        "truth": np.any([np.zeros_like(judged), *inside], axis=0)[judged],
        "probabilities": found.probabilities[judged],
        "delays": _delays([event.onset for event in found], seizures),
        "alarms": len(found),
        "hours": found.examined / 3600,
        "threshold": found.settings.threshold,
        "found_by_threshold": np.array(
            [np.isfinite(_delays(own, seizures)).sum() for own in onsets]
        ),
        "alarms_by_threshold": np.array(list(map(len, onsets))),
    }


def _delays(alarms: Sequence[float], seizures: Sequence[eeg2img.Event]) -> list[float]:
    """From each seizure's onset to its first alarm; NaN where it is missed."""
    return [
        min(
            (own - onset for own in alarms if -_EARLIEST_ALARM <= own - onset < length),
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
    for name in (own for own in (LONG, *HEALTHY) if own in of):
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
    return {**cells, "Thresholds": ", ".join(f"{own:.2f}" for own in tested["threshold"].unique())}


def _draw(tested: pd.DataFrame) -> None:
    caption = (
        "70 seizures of Siena and CHB-MIT, with patients held out; the other sources were held out whole. "
        "Seed 0; the ready-made recipe starts from ImageNet. "
        "Lines run over thresholds; dots are the ones in use."
    )
    panels = {
        "Anaesthesia": ([LONG], "False alarms an hour", 4),
        "Healthy, awake": (HEALTHY, "False alarms an hour", 4),
        "Background made louder": (
            [f"{gain} times louder" for gain in _GAINS],
            "Files with an alarm (%)",
            100,
        ),
    }
    with canvas(None, (1, 3), (7.1, 2.5), caption, {}, sharey=True) as (figure, grid):
        for ax, (title, (corpora, label, widest)) in zip(grid[0], panels.items(), strict=True):
            for name, own in tested.groupby("model", sort=False):
                seizures, quiet = (
                    own[own["corpus"].isin(PATIENTS[:2])],
                    own[own["corpus"].isin(corpora)],
                )
                alarms = np.column_stack([np.stack(quiet["alarms_by_threshold"]), quiet["alarms"]])
                rates = (
                    100 * (alarms > 0).mean(axis=0)
                    if "%" in label
                    else alarms.sum(axis=0) / quiet["hours"].sum()
                )
                found = np.sum(list(seizures["found_by_threshold"]), axis=0)
                # At low thresholds alarms run into each other and start too early, so the curve turns back.
                rising = slice(found.argmax(), None)
                (line,) = ax.plot(rates[:-1][rising], found[rising], label=name)
                chosen = np.isfinite(np.concatenate(list(seizures["delays"]))).sum()
                ax.plot(rates[-1], chosen, "o", color=line.get_color(), markersize=4)
            ax.set(title=title, xlabel=label, xlim=(-0.02 * widest, 1.02 * widest), ylim=(0, 70))
        grid[0, 0].set_ylabel("Seizures found, of 70")
        grid[0, 0].legend(loc="lower right")
    figure.savefig(_FIGURE, dpi=150)
