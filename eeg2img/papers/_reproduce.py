"""Runs a paper's experiments under its own protocol, and again by record."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.datasets import load
from eeg2img.detector import Detector
from eeg2img.papers._papers import PAPERS, Experiment, Paper
from eeg2img.papers._wang import CITATION, PROTOCOL, reproduce_wang
from eeg2img.recipes import Recipe
from eeg2img.scoring import Fold, finish, make_folds, run_folds
from eeg2img.windows import Windows, require_labels
from transfer.support import check_option, progress

_FALLBACK_EPOCHS = 40  # for a task that the reduced budget leaves out, but that is asked for


def reproduce(
    name: str,
    budget: str = "reduced",
    only: Sequence[str] | None = None,
    *,
    data: str | Path | None = None,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """A paper's figures, beside ours under its protocol and ours by record, in percent.

    Parameters
    ----------
    name : {"luo", "xu", "zhao", "wang"}
    budget : {"reduced", "full"}
        The full one is the paper's, and wants a GPU. ``reductions`` lists what the other cuts.
    only : list of str, optional
        The experiments to run, by the names in the table; all of Zhao's 20 tasks can be named.
    data : path, optional
        For Wang et al. only: your copy of TUSZ; see :func:`eeg2img.datasets.tusz_clips`.
    seed, checkpoint, **overrides
        As for :func:`evaluate`. Where ImageNet weights cannot be downloaded for Xu's networks,
        whose pretraining the paper does not state, random ones are used, and ``model`` says so.

    Returns
    -------
    DataFrame
        A task with several classes has two rows: the mean of the one-against-rest accuracies,
        which Zhao et al. report, and the share of windows that are right.
    """
    check_option("paper", name, [*PAPERS, "wang"])
    check_option("budget", budget, ("reduced", "full"))
    if (name == "wang") != (data is not None):
        raise ValueError(
            "wang needs the folder of your copy of TUSZ, and the other papers take none."
        )
    if data is not None:
        return reproduce_wang(data, budget, only, seed, checkpoint, overrides)
    paper = PAPERS[name]
    by_name = {experiment.name: experiment for experiment in paper.experiments}
    for wanted in only or ():
        check_option("experiment", wanted, by_name)
    chosen = only or [
        key for key, found in by_name.items() if budget == "full" or found.reduced is not None
    ]

    rows = []
    for experiment in progress([by_name[key] for key in chosen], "Experiments", unit="experiment"):
        full = Recipe.load(experiment.recipe, **experiment.full)
        cuts = {} if budget == "full" else experiment.reduced or {"epochs": _FALLBACK_EPOCHS}
        recipe = Recipe.load(full, **{**cuts, **_applicable(overrides, full, paper)})
        tested = paper.tested if budget == "full" else 1
        try:
            found = _run(paper, experiment, recipe, tested, seed, checkpoint)
        except ConnectionError as error:
            if name != "xu" or "ImageNet" not in str(error):
                raise
            warnings.warn(f"{experiment.name} starts from RANDOM weights. {error}", stacklevel=2)
            recipe = Recipe.load(recipe, weights=None)
            found = _run(paper, experiment, recipe, tested, seed, checkpoint)
        reductions = [
            f"{key} {recipe.settings[key]} for {full.settings[key]}"
            for key in ("epochs", "size")
            if recipe.settings.get(key) != full.settings.get(key)
        ]
        reductions += [f"{tested} fold of {paper.tested}"] * (tested < paper.tested)
        notes = {"model": recipe.caption, "reductions": ", ".join(reductions)}
        rows += [{"experiment": experiment.name, **row, **notes} for row in found]
    return pd.DataFrame(rows)


def _applicable(overrides: dict[str, Any], recipe: Recipe, paper: Paper) -> dict[str, Any]:
    """Leave out what only the paper's other models have, such as weights for its LSTM."""
    others = {
        key for experiment in paper.experiments for key in Recipe.load(experiment.recipe).settings
    }
    return {
        key: value
        for key, value in overrides.items()
        if key in recipe.settings or key not in others
    }


def _run(
    paper: Paper,
    experiment: Experiment,
    recipe: Recipe,
    tested: int,
    seed: int,
    checkpoint: str | Path | None,
) -> list[dict[str, Any]]:
    windows = load(experiment.data).windows(int(recipe.window))
    if paper.balances_classes:
        windows = _balanced(windows, seed)
    by_window, by_record = (
        make_folds(windows, split, paper.parts, seed) for split in ("window", "record")
    )
    honest = run_folds(recipe, windows, by_record, range(tested), seed, checkpoint)
    if paper.picks_epoch_on_test:
        unstopped = Recipe.load(recipe, patience=recipe.settings["epochs"])
        fold = _TestAsValidation(unstopped, windows, by_window.groups, by_window.fold_of == 0, seed)
        finish([fold], checkpoint, keep_detectors=False)
        lenient = max(epoch["val_accuracy"] for epoch in fold.outcome.history)
    else:
        result = run_folds(recipe, windows, by_window, range(tested), seed, checkpoint)
        lenient = result.metrics["accuracy"]

    shares = [lenient, honest.metrics["accuracy"], *honest.interval()]
    ours = 100 * pd.Series(shares, ["paper_protocol", "by_record", "low", "high"])
    if len(windows.classes) == 2:
        return [{"measure": "accuracy", "paper": experiment.published, **ours}]
    # An error counts against two of the classes' one-against-rest accuracies.
    weight = 2 / len(windows.classes)
    share_right = experiment.published_share_right or 100 - (100 - experiment.published) / weight
    against_rest = {"paper": experiment.published, **(100 - weight * (100 - ours))}
    return [
        {"measure": "one against rest", **against_rest},
        {"measure": "share right", "paper": share_right, **ours},
    ]


def _balanced(windows: Windows, seed: int) -> Windows:
    y = require_labels(windows)
    seizures = np.flatnonzero(y == y.max())
    others = np.random.default_rng(seed).choice(
        np.flatnonzero(y != y.max()), len(seizures), replace=False
    )
    return windows[np.sort(np.concatenate([seizures, others]))]


class _TestAsValidation(Fold):
    """Deliberately leaky, as published: the test windows are scored after every epoch."""

    def train(self) -> Detector:
        detector = Detector(self.recipe, seed=self.seed)
        return detector.fit(self.windows, self.groups, validation=self.test)


def describe_protocol(name: str, budget: str, seed: int) -> str:
    """The lines that say what the columns of :func:`reproduce` mean."""
    if paper := PAPERS.get(name):
        columns = (
            f"paper_protocol: {paper.protocol}.\n"
            "by_record: whole records held out, with nothing chosen on them."
        )
    else:
        columns = f"by_patient: {PROTOCOL}. The paper's figures are for the real TUSZ."
    return (
        f"{paper.citation if paper else CITATION}. Accuracy in %, {budget} budget, seed {seed}.\n"
        f"{columns}\nlow, high: the 95% interval of that figure."
    )
