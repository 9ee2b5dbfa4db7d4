"""An experiment's windows, and the ways to divide them: the paper's, and an honest one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeg2img.data import Windows, require_labels
from eeg2img.data.sets import is_tusz, load, tusz_clips
from eeg2img.detector import Detector
from eeg2img.evaluation import Fold, Folds, Result, folds_of, make_folds, with_controls
from eeg2img.papers._papers import Experiment, Paper
from eeg2img.recipe import Recipe

PAPER_PROTOCOL, BY_RECORD, BY_PATIENT = "paper_protocol", "by_record", "by_patient"


class Run(NamedTuple):
    """The folds of one experiment under one protocol."""

    division: Folds
    folds: list[Fold]

    def result(self) -> Result:
        return with_controls(self.division, self.folds, no_network=False)


class Data(NamedTuple):
    windows: Windows
    divisions: dict[str, Folds]  # by protocol
    n_tested: int

    def runs(self, paper: Paper, recipe: Recipe, seed: int) -> dict[str, Run]:
        windows = recipe.prepare(self.windows)
        runs = {
            protocol: Run(division, folds_of(recipe, windows, division, range(self.n_tested), seed))
            for protocol, division in self.divisions.items()
        }
        if paper.picks_epoch_on_test and recipe.settings["trainable"] != "head":
            unstopped = Recipe.load(recipe, patience=recipe.settings["epochs"])
            folds = runs[PAPER_PROTOCOL].folds
            folds[:] = [
                _EpochOnTest(unstopped, windows, fold.groups, fold.test, seed) for fold in folds
            ]
        return runs


def public_data(
    paper: Paper, experiment: Experiment, recipe: Recipe, n_tested: int, seed: int
) -> Data:
    windows = recipe.cut(load(experiment.data))
    if paper.balances_classes:
        windows = _balanced(windows, seed)
    splits = {PAPER_PROTOCOL: "window", BY_RECORD: "record"}
    divisions = {
        name: make_folds(windows, split, paper.parts, seed) for name, split in splits.items()
    }
    return Data(windows, divisions, n_tested)


def patients_data(
    paper: Paper, experiment: Experiment, recipe: Recipe, folder: Path, seed: int
) -> Data:
    """TUSZ has its official test set; any other corpus is cross-validated by patient."""
    if not is_tusz(folder):
        windows = recipe.cut(load(folder))
        return Data(
            windows, {BY_PATIENT: make_folds(windows, "subject", paper.parts, seed)}, paper.parts
        )
    if not str(recipe.window).endswith("s"):
        raise ValueError(
            f"Give the clips of TUSZ in seconds, as in window='12s'; not {recipe.window!r}."
        )
    task, seconds = experiment.data.removeprefix("tusz:"), float(str(recipe.window)[:-1])
    windows, test = tusz_clips(folder, task, seconds)
    if test.all() or not test.any():
        raise ValueError(
            f"{experiment.name} finds no clips in the training set or in the test set."
        )
    patients = np.unique(windows.subjects, return_inverse=True)[1]
    return Data(windows, {BY_PATIENT: Folds("subject", patients, np.where(test, 0, 1), [])}, 1)


def _balanced(windows: Windows, seed: int) -> Windows:
    y = require_labels(windows)
    seizures = np.flatnonzero(y == y.max())
    others = np.random.default_rng(seed).choice(
        np.flatnonzero(y != y.max()), len(seizures), replace=False
    )
    return windows[np.sort(np.concatenate([seizures, others]))]


class _EpochOnTest(Fold):
    """Deliberately leaky, as published: the epoch that is most accurate on the test windows is kept."""

    facts: Mapping[str, Any] = {"validated_on_test": True}

    def train(self) -> Detector:
        from transfer._utils import keras

        keep_best = keras.callbacks.EarlyStopping(
            "val_accuracy",
            patience=self.recipe.settings["epochs"],
            mode="max",
            restore_best_weights=True,
        )
        detector = Detector(self.recipe, seed=self.seed)
        return detector.fit(self.windows, self.groups, validation=self.test, callbacks=[keep_best])
