"""The recipe and the command that run an evaluation again."""

import json
import shlex
from dataclasses import asdict, replace

from eeg2img.evaluation.scoring._methods import overlaps_of
from eeg2img.evaluation.scoring._splits import Folds
from eeg2img.models import Recipe
from eeg2img.signals import Preprocessing, Windows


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
    flags += ["--folds", division.fold_of.max() + 1, "--seed", seed]
    return f"eeg2img {shlex.join(map(str, flags))}"
