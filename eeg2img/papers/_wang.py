"""The experiments of Wang et al. on TUSZ. Their protocol keeps patients apart, so there is only one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.datasets import tusz_clips
from eeg2img.recipes import Recipe
from eeg2img.scoring import Folds, run_folds
from transfer.support import check_option, progress

CITATION = "Wang, Cheng, Song and Zhang: DV-SeizureNet"
PROTOCOL = "the official test set, with a tenth of the training patients choosing the epoch"

# Each experiment's task, seconds, and accuracy in the paper's Tables 3 and 4.
_EXPERIMENTS = {
    "detection-12s": ("detection", 12, 91.4),
    "type-12s": ("type", 12, 82.8),
    "detection-60s": ("detection", 60, 90.2),
    "type-60s": ("type", 60, 81.7),
}
_REDUCED_EPOCHS = 8


def reproduce_wang(
    data: str | Path,
    budget: str,
    only: Sequence[str] | None,
    seed: int,
    checkpoint: str | Path | None,
    overrides: dict[str, Any],
) -> pd.DataFrame:
    for wanted in only or ():
        check_option("experiment", wanted, _EXPERIMENTS)
    rows = []
    for name in progress(list(only or _EXPERIMENTS), "Experiments", unit="experiment"):
        task, seconds, published = _EXPERIMENTS[name]
        cuts = {"epochs": _REDUCED_EPOCHS, **({"background": 1} if task == "detection" else {})}
        cuts = cuts if budget == "reduced" else {}
        recipe = Recipe.load("dual-view", **{"validation": 0.1, **cuts, **overrides})
        windows, test = tusz_clips(data, task, seconds)
        if test.all() or not test.any():
            raise ValueError(f"{name} finds no clips in the training set or in the test set.")
        patients = np.unique(windows.subjects, return_inverse=True)[1]
        division = Folds("subject", patients, np.where(test, 0, 1), [])
        result = run_folds(recipe, windows, division, [0], seed, checkpoint)
        metrics = result.metrics
        scored = [metrics] if task == "detection" else metrics["per_class"].values()
        means = pd.DataFrame(scored)[["sensitivity", "precision", "f1", "auc"]].astype(float).mean()
        ours = [metrics["accuracy"], *result.interval()]
        rows.append(
            {
                "experiment": name,
                "paper": published,
                **(100 * pd.Series(ours, ["by_patient", "low", "high"])),
                **(100 * means),
                "data": windows.source,
                "model": recipe.caption,
                "reductions": ", ".join(f"{key} {recipe.to_dict()[key]}" for key in cuts),
            }
        )
    return pd.DataFrame(rows)
