"""Commands that train: demo, train and evaluate, and the recipes that they take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eeg2img
from eeg2img.cli import _options as o

if TYPE_CHECKING:
    from eeg2img import Recipe, Windows


def demo(out: o.Out = Path("eeg2img-demo")) -> None:
    """Fine-tune, score and explain a detector, with no network."""
    o.check_writable(out)
    try:
        dataset = eeg2img.datasets.bonn("D-E", download=False)
        print("Using the real Bonn recordings on this machine: set D against set E (seizures).")
    except FileNotFoundError:
        dataset = eeg2img.datasets.simulated()
        print("Using SIMULATED EEG, because the Bonn recordings are not on this machine.")
    _train(eeg2img.Recipe.load("finetune", epochs=3), dataset.windows(1024), None, 5, 0, out)
    print("To cross-validate on Bonn, which is downloaded if need be: eeg2img evaluate bonn:D-E")


def train(
    source: o.Source,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    out: o.Out = Path("eeg2img-model"),
    split: o.Split = None,
    folds: Annotated[int, Option(help="One part in so many is held out.")] = 5,
    seed: o.Seed = 0,
) -> None:
    """Train one model, and score it on held-out records."""
    o.check_writable(out)
    dataset = source.load()
    recipe = flags.resolve(dataset)
    _train(recipe, cutting.cut(dataset, recipe.window), split, folds, seed, out)


def evaluate(
    source: o.Source,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    workers: o.Workers,
    out: o.Out = Path("eeg2img-evaluation"),
    split: o.Split = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
    report: Annotated[bool, Option(help="Whether to write report.html.")] = True,
) -> None:
    """Cross-validate a recipe and report; after a kill the same command resumes."""
    o.check_writable(out)
    dataset = source.load()
    recipe = flags.resolve(dataset)
    windows = cutting.cut(dataset, recipe.window)
    with workers.start():
        result = eeg2img.evaluate(recipe, windows, split, folds, seed, checkpoint=out / "folds")
    print(result, flush=True)
    result.save(out, report)
    result.delete_checkpoints()
    print(f"Report: {out / 'report.html'}" if report else f"Scores: {out / 'metrics.json'}")


def recipes(
    name: Annotated[str | None, Argument(help="Print this recipe in full, as TOML.")] = None,
) -> None:
    """List the built-in recipes, or print one."""
    if name is not None:
        print(eeg2img.Recipe.load(name).to_toml(), end="")
        return
    names = eeg2img.list_recipes()
    for known in names:
        print(f"{known:{max(map(len, names))}}  {eeg2img.Recipe.load(known).description}")


def _train(
    recipe: "Recipe", windows: "Windows", split: str | None, folds: int, seed: int, out: Path
) -> None:
    result = eeg2img.holdout(recipe, windows, split, folds, seed)
    detector = result.detector()
    model = detector.save(out / "model.eeg2img")
    if recipe.model == "image":
        print(detector.summary().to_string(index=False), end="\n\n")
    print(result, flush=True)
    result.save(out)
    print(f"Model:  {model}\nReport: {out / 'report.html'}")
