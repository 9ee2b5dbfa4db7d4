"""Commands that use a model file: predict and explain."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import eeg2img
from eeg2img.cli import _options as o


def predict(
    model: o.ModelFile, source: o.Source, workers: o.Workers, overlap: o.Overlap = 0.0
) -> None:
    """Print each window's probabilities as CSV."""
    from eeg2img._utils import to_csv
    from eeg2img.report import predict_all

    batch = o.Batch()
    dataset = source.load(batch)
    with workers.start():
        table = predict_all(eeg2img.Detector.load(model), dataset, overlap, batch.fail)
    sys.stdout.write(to_csv(table) if len(table) else "")
    batch.finish()


def explain(
    model: o.ModelFile,
    source: o.Source,
    out: o.Out = Path("eeg2img-figures"),
    pick: Annotated[
        list[str] | None,
        Option(
            metavar="RECORD[@SECONDS]",
            help="A window to explain, such as S001@6; may be repeated. "
            "By default typical, borderline and misclassified ones.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Such as gradcam, exact or occlusion; an unknown name lists them all.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        Option(metavar="CLASS", help="The class to explain; by default the predicted one."),
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="The layer or block of a CAM method.")
    ] = None,
    shifts: Annotated[
        int | None, Option(help="Average over so many shifted copies; 1 is a single pass.")
    ] = None,
    kind: Annotated[str, Option("--format", metavar="FORMAT", help="png, pdf or svg.")] = "png",
) -> None:
    """Draw why the model decides as it does."""
    from eeg2img.report import write_explanations

    o.reserve(out)
    dataset, detector = source.load(), eeg2img.Detector.load(model)
    paths = write_explanations(
        detector,
        dataset,
        out,
        pick,
        method=method,
        target=target,
        layer=layer,
        shifts=shifts,
        kind=kind,
    )
    print(*paths, sep="\n")
