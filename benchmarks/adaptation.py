"""Adapting to held-out Siena patients: on half of their recordings, scored on the other half."""

from collections.abc import Iterator

import numpy as np

import eeg2img
from benchmarks._data import siena_windows
from eeg2img.evaluation import Estimate, Scorer, estimate
from eeg2img.evaluation._significance import differences

_WAYS = {
    "aligned to whole recordings": lambda detector, patient: detector.align_to(
        eeg2img.Windows(patient.X, sfreq=patient.sfreq, channels=patient.channels)  # without labels
    ),
    "aligned to their first 40 s": lambda detector, patient: detector.align_to(
        patient[patient.onsets < 40]
    ),
    "fine-tuned": eeg2img.Detector.fine_tune,
}


def run() -> Iterator[str]:
    windows = siena_windows()
    result = eeg2img.evaluate("scalp", windows, "subject", 10)
    adapted = {name: np.full_like(result.probabilities, np.nan) for name in _WAYS}
    for subject in np.unique(windows.subjects):
        of_subject = windows.subjects == subject
        with_seizure = np.unique(windows.records[of_subject & (windows.y == 1)])
        if len(with_seizure) < 2:
            continue
        detector = result.detector(int(result.predictions["fold"][of_subject].iloc[0]))
        first = np.isin(windows.records, with_seizure[::2])
        for given, scored in ((first, of_subject & ~first), (of_subject & ~first, first)):
            for name, adapt in _WAYS.items():
                for_patient = adapt(detector, windows[given])
                adapted[name][scored] = for_patient.predict_proba(windows[scored])

    scored = ~np.isnan(adapted["fine-tuned"][:, 0])
    subjects = windows.subjects[scored]
    yield f"{result.caption} {len(set(subjects))} patients, {scored.sum()} windows.\n"
    yield "| Detector | AUC | Change | Accuracy | Change |\n|---|--:|--:|--:|--:|"

    def estimates(probabilities: np.ndarray) -> dict[str, Estimate]:
        return estimate([Scorer(windows.y[scored], probabilities[scored])], subjects, True)

    before = estimates(result.probabilities)
    for name, predicted in {"as trained": result.probabilities, **adapted}.items():
        after, cells = estimates(predicted), []
        for metric in ("auc", "accuracy"):
            change = 100 * np.ravel(differences([after[metric]], before[metric])[:3])
            cells += [
                f"{100 * after[metric].score:.1f}",
                "{:+.1f} ({:+.1f} to {:+.1f})".format(*change),
            ]
        yield f"| {name} | {' | '.join(cells)} |"
