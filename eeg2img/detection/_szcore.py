"""The figures of SzCORE's own scorer, which averages over subjects and rounds down to seconds."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from eeg2img.detection._scoring import rates
from eeg2img.signals import Event


def szcore_results(
    by_subject: Iterable[Sequence[tuple[Sequence[Event], Sequence[Event], float]]],
    tolerance: tuple[float, float],
) -> dict[str, dict[str, float | None]]:
    """From each subject's (reference, hypothesis, seconds); an undefined score is None."""
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring, SampleScoring

    rows: dict[str, list[dict[str, float | None]]] = {"sample_results": [], "event_results": []}
    for recordings in by_subject:
        counts, total = np.zeros((2, 3), int), 0
        for reference, hypothesis, seconds in recordings:
            pair = [Annotation(_mask(events, seconds), 1) for events in (reference, hypothesis)]
            scorings = (
                SampleScoring(*pair),
                EventScoring(*pair, EventScoring.Parameters(*tolerance)),
            )
            counts += [(scoring.tp, scoring.fp, scoring.refTrue) for scoring in scorings]
            total += int(seconds)
        for of_kind, its_counts in zip(rows.values(), counts, strict=True):
            of_kind.append(rates(its_counts, total))
    return {
        kind: _over_subjects(pd.DataFrame(scores, dtype=float)) for kind, scores in rows.items()
    }


def _over_subjects(table: pd.DataFrame) -> dict[str, float | None]:
    table = table.rename(columns={"false_per_day": "fpRate"})
    summary = {}
    for name in ("sensitivity", "precision", "f1", "fpRate"):
        summary[name], summary[f"{name}_std"] = table[name].mean(), table[name].std(ddof=0)
    return {name: None if math.isnan(value) else float(value) for name, value in summary.items()}


def _mask(events: Sequence[Event], seconds: float) -> np.ndarray:
    mask = np.zeros(int(seconds), bool)
    for event in events:
        if event.is_seizure:
            mask[max(0, int(event.onset)) : int(event.onset + event.duration)] = True
    return mask
