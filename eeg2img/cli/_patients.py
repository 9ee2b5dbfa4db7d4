"""Commands for a new patient: review and adapt."""

from pathlib import Path
from typing import Annotated

from typer import Option

import eeg2img
from eeg2img.cli import _options as o


def review(
    model: o.ModelFile,
    source: o.Source,
    out: o.Out = Path("eeg2img-review"),
    count: Annotated[int, Option(help="How many windows to pick.")] = 20,
) -> None:
    """Pick the windows most worth labelling: uncertain, and unlike one another."""
    folder, dataset = o.out_folder(out, "review"), source.load()
    sheet = eeg2img.rank_for_review(eeg2img.Detector.load(model), dataset, count).save(
        folder.clear()
    )
    print(
        f"Label them in {sheet.with_suffix('.html')} and export, or fill in the label column of {sheet}."
    )
    print(f"Then: eeg2img adapt {model} {source.data} --labels {sheet}")


def adapt(
    model: o.ModelFile,
    source: o.Source,
    out: o.Out = Path("eeg2img-adapted"),
    labels: Annotated[
        str | None,
        Option(
            metavar="FROM",
            help="annotations, for those of DATA, or what a review page exported: "
            "events.tsv, a folder of them, or review.csv. "
            "Without this, features are aligned and no label is used.",
        ),
    ] = None,
    epochs: Annotated[int, Option(help="For recipes that train in epochs.")] = 3,
) -> None:
    """Adapt a model to a new patient, with or without labels."""
    folder, target = o.out_folder(out, "evaluation"), out / "model.eeg2img"
    if target.resolve() == model.resolve():
        raise ValueError(f"This would overwrite {model}: choose another --out.")
    dataset = source.load()
    detector = eeg2img.Detector.load(model)
    if labels is None:
        adapted = detector.align_to(dataset)
    elif labels == "annotations":
        adapted = detector.fine_tune(dataset, epochs)
    else:
        adapted = detector.fine_tune(eeg2img.read_review(labels, detector, dataset), epochs)
    folder.clear()
    print(f"{repr(adapted)[1:-1]}\nModel: {adapted.save(target)}")
