"""Commands for continuous EEG: detect and score."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eeg2img
from eeg2img.cli import _options as o
from eeg2img.cli._batch import Batch

if TYPE_CHECKING:
    from eeg2img import Recording
    from eeg2img.detection import Detection
    from eeg2img.io._annotations import Annotations

_Seconds = Annotated[
    float | None, Option(metavar="SECONDS", help="Replaces the value chosen on training data.")
]


def detect(
    model: o.ModelFile,
    source: o.Source,
    workers: o.Workers,
    out: o.Out = Path("eeg2img-events"),
    overlap: o.Overlap = 0.0,
    threshold: Annotated[
        float | None, Option(help="Replaces the value chosen on training data.")
    ] = None,
    smoothing: _Seconds = None,
    merge_gap: _Seconds = None,
    min_duration: _Seconds = None,
    explained: Annotated[int, Option(min=0, help="The most events that the report explains.")] = 30,
) -> None:
    """Find seizures: an events.tsv and probabilities for each recording, and a report."""
    from eeg2img._files import write_atomically
    from eeg2img.report._detection_page import detection_page

    o.check_writable(out)
    home = Path(source.data).resolve()
    if (out.resolve() == home.parent and home.is_file()) or out.resolve().is_relative_to(home):
        raise ValueError(
            f"{out} is among the recordings, where detected events would pass for annotations. "
            "Choose another --out."
        )
    batch = Batch()
    dataset = source.load(batch)
    detector = eeg2img.Detector.load(model)
    settings = o.overrides(
        None,
        threshold=threshold,
        smoothing=smoothing,
        merge_gap=merge_gap,
        min_duration=min_duration,
    )
    replace(detector.alarms_, **settings)  # a bad value fails once, not for every file
    targets, detections = _distinct_targets(dataset, out, batch), {}
    paths, work = list(targets), partial(eeg2img.Detector.detect, overlap=overlap, **settings)
    with workers.start():
        for number, found in batch.apply(work, detector, model, targets.values()):
            _save(found, paths[number])
            detections[number] = found
    in_order = [detections[number] for number in sorted(detections)]
    page = detection_page(detector, in_order, batch.failures, explained)
    print(f"Report: {write_atomically(out / 'report.html', page)}")
    batch.finish()


def score(
    reference: Annotated[
        Path,
        Argument(
            metavar="REFERENCE",
            help="An annotation file, an annotated recording, or a folder of either.",
        ),
    ],
    hypothesis: Annotated[
        Path, Argument(metavar="HYPOTHESIS", help="An events.tsv, or a folder of them.")
    ],
    duration: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The recording's length, where no file states it."),
    ] = None,
    tolerance: Annotated[
        tuple[float, float],
        Option(
            metavar="BEFORE AFTER", help="Seconds around a seizure in which a detection counts."
        ),
    ] = (30, 60),
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Score detected events: per second, per event, and onset delay."""
    from eeg2img._display import counted
    from eeg2img._files import to_json
    from eeg2img.detection._scoring import describe_scores

    truth, found = _annotations(reference), _annotations(hypothesis)
    if reference.is_file() and hypothesis.is_file():
        found = dict(zip(truth, found.values(), strict=True))
    elif reference.is_file() or hypothesis.is_file():
        shared = truth.keys() & found.keys()
        truth, found = (
            {key: side[key] for key in shared} if shared else side for side in (truth, found)
        )
    if lonely := sorted(truth.keys() ^ found.keys()):
        raise ValueError(
            f"{len(lonely)} recordings are on one side only, such as {lonely[0]}: each needs both."
        )
    recordings = []
    for key in sorted(truth):
        if not (seconds := truth[key].duration or found[key].duration or duration):
            raise ValueError(f"No file states how long {key} is: give --duration.")
        recordings.append((truth[key].events, found[key].events, seconds))
    scores = eeg2img.detection.score_events(recordings, tolerance)
    if as_json:
        print(to_json(scores), end="")
    else:
        print(f"{counted(len(recordings), 'recording')}, {scores['seconds']:,.0f} s")
        print(describe_scores(scores))


def _distinct_targets(
    dataset: Iterable["Recording"], out: Path, batch: Batch
) -> dict[Path, "Recording"]:
    """Where each recording's events go; one that would overwrite another's is reported."""
    from eeg2img.io._annotations import events_filename

    targets, taken = {}, set()
    for recording in dataset:
        name = events_filename(re.sub(r"[\\/]", "_", recording.name))
        if name.casefold() in taken:
            reason = f"{recording.name} would overwrite the {name} of another recording: rename it."
            batch.fail(ValueError(reason))
        else:
            taken.add(name.casefold())
            targets[out / name] = recording
    return targets


def _save(found: "Detection", target: Path) -> None:
    import pandas as pd

    from eeg2img._display import counted
    from eeg2img._files import to_csv, write_atomically

    curve = {"probability": found.probabilities, "smoothed": found.smoothed, "flag": found.flags}
    beside = target.with_name(target.name.replace("_events.tsv", "_probabilities.csv"))
    write_atomically(beside, to_csv(pd.DataFrame({"time": found.times, **curve})))
    print(f"{found.save(target)}: {counted(len(found), 'event')}", flush=True)


def _annotations(source: Path) -> dict[str, "Annotations"]:
    """By record: from annotation files, or where there are none from the recordings themselves."""
    from eeg2img.io._annotations import (
        Annotations,
        is_annotation_file,
        read_annotations,
        record_key,
    )

    if source.is_file() and (
        is_annotation_file(source) or source.suffix.lower() in (".tsv", ".csv", ".txt")
    ):
        return {record_key(source): read_annotations(source)}
    found: dict[str, Annotations] = {}
    homes: dict[str, Path] = {}
    for path in sorted(source.rglob("[!.]*")):
        if is_annotation_file(path):
            if homes.setdefault(record_key(path), path.parent) != path.parent:
                raise ValueError(
                    f"Two folders of {source} have annotations for {record_key(path)}."
                )
            found.setdefault(record_key(path), read_annotations(path))
    if not found:
        for recording in eeg2img.load(source):
            if recording.events is None:
                raise ValueError(f"{recording.name} has no annotations to score with.")
            found[record_key(Path(f"{recording.name}.edf"))] = Annotations(
                list(recording.events), recording.duration
            )
    return found
