"""Commands that train: demo, train and evaluate, and the recipes that they take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eeg2img
from eeg2img.cli import _options as o

if TYPE_CHECKING:
    from eeg2img import Result
    from eeg2img._utils import OutFolder


def demo(out: o.Out = Path("eeg2img-demo")) -> None:
    """Run a small study on real EEG: EfficientNetV2, frozen and fine-tuned, with Grad-CAM."""
    from eeg2img.cli._demo import SAVED_VARIANT, run_demo

    folders = [o.out_folder(out, kind) for kind in ("evaluation", "comparison")]
    study = run_demo()
    print(f"\n{study}\n", flush=True)
    for folder in folders:
        folder.clear()
    result = study.results[SAVED_VARIANT]
    result.save(out, report=False)
    model = result.detector().save(out / "model.eeg2img")
    study.save(out)
    print(f"Tables, figures and methods: {out / 'report.html'}")
    print(f"The first fold's model of {SAVED_VARIANT}: {model}")
    print("To find seizures in a recording of your own: eeg2img detect pretrained FILE.edf")


def train(
    source: o.Sources,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    out: o.Out = Path("eeg2img-model"),
    split: o.Split = None,
    folds: Annotated[int, Option(help="One part in so many is held out.")] = 5,
    seed: o.Seed = 0,
    everything: Annotated[
        bool, Option("--all", help="Fit on all the data; nothing is left to score on.")
    ] = False,
) -> None:
    """Train one model, and score it on held-out records."""
    folder, dataset = o.out_folder(out, "evaluation"), source.load()
    recipe = flags.resolve(dataset)
    o.announce([recipe.name], dataset)
    windows = cutting.cut(dataset, recipe)
    if not everything:
        return _save(eeg2img.holdout(recipe, windows, split, folds, seed), folder)
    detector = eeg2img.Detector(recipe, seed=seed).fit(windows)
    print(f"Model: {detector.save(folder.clear() / 'model.eeg2img')}")
    print("It was fitted on everything, so it has no score: 'eeg2img evaluate' gives one.")


def evaluate(
    source: o.Sources,
    flags: o.RecipeFlags,
    cutting: o.Cutting,
    workers: o.Workers,
    out: o.Out = Path("eeg2img-evaluation"),
    split: o.Split = None,
    within: o.Within = None,
    folds: o.Folds = 5,
    seed: o.Seed = 0,
    report: o.Report = True,
    robustness: Annotated[
        bool, Option("--robustness", help="Also score it under noise, other gains and mains hum.")
    ] = False,
    embedding: Annotated[
        bool, Option("--embedding", help="Also draw the network's features, and some feature maps.")
    ] = False,
) -> None:
    """Cross-validate a recipe and report; after a kill the same command resumes."""
    folder, dataset = o.out_folder(out, "evaluation"), source.load()
    recipe = flags.resolve(dataset)
    o.announce([recipe.name], dataset)
    if embedding and recipe.model != "image":
        raise ValueError(f"--embedding needs an image recipe, which {recipe.name} is not.")
    windows = cutting.cut(dataset, recipe)
    with workers.start():
        result = eeg2img.evaluate(
            recipe, windows, split, folds, seed, within=within, checkpoint=out / "folds"
        )
    o.show_and_save(result, folder, report)
    if robustness:
        curve = result.robustness()
        print(f"\n{curve}\nTable and figure: {curve.save(out) / 'robustness.*'}")
    if embedding:
        from eeg2img._utils import OutFolder
        from eeg2img.report import labels_of, with_and_without_caption

        window = result.windows[(result.predictions["fold"] == 0).to_numpy()][-1]
        label = labels_of(result.windows, [recipe])
        maps = result.detector().plot_feature_maps(window)
        OutFolder(out, "embedding").write(
            with_and_without_caption(result.plot_embedding(), "embedding", label)
            | with_and_without_caption(maps, "feature-maps", label)
        )
        print(f"Figures: {out / 'embedding.*'} and {out / 'feature-maps.*'}")
    result.delete_checkpoints()


def recipes(
    name: Annotated[str | None, Argument(help="Print this recipe in full, as TOML.")] = None,
) -> None:
    """List the built-in recipes, or print one."""
    if name is not None:
        print(eeg2img.Recipe.load(name).to_toml(), end="")
        return
    from eeg2img.recipes import recipes_by_group

    width = max(map(len, eeg2img.list_recipes()))
    for heading, names in recipes_by_group().items():
        print(f"{heading}:")
        for known in names:
            print(f"  {known:{width}}  {eeg2img.Recipe.load(known).description}")


def _save(result: "Result", folder: "OutFolder") -> None:
    detector, out = result.detector(), folder.clear()
    model = detector.save(out / "model.eeg2img")
    if result.recipe.model == "image":
        print(detector.summary().to_string(index=False), end="\n\n")
    print(result, flush=True)
    result.save(out)
    print(f"Model:  {model}\nReport: {out / 'report.html'}")
