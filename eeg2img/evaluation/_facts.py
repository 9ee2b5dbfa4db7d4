"""The content of ``metrics.json``: all that is measured of held-out predictions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import package_versions
from eeg2img.data import Windows, class_of, count_marks
from eeg2img.evaluation._metrics import Scorer, calibration_scores, named, scorer_for
from eeg2img.evaluation._stored import FORMAT_VERSION
from eeg2img.evaluation._uncertainty import recalls, summarise
from eeg2img.events import AlarmSettings, is_scanned_whole, runs, score_events, stretches

_MOST_MARKS_NAMED = 6


def facts_of(result: Any) -> dict[str, Any]:
    """Of a ``Result``, which calls this; docs/evaluation.md lists the entries."""
    classes, fold_of = result.windows.classes, result.predictions["fold"].to_numpy()
    return {
        **summarise(result.scorer, result.groups, result._is_cross_validated),
        "per_record": _per_record(result),
        "per_class": {name: _against_rest(result, number) for number, name in enumerate(classes)},
        "per_fold": [named(result.scorer((fold_of == fold) * 1.0)) for fold in np.unique(fold_of)],
        "recall": recalls(
            result._y, [result.probabilities], classes, result.groups, result._is_cross_validated
        ),
        "positive": result.windows.positive,
        "errors_by_group": _errors_by_group(result),
        **{
            name: control and summarise(control.scorer, result.groups, result._is_cross_validated)
            for name, control in result._controls.items()
        },
        "calibration": calibration_scores(result._y, result.probabilities),
        "events": _event_scores(result),
        "preprocessing": asdict(result.windows.preprocessing),
        "classes": list(classes),
        "meanings": dict(result.windows.meanings),
        "data": result.windows.source,
        "credits": list(result.windows.credits),
        "n_windows": len(result._held_out.windows),
        "dropped": result.windows.dropped,
        "channels_left_out": sorted(
            {
                name
                for recording in result.windows.recordings.values()
                for name in recording.left_out
            }
        ),
        "marks_left_out": _marks_left_out(result),
        "grid": result._grid,
        "trained_on": result._trained_on,
        "interval_kind": "jackknife",
        "sfreq": result.windows.sfreq,
        "samples": result.windows.shape[2],
        "split": result.split,
        "within": result.within,
        "subjects_left_out": list(result._held_out.division.left_out),
        "folds": result._n_folds,
        "seed": result.seed,
        "warnings": result.warnings,
        "recipe": result.recipe.to_dict(),
        "history": result.histories,
        "training": result.records,
        "chance": result._chance._asdict(),
        "channels": list(result.windows.channels),
        "offset": result.windows.offset if result.windows.marks else None,
        "versions": package_versions(),
        "format_version": FORMAT_VERSION,
    }


def _against_rest(result: Any, number: int) -> dict[str, float | None]:
    scorer = Scorer(result._y, result.probabilities, number)
    matrix = scorer.confusion()
    errors = matrix[number].sum() + matrix[:, number].sum() - 2 * matrix[number, number]
    return {**named(scorer()), "accuracy": float(1 - errors / matrix.sum())}


def _errors_by_group(result: Any) -> list[int]:
    is_wrong = result.probabilities.argmax(axis=1) != result._y
    return sorted(pd.Series(is_wrong).groupby(result.groups).sum().tolist(), reverse=True)


def _marks_left_out(result: Any) -> list[str]:
    marks = result.windows.marks
    present = count_marks(result.windows.recordings.values()) if marks else Counter()
    return [mark for mark, _ in present.most_common() if not class_of(mark, marks)][
        :_MOST_MARKS_NAMED
    ]


def _event_scores(result: Any) -> dict[str, Any] | None:
    """Where seizures begin inside recordings whose stretches are tested whole."""
    if result.split == "window" or not is_scanned_whole(result.windows):
        return None
    fold_of = result.predictions["fold"].to_numpy()
    settings = [result._held_out.folds[fold].outcome.alarms for fold in fold_of]
    scores = held_out_event_scores(result.windows, result.probabilities[:, -1], settings, fold_of)
    return {**scores, "settings": [asdict(fold.outcome.alarms) for fold in result._held_out.folds]}


def _per_record(result: Any) -> dict[str, object] | None:
    """A record's mean probabilities; or where seizures lie inside records, whether it has any."""
    if "" in result.windows.records or result.split == "seizure":
        return None
    table = pd.DataFrame(result.probabilities).assign(label=result._y, group=result.groups)
    records = table.groupby(result.windows.records)
    if (records["label"].nunique() == 1).all():
        probabilities = records[list(range(len(result.windows.classes)))].mean().to_numpy()
    elif len(result.windows.classes) == 2 and not result.windows.marks:
        probabilities = result.probabilities[records[1].idxmax()]
    else:
        return None
    scorer = scorer_for(records["label"].max().to_numpy(), probabilities, result.windows.positive)
    groups = records["group"].first().to_numpy()
    return summarise(scorer, groups, result._is_cross_validated)


def held_out_event_scores(
    windows: Windows,
    probabilities: np.ndarray,
    settings: Sequence[AlarmSettings],
    fold_of: np.ndarray | None = None,
) -> dict[str, Any]:
    """Score each unbroken stretch of one fold with the ``settings`` of its windows.

    The reference is the windows' labels, so its times are rounded to the step between windows.
    """
    step, parts = stretches(windows)
    seizure = windows.labels == windows.classes[-1]
    if fold_of is not None:
        parts = (
            one
            for rows in parts
            for one in np.split(rows, np.flatnonzero(np.diff(fold_of[rows])) + 1)
        )

    def in_seconds(spans: np.ndarray) -> list[tuple[float, float]]:
        return [(first * step, (stop - first) * step) for first, stop in spans.tolist()]

    recordings = []
    for rows in parts:
        alarms = settings[rows[0]]
        detected = alarms.spans(alarms.smooth(probabilities[rows], step), step)
        recordings.append(
            (in_seconds(runs(seizure[rows])), in_seconds(detected), max(1, len(rows) * step))
        )
    return score_events(recordings)
