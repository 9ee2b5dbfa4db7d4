"""Commands that answer a reviewer: controls, learning-curve, tune and validate."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import eeg2img
from eeg2img.cli import _options as o


def controls(
    source: o.Sources,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    workers: o.Workers,
    out: o.Out = Path("eeg2img-controls"),
    split: o.Split = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
    report: o.Report = True,
) -> None:
    """Set a recipe beside random weights, no network, and hand-made features."""
    folder, (recipe, windows) = o.out_folder(out, "comparison"), _prepared(source, flags, cutting)
    with workers.start():
        study = eeg2img.controls(
            recipe, windows, split=split, folds=folds, seed=seed, checkpoint=out / "folds"
        )
    print(study, flush=True)
    study.save(folder.clear(), report=report)
    print(f"Tables, figures and methods: {out / 'report.html' if report else out}")


def learning_curve(
    source: o.Sources,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    workers: o.Workers,
    records: Annotated[
        list[int] | None,
        Option(
            metavar="N", help="Training records of each class; repeat it. By default 2, 5 and 20."
        ),
    ] = None,
    repeats: Annotated[int, Option(help="How often the records are drawn anew.")] = 3,
    out: o.Out = Path("eeg2img-learning-curve"),
    split: o.Split = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
) -> None:
    """Accuracy against the number of training records, with pretrained and with random weights."""
    folder, (recipe, windows) = (
        o.out_folder(out, "learning-curve"),
        _prepared(source, flags, cutting),
    )
    with workers.start():
        curve = eeg2img.learning_curve(
            recipe, windows, records, repeats=repeats, split=split, folds=folds, seed=seed
        )
    print(f"{curve}\nTable and figure: {curve.save(folder.clear())}")


def tune(
    source: o.Sources,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    workers: o.Workers,
    grid: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES", help="Values to try, such as encoder.q=1,2,3; may be repeated."
        ),
    ],
    out: o.Out = Path("eeg2img-tuning"),
    split: o.Split = None,
    folds: o.Folds = 5,
    inner: Annotated[int, Option(help="Number of inner folds.")] = 3,
    seed: o.Seed = 0,
    report: o.Report = True,
) -> None:
    """Tune settings by nested cross-validation, so that the score owes nothing to the choice."""
    values = {key: _values(given) for key, given in o.overrides(grid).items()}
    folder, (recipe, windows) = o.out_folder(out, "evaluation"), _prepared(source, flags, cutting)
    with workers.start():
        result = eeg2img.tune(
            recipe,
            windows,
            values,
            split=split,
            folds=folds,
            inner=inner,
            seed=seed,
            checkpoint=out / "folds",
        )
    o.show_and_save(result, folder, report)
    result.delete_checkpoints()


def validate(
    model: o.ModelFile,
    source: o.Sources,
    renamed: Annotated[
        list[str] | None,
        Option("--as", metavar="DATA=MODEL", help="The model's name for a class; may be repeated."),
    ] = None,
    out: o.Out = Path("eeg2img-validation"),
    report: o.Report = True,
) -> None:
    """Score a trained model on labelled EEG that it has not seen."""
    folder, detector = o.out_folder(out, "evaluation"), eeg2img.Detector.load(model)
    if detector.path and detector.path.parent.resolve() == out.resolve():
        raise ValueError(f"{out} holds the model and its own scores: choose another --out.")
    classes = {name: other for name, _, other in (pair.partition("=") for pair in renamed or ())}
    o.show_and_save(detector.evaluate(source.load(), classes), folder, report)


def _prepared(
    source: o.Source, flags: o.RecipeFlags, cutting: o.Cutting
) -> tuple["eeg2img.Recipe", "eeg2img.Windows"]:
    dataset = source.load()
    recipe = flags.resolve(dataset, usual="transfer")
    o.announce([recipe.name], dataset)
    return recipe, cutting.cut(dataset, recipe)


def _values(given: Any) -> list[Any]:
    """A TOML list, one value, or several with commas between them."""
    if not isinstance(given, str):
        return given if isinstance(given, list) else [given]
    return [o.overrides([f"value={text.strip()}"])["value"] for text in given.split(",")]
