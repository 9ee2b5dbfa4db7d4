"""Commands that use a model file: predict and explain."""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import eeg2img
from eeg2img.cli import _options as o
from eeg2img.cli._batch import Batch

if TYPE_CHECKING:
    import pandas as pd

    from eeg2img import Detector, Recording, Windows


def predict(
    model: o.ModelFile, source: o.Source, workers: o.Workers, overlap: o.Overlap = 0.0
) -> None:
    """Print each window's probabilities as CSV."""
    import pandas as pd

    from eeg2img._files import to_csv

    batch = Batch()
    dataset = source.load(batch)
    detector = eeg2img.Detector.load(model)
    with workers.start():
        found = dict(batch.apply(partial(_predict, overlap=overlap), detector, model, dataset))
    if found:
        tables, seen = zip(*(found[number] for number in sorted(found)), strict=True)
        table, n_seen = pd.concat(tables), sum(seen)
        if n_seen:
            warnings.warn(
                f"{n_seen} of {len(table)} windows come from records that the model was trained on.",
                stacklevel=1,
            )
        unknown = [name for name in ("subject", "label") if (table[name] == "").all()]
        sys.stdout.write(to_csv(table.drop(columns=unknown)))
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
            help="exact (the default), gradcam, gradcam++, layercam, scorecam, smoothgrad or occlusion.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        Option(metavar="CLASS", help="The class to explain; by default the predicted one."),
    ] = None,
    layer: Annotated[str | None, Option(metavar="NAME", help="The layer of a CAM method.")] = None,
    kind: Annotated[str, Option("--format", metavar="FORMAT", help="png, pdf or svg.")] = "png",
) -> None:
    """Draw why the model decides as it does."""
    from eeg2img._files import safe_filename
    from eeg2img.report import plot_graph, plot_verdicts
    from eeg2img.report._canvas import FORMATS, save_figure
    from transfer._checks import check_option

    check_option("format", kind, FORMATS)
    o.check_writable(out)
    dataset = source.load()
    detector = eeg2img.Detector.load(model)
    windows = detector.windows(dataset)
    if pick:
        reasons = {_find(windows, name): "" for name in pick}
    else:
        unseen = ~detector.was_trained_on(windows)
        windows = windows[unseen] if unseen.any() else windows
        reasons = eeg2img.explain.telling_windows(detector.predict_table(windows))
    explanation = detector.explain(windows[list(reasons)], method, target=target, layer=layer)
    for number, (row, reason) in enumerate(reasons.items()):
        name = safe_filename(f"{number + 1}_{reason} {windows.records[row]}".replace("_ ", "_"))
        print(save_figure(explanation.plot(index=number), out / f"{name}.{kind}"))
        if detector.recipe.model == "dual-view":
            print(save_figure(plot_graph(explanation, number), out / f"{name}_graph.{kind}"))
    panel = plot_verdicts(
        detector, windows, dict(list(reasons.items())[:12]), method=method, layer=layer
    )
    print(save_figure(panel, out / f"verdicts.{kind}"))


def _predict(
    detector: "Detector", recording: "Recording", overlap: float
) -> tuple["pd.DataFrame", int]:
    """The table, and how many of its windows were trained on."""
    windows = detector.windows(recording, overlap)
    return detector.predict_table(windows), int(detector.was_trained_on(windows).sum())


def _find(windows: "Windows", name: str) -> int:
    """The window of a record that holds a given second."""
    record, at, moment = name.rpartition("@") if name not in windows.records else (name, "", "")
    record, second = (record, moment.removesuffix("s")) if at else (name, "0")
    if record not in windows.records:
        raise ValueError(
            f"There is no record {record!r}; they have names such as {windows.records[0]}."
        )
    if not second.replace(".", "", 1).isdigit():
        raise ValueError(f"--pick takes RECORD or RECORD@SECONDS, not {name!r}.")
    delay = float(second) - windows.onsets
    found = (windows.records == record) & (delay >= 0) & (delay < windows.shape[2] / windows.sfreq)
    if not found.any():
        raise ValueError(f"No window of {record} holds second {second}.")
    return int(found.argmax())
