"""What the report of an evaluation shows: some held-out windows, and how to run it again."""

import json
import shlex
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

import transfer
from eeg2img.data import Preprocessing, Windows
from eeg2img.detector import Detector
from eeg2img.evaluation import Folds, Result
from eeg2img.explain import Explanation, measure_faithfulness, telling_windows
from eeg2img.models import draws_together
from eeg2img.recipe import Recipe
from eeg2img.report.methods.data import overlaps_of

_CHECKED_SIGNALS = 8
_PIXELS_PROFILED, _SIGNALS_OCCLUDED, _FEWEST_OF_A_CLASS = 10_000_000, 60, 6
_WINDOWS_PROFILED = 100
_COST_OF_BANDS = (
    6  # where an image has no frequencies, it goes through the network once for each band
)


def examples_of(
    predictions: pd.DataFrame, tested: Windows, detector_of: Callable[[int], Detector]
) -> dict[str, Any]:
    """From the fold with the most errors, by the detector that did not train on it."""
    errors = (predictions["label"] != predictions["predicted"]).groupby(predictions["fold"]).sum()
    position = int(errors.to_numpy().argmax())
    in_fold = (predictions["fold"] == errors.index[position]).to_numpy()
    detector, windows = detector_of(position), tested[in_fold]
    telling = telling_windows(predictions[in_fold])
    typical = [row for row, why in telling.items() if why == "typical"][:3] or [0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        explained: dict[str, Any] = {"first": detector.explain(windows[typical[0]])}
        if detector.model_.encoders:
            places = np.linspace(
                0, len(windows) - 1, max(2, _CHECKED_SIGNALS // explained["first"].images.shape[1])
            )
            spread = np.argsort(windows.labels, kind="stable")[places.astype(int)]
            explained["checked"] = checked = detector.explain(windows[np.unique(spread)])
            explained["faithfulness"] = measure_faithfulness(
                detector.model_, checked, detector.seed
            )
    chosen = {"windows": windows, "telling": telling, "typical": typical}
    return {"fold": errors.index[position], "detector": detector, **chosen, **explained}


def profiled(result: Result) -> Explanation:
    """For class profiles: evenly spread held-out windows of each class, as many as take seconds."""
    recipe, windows = result._recipe_of(0), result.windows
    folds = [fold for fold in range(len(result.records)) if result._recipe_of(fold) == recipe]
    fold_of = result.predictions["fold"].to_numpy()
    count = _SIGNALS_OCCLUDED
    if recipe.model == "image":
        count = _PIXELS_PROFILED // (
            len(recipe.settings["encoders"]) * recipe.settings["size"] ** 2
        )
        if not any(one.has_frequency_axis for one in result.detector(folds[0]).encoders_):
            count //= _COST_OF_BANDS
    count = min(
        count // (1 if draws_together(recipe.settings) else windows.shape[1]), _WINDOWS_PROFILED
    )
    each = max(_FEWEST_OF_A_CLASS, count // len(windows.classes))
    members = [
        np.flatnonzero(np.isin(fold_of, folds) & (windows.labels == name))
        for name in windows.classes
    ]
    spread = [
        rows[np.linspace(0, len(rows) - 1, each).astype(int)] for rows in members if len(rows)
    ]
    return result.explain(windows[np.unique(np.concatenate(spread))], shifts=1)


def recipe_as_run(recipe: Recipe, windows: Windows) -> Recipe:
    """With the window and the preprocessing that these windows really had."""
    usual, steps = asdict(Preprocessing()), asdict(windows.preprocessing)
    changed = {step: value for step, value in steps.items() if value != usual[step]}
    return replace(recipe, window=windows.shape[2], preprocessing=changed)


def command_for(
    windows: Windows, division: Folds, is_whole: bool, seed: int, grid: dict[str, list[object]]
) -> str:
    """With DATA for the recordings, and the recipe in ``recipe.toml``."""
    flags: list[object] = ["tune" if grid else "evaluate" if is_whole else "train", "DATA"]
    flags += ["--recipe", "recipe.toml", "--window", windows.shape[2]]
    for key, values in grid.items():
        flags += ["--grid", f"{key}={json.dumps(values)}"]
    for name, marks in windows.marks.items():
        flags += [
            part
            for mark in marks
            for part in ("--class", name if mark == name else f"{name}={mark}")
        ]
    overlap = overlaps_of(windows).max(initial=0)
    flags += ["--overlap", f"{overlap:g}"] if overlap > 0.005 else []
    flags += ["--offset", f"{windows.offset:g}"] if windows.offset else []
    first = next(iter(windows.recordings.values()), None)
    flags += ["--channels", ",".join(first.channels)] if first and first.left_out else []
    flags += ["--split", division.split] if division.was_named else []
    n_folds = division.fold_of.max() + 1
    if division.within:
        flags += ["--within", division.within]
        n_folds = pd.Series(division.fold_of).groupby(windows.subjects).nunique().max()
    flags += ["--folds", n_folds, "--seed", seed]
    return f"eeg2img {shlex.join(map(str, flags))}"
