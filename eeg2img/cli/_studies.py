"""Commands that run several evaluations: compare, audit and reproduce."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import eeg2img
from eeg2img.cli import _options as o

_FOUR_ENCODERS = ("tqwt", "scalogram", "spectrogram", "waveform")
_Values = Annotated[
    list[str] | None, Option(metavar="VALUE", help="A value to try; repeat it for each.")
]


def compare(
    source: o.Source,
    cutting: o.Cutting,
    workers: o.Workers,
    recipe: Annotated[
        list[str] | None, Option(metavar="NAME", help="A recipe to try; repeat it for each.")
    ] = None,
    encoder: _Values = None,
    backbone: _Values = None,
    trainable: _Values = None,
    layout: _Values = None,
    keep: o.Keep = None,
    weights: Annotated[
        list[str] | None,
        Option(
            metavar="VALUE",
            help="BACKBONE=FILE for one network, or a value to try; may be repeated.",
        ),
    ] = None,
    out: o.Out = Path("eeg2img-comparison"),
    metric: Annotated[str, Option(metavar="NAME", help="The score to compare.")] = "accuracy",
    split: o.Split = None,
    within: o.Within = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
    seeds: Annotated[int, Option(help="How often to repeat it all, each time with new folds.")] = 1,
    epochs: o.Epochs = None,
    size: o.Size = None,
    settings: o.Settings = None,
    report: o.Report = True,
) -> None:
    """Compare encoders, backbones and frozen layers; the same command resumes.

    The recipe is transfer unless you name one, or standard for channels together.
    With nothing to vary, it compares four encoders.
    """
    from eeg2img.evaluation import METRICS
    from transfer._utils import check_option

    check_option("metric", metric, METRICS)
    folder = o.out_folder(out, "comparison")
    dataset = source.load()
    overrides = o.overrides(settings, epochs=epochs, size=size, keep=o.kept(keep))
    axes = {"encoder": encoder, "backbone": backbone, "trainable": trainable, "layout": layout}
    grid: dict[str, list[Any]] = {key: values for key, values in axes.items() if values}
    if weights:
        grid["weights"] = _weights_to_try(weights)
    if len(recipe or ()) < 2 and all(len(values) < 2 for values in grid.values()):
        grid = {"encoder": list(_FOUR_ENCODERS), **grid}
    recipe = recipe or ["standard" if "together" in (layout or ()) else "transfer"]
    if len(grid.get("weights", ())) == 1:
        (overrides["weights"],) = grid.pop("weights")
    with warnings.catch_warnings(action="ignore"):  # compare gives those that hold for the grid
        first = o.load_recipe(recipe[0], dataset, **overrides)
    o.announce(recipe, dataset)
    # Each recipe does its own preprocessing, on the same stretches of time.
    windows = cutting.cut(dataset, replace(first, preprocessing={}))
    overrides.pop("window", None)
    with workers.start():
        comparison = eeg2img.compare(
            recipe,
            windows,
            grid,
            split=split,
            within=within,
            folds=folds,
            seed=seed,
            seeds=seeds,
            checkpoint=out / "folds",
            **overrides,
        )
        print(comparison.describe(metric), flush=True)
        comparison.save(folder.clear(), metric, report)
    print(f"Tables, figures and methods: {out / 'report.html' if report else out}")


def _weights_to_try(values: list[str]) -> list[Any]:
    """Each plain value, after one table of all those written as BACKBONE=FILE."""
    pairs = [value.split("=", 1) for value in values if "=" in value and not Path(value).exists()]
    plain = [value for value in values if value.split("=", 1) not in pairs]
    if not pairs:
        return plain
    # The table stands for pretrained weights: these files, and ImageNet's for the other networks.
    return [dict(pairs), *(value for value in plain if value != "imagenet")]


def audit(
    source: o.Source,
    cutting: o.Cutting,
    workers: o.Workers,
    recipe: o.RecipeName = None,
    scores: Annotated[bool, Option(help="Whether to score the recipe under each split.")] = True,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for links.csv and splits.csv.")
    ] = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
    settings: o.Settings = None,
) -> None:
    """Find related records, and show what each split does to a score."""
    from eeg2img._utils import bracketed, to_csv

    folder, dataset = out and o.out_folder(out, "audit"), source.load()
    resolved = o.load_recipe(recipe, dataset, **o.overrides(settings))
    relations = eeg2img.audit(dataset)
    print(relations)
    if len(relations.links):
        print(
            relations.links.head(10).to_string(
                index=False, na_rep="", float_format="{:.2f}".format
            ),
            flush=True,
        )
    if folder:
        folder.clear()
        folder.write({"links.csv": to_csv(relations.links)})
    if not scores or len(dataset.classes) < 2:
        return
    windows = cutting.cut(dataset, resolved)
    with workers.start():
        table = eeg2img.evaluation.score_each_split(resolved, windows, folds, seed)
    print(f"\n{resolved.caption}. {folds} folds, seed {seed}; in % (95% interval):")
    for split, row in table.iterrows():
        line = f"accuracy {100 * row.accuracy:.2f} {bracketed(row.low, row.high)}, "
        line += f"AUC {100 * row.auc:.2f}, {row.groups:.0f} groups"
        print(f"{split:8} {row.note or line}")
    if folder:
        folder.write({"splits.csv": to_csv(table.reset_index())})


def reproduce(
    name: Annotated[str, Argument(metavar="PAPER", help="luo, xu, zhao or wang.")],
    workers: o.Workers,
    data: Annotated[
        Path | None, Argument(metavar="[DATA]", help="For wang: your copy of TUSZ, or other EEG.")
    ] = None,
    budget: Annotated[
        str,
        Option(
            metavar="NAME", help="reduced, for a laptop; short, to try it; or full, the paper's."
        ),
    ] = "reduced",
    only: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="An experiment to run, such as AB-CD-E; may be repeated."),
    ] = None,
    weights: o.Weights = None,
    epochs: o.Epochs = None,
    out: o.Out = Path("eeg2img-reproduction"),
    seed: o.Seed = 0,
    settings: o.Settings = None,
) -> None:
    """A paper's tables and figures, with ours beside them; the same command resumes."""
    from transfer._utils import check_option

    check_option("paper", name, ["luo", "xu", "zhao", "wang"])
    folder = o.out_folder(out, name)
    overrides = o.overrides(settings, weights=weights, epochs=epochs)
    with workers.start():
        table = eeg2img.papers.reproduce(
            name, budget, only, data=data, seed=seed, checkpoint=out / "folds", **overrides
        )
    print(table.explained(), flush=True)
    table.save(folder.clear())
    print(f"Table: {out / f'{name}.csv'}\nTables and figures: {out / f'{name}.html'}")
