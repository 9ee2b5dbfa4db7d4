"""Commands for continuous EEG: detect and score."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import eeg2img
from eeg2img.cli import _options as o

_REPLACES = "Replaces the value chosen on training data."
_Seconds = Annotated[float | None, Option(metavar="SECONDS", help=_REPLACES)]


def detect(
    model: o.ModelFile,
    source: o.Source,
    workers: o.Workers,
    out: o.Out = Path("eeg2img-events"),
    overlap: o.Overlap = 0.0,
    threshold: Annotated[float | None, Option(help=_REPLACES)] = None,
    smoothing: _Seconds = None,
    merge_gap: _Seconds = None,
    min_duration: _Seconds = None,
    explained: Annotated[int, Option(min=0, help="The most events that the report explains.")] = 30,
    bids: Annotated[
        bool,
        Option(
            "--bids", help="Write the events in the folder tree of DATA, as SzCORE's scorer wants."
        ),
    ] = False,
    quiet: Annotated[
        tuple[float, float] | None,
        Option(metavar="START END", help="Seconds of quiet EEG to take the baseline from."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the content of detection.json.")] = False,
) -> None:
    """Find seizures: an events.tsv and probabilities for each recording, and a report to review them in."""
    from eeg2img._utils import noted
    from eeg2img.report import SUMMARY, detect_all

    o.reserve(out)
    batch, notes = o.Batch(), list[str]()
    with noted(notes):
        dataset = source.load(batch)
    detector = eeg2img.Detector.load(model)
    seconds = {"smoothing": smoothing, "merge_gap": merge_gap, "min_duration": min_duration}
    settings = o.overrides(
        None, threshold=threshold, overlap=overlap, explained=explained, quiet=quiet, **seconds
    )
    settings["tree"] = source.data if bids else None
    with workers.start(), redirect_stdout(sys.stderr if as_json else sys.stdout):
        detections = detect_all(
            detector,
            dataset,
            out,
            on_error=batch.fail,
            failures=batch.failures,
            notes=notes,
            **settings,
        )
    if as_json:
        print((out / SUMMARY).read_text(encoding="utf-8"), end="")
    else:
        lines = [f"{path}: {events.summary()}" for path, events in detections.items()]
        print(*lines, f"Report: {out / 'report.html'}", sep="\n")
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
    seizure_label: o.SeizureLabels = None,
) -> None:
    """Score detected events: per second, per event, and onset delay."""
    from eeg2img._utils import counted, to_json
    from eeg2img.events import describe_events

    scores = eeg2img.detection.score_files(
        reference, hypothesis, duration, tolerance, seizure_label or ()
    )
    if as_json:
        print(to_json(scores), end="")
    else:
        print(f"{counted(scores['recordings'], 'recording')}, {scores['seconds']:,.0f} s")
        print(describe_events(scores))
