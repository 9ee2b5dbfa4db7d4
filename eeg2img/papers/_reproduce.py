"""Runs a paper's experiments under its own protocol, and again with nothing leaked."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eeg2img._utils import counted
from eeg2img.data import Windows
from eeg2img.data.sets import is_tusz
from eeg2img.evaluation import finish
from eeg2img.papers._papers import PAPERS, Experiment, Paper
from eeg2img.papers._protocols import Data, patients_data, public_data
from eeg2img.papers._reproduction import Reproduction
from eeg2img.papers._trial import Trial
from eeg2img.recipe import Recipe
from transfer._utils import check_option, say

_SHORT_EPOCHS = 2
_FALLBACK_EPOCHS = {"cnn1d": 40, "dual-view": 8}  # for what the reduced budget has only on request
_ON_OTHER_DATA = "detection-12s"


def reproduce(
    name: str,
    budget: str = "reduced",
    only: Sequence[str] | None = None,
    *,
    data: str | Path | None = None,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Reproduction:
    """A paper's figures, beside ours under its protocol and ours by record, in percent.

    Parameters
    ----------
    name : {"luo", "xu", "zhao", "wang"}
    budget : {"reduced", "short", "full"}
        The full one is the paper's, and wants a GPU. The short one trains a few experiments for two
        epochs, only to show the report. ``reductions`` lists what was cut.
    only : list of str, optional
        The experiments to run, by the names in the table; an unknown name lists them all.
    data : path, optional
        For Wang et al. only: your copy of TUSZ (see :func:`eeg2img.datasets.tusz_clips`), or any
        other labelled corpus, on which the ablations are cross-validated by patient.
    seed, checkpoint, **overrides
        As for :func:`evaluate`. ``changes`` lists where these depart from the paper, and ``paper``
        is then NaN unless the paper has that very run. Where ImageNet weights cannot be downloaded
        for Xu's networks, whose pretraining the paper does not state, random ones are used, and
        ``model`` says so.

    Returns
    -------
    Reproduction
        A pandas table, which also has the ``results`` and can ``save`` the paper's tables and figures.
        A task of Zhao et al. with several classes has two rows: the mean of the one-against-rest
        accuracies, which they report, and the share of windows that are right.
    """
    check_option("paper", name, PAPERS)
    check_option("budget", budget, ("reduced", "short", "full"))
    if (name == "wang") != (data is not None):
        raise ValueError(
            "wang needs the folder of your copy of TUSZ, or of other labelled EEG, and the other "
            "papers take none."
        )
    folder = None if data is None else Path(data).expanduser()
    is_papers_data = folder is None or is_tusz(folder)
    paper = PAPERS[name] if is_papers_data else _for_other_data(PAPERS[name])
    trials, loaded = [], dict[tuple[str, str], Data]()
    for experiment in _chosen(paper, budget, only):
        full = Recipe.load(experiment.recipe, **experiment.full)
        recipe = Recipe.load(
            full, **{**_cuts(experiment, budget), **_applicable(overrides, full, paper)}
        )
        key = (experiment.data, str(recipe.window))
        if key not in loaded:
            loaded[key] = (
                patients_data(paper, experiment, recipe, folder, seed)
                if folder
                else public_data(
                    paper, experiment, recipe, paper.tested if budget == "full" else 1, seed
                )
            )
        recipe = _with_weights_at_hand(paper, experiment, recipe, loaded[key].windows, seed)
        trials.append(
            Trial(paper, experiment, recipe, loaded[key].runs(paper, recipe, seed), is_papers_data)
        )
    say(f"{counted(len(trials), 'experiment')} at the {budget} budget.")
    folds = [fold for trial in trials for run in trial.runs.values() for fold in run.folds]
    finish(folds, checkpoint, keep_detectors=name == "xu")  # whose figures explain
    return Reproduction.of(name, trials, budget, seed)


def _for_other_data(paper: Paper) -> Paper:
    """Seizure types and clips of two lengths belong to TUSZ, which leaves the ablations of detection."""

    def renamed(name: str) -> str:
        return name.replace(_ON_OTHER_DATA, "detection")

    experiments = tuple(
        replace(experiment, name=renamed(experiment.name), reduced={})
        for experiment in paper.experiments
        if experiment.name.startswith(_ON_OTHER_DATA)
    )
    protocol = f"{paper.parts} folds, with a tenth of the training patients choosing the epoch"
    return replace(
        paper, experiments=experiments, short=tuple(map(renamed, paper.short)), protocol=protocol
    )


def _chosen(paper: Paper, budget: str, only: Sequence[str] | None) -> list[Experiment]:
    by_name = {experiment.name: experiment for experiment in paper.experiments}
    names = [only] if isinstance(only, str) else only or (paper.short if budget == "short" else ())
    for name in names:
        check_option("experiment", name, by_name)
    usual = [
        experiment
        for experiment in paper.experiments
        if budget == "full" or experiment.reduced is not None
    ]
    return [by_name[name] for name in dict.fromkeys(names)] or usual


def _cuts(experiment: Experiment, budget: str) -> Mapping[str, Any]:
    if budget == "full":
        return {}
    cuts = experiment.reduced
    if cuts is None:
        cuts = {"epochs": _FALLBACK_EPOCHS[experiment.recipe]}
    return {**cuts, "epochs": _SHORT_EPOCHS} if budget == "short" else cuts


def _applicable(overrides: dict[str, Any], recipe: Recipe, paper: Paper) -> dict[str, Any]:
    """Leave out what only the paper's other models have, such as weights for its LSTM."""
    recipes = {experiment.recipe for experiment in paper.experiments}
    others = {key for name in recipes for key in Recipe.load(name).settings}
    return {
        key: value
        for key, value in overrides.items()
        if key in recipe.settings or key not in others
    }


def _with_weights_at_hand(
    paper: Paper, experiment: Experiment, recipe: Recipe, windows: Windows, seed: int
) -> Recipe:
    """Fails before any training, unless the paper leaves it open whether there are weights."""
    recipe.check()
    try:
        recipe.new_model(windows.sfreq, seed).try_out(windows)
    except ConnectionError as error:
        if "weights" not in paper.unstated or "ImageNet" not in str(error):
            raise
        warnings.warn(f"{experiment.name} starts from random weights. {error}", stacklevel=3)
        return Recipe.load(recipe, weights=None)
    return recipe
