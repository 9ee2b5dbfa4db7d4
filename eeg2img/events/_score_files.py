"""Pairs up two sets of annotation files, and scores one against the other."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import is_set_aside, paths_below
from eeg2img.data import Event
from eeg2img.data.readers import (
    Annotations,
    is_annotation_file,
    read_explained,
    record_key,
    subject_of,
    understand_marks,
)
from eeg2img.data.sets import load
from eeg2img.events._scoring import rates, score_events

_OPEN = "unreviewed"


def score_files(
    reference: str | Path,
    hypothesis: str | Path,
    duration: float | None = None,
    tolerance: tuple[float, float] = (30.0, 60.0),
    seizure_labels: Sequence[str] = (),
) -> dict[str, Any]:
    """:func:`score_events` for two annotation files, or two folders matched by name.

    The reference may also be annotated recordings. ``duration`` serves where no file states one.
    Beside the pooled scores, ``szcore`` has those of SzCORE's scorer, which are means over subjects.
    An event that meets only an ``unreviewed`` row of the other side is not scored.
    """
    reference, hypothesis = Path(reference).expanduser(), Path(hypothesis).expanduser()
    truth, detected = (_annotations(side, seizure_labels) for side in (reference, hypothesis))
    if reference.is_file() and hypothesis.is_file():
        detected = dict(zip(truth, detected.values(), strict=True))
    elif reference.is_file() or hypothesis.is_file():
        shared = truth.keys() & detected.keys()
        truth, detected = (
            {key: side[key] for key in shared} if shared else side for side in (truth, detected)
        )
    lonely = sorted(truth.keys() ^ detected.keys())
    if lonely:
        raise ValueError(
            f"{len(lonely)} recordings are on one side only, such as {lonely[0]}: each needs both."
        )
    by_subject: dict[str, list[Any]] = {}
    n_open = 0
    for key in sorted(truth):
        seconds = truth[key].duration or detected[key].duration or duration
        if not seconds:
            raise ValueError(f"No file states how long {key} is: give --duration.")
        sides = truth[key].events, detected[key].events
        by_subject.setdefault(subject_of(key) or key, []).append(
            (_decided(*sides), _decided(*sides[::-1]), seconds)
        )
        n_open += sum(event.label == _OPEN for side in sides for event in side)
    recordings = [recording for of_subject in by_subject.values() for recording in of_subject]
    scores = {
        **score_events(recordings, tolerance),
        "recordings": len(recordings),
        "unreviewed": n_open,
    }
    return {**scores, "szcore": szcore_results(by_subject.values(), tolerance)}


def _decided(events: Sequence[Event], others: Sequence[Event]) -> list[Event]:
    """Without the seizures that the other side has left open, which are neither right nor wrong."""

    def is_open(event: Event) -> bool:
        met = [
            other
            for other in others
            if other.onset < event.onset + event.duration
            and event.onset < other.onset + other.duration
        ]
        return any(one.label == _OPEN for one in met) and not any(one.is_seizure for one in met)

    return [event for event in events if not is_open(event)]


def _annotations(source: Path, seizure_labels: Sequence[str]) -> dict[str, Annotations]:
    """By record: from annotation files, or where there are none from the recordings themselves."""

    if source.is_file() and (
        is_annotation_file(source) or source.suffix.lower() in (".tsv", ".csv", ".txt")
    ):
        return {record_key(source): _read(source, seizure_labels)}
    by_record: dict[str, Annotations] = {}
    homes: dict[str, Path] = {}
    for path in paths_below(source, "[!.]*"):
        if is_annotation_file(path) and not is_set_aside(path.relative_to(source)):
            if homes.setdefault(record_key(path), path.parent) != path.parent:
                raise ValueError(
                    f"Two folders of {source} have annotations for {record_key(path)}."
                )
            by_record.setdefault(record_key(path), _read(path, seizure_labels))
    if not by_record:
        for recording in load(source, seizure_labels=seizure_labels):
            if not recording.annotated:
                raise ValueError(f"{recording.name} has no annotations to score with.")
            by_record[record_key(Path(f"{recording.name}.edf"))] = Annotations(
                list(recording.events or ()), recording.duration
            )
    return by_record


def _read(path: Path, seizure_labels: Sequence[str]) -> Annotations:
    annotations = read_explained(path)
    return Annotations(
        understand_marks(annotations.events, path.name, seizure_labels)[0], annotations.duration
    )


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
