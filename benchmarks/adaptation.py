"""Adapting to held-out Siena patients: on half of their recordings, scored on the other half."""

from collections.abc import Iterator

import numpy as np

import eeg2img
from benchmarks._data import SCALP, siena_windows
from eeg2img.scoring import Estimate, Scorer, estimate
from eeg2img.study._significance import differences

_WAYS = {
    "aligned to whole recordings": eeg2img.Detector.align_to,
    "aligned to their first 40 s": lambda detector, own: detector.align_to(own[own.onsets < 40]),
    "fine-tuned": eeg2img.Detector.fine_tune,
}


def run() -> Iterator[str]:
    windows = siena_windows()
    result = eeg2img.evaluate(SCALP, windows, "subject", 10)
    adapted = {name: np.full_like(result.probabilities, np.nan) for name in _WAYS}
    for subject in np.unique(windows.subjects):
        own = windows.subjects == subject
        with_seizure = np.unique(windows.records[own & (windows.y == 1)])
        if len(with_seizure) < 2:
            continue
        detector = result.detector(int(result.predictions["fold"][own].iloc[0]))
        first = np.isin(windows.records, with_seizure[::2])
        for given, scored in ((first, own & ~first), (own & ~first, first)):
            for name, adapt in _WAYS.items():
                own_detector = adapt(detector, windows[given])
                adapted[name][scored] = own_detector.predict_proba(windows[scored])

    scored = ~np.isnan(adapted["fine-tuned"][:, 0])
    subjects = windows.subjects[scored]
    yield f"{result.caption} {len(set(subjects))} patients, {scored.sum()} windows.\n"
    yield "| Detector | AUC | Change | Accuracy | Change |\n|---|--:|--:|--:|--:|"

    def estimates(probabilities: np.ndarray) -> dict[str, Estimate]:
        return estimate([Scorer(windows.y[scored], probabilities[scored])], subjects, True)

    before = estimates(result.probabilities)
    for name, found in {"as trained": result.probabilities, **adapted}.items():
        after, cells = estimates(found), []
        for metric in ("auc", "accuracy"):
            change = 100 * np.ravel(differences([after[metric]], before[metric])[:3])
            cells += [
                f"{100 * after[metric].score:.1f}",
                "{:+.1f} ({:+.1f} to {:+.1f})".format(*change),
            ]
        yield f"| {name} | {' | '.join(cells)} |"
