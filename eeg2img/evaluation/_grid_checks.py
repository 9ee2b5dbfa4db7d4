"""Checks a grid: the values to try for some entries of a recipe."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img.models import as_weights
from eeg2img.recipe import Recipe
from transfer._utils import check_limit

MOST_VARIANTS = 1000
_SAME_ENTRY = ("encoder", "encoders")
_SAME_WINDOWS = "all variants are tested on the same windows, so make a run for each value"
_NOT_IN_A_GRID = {
    "seed": "give seeds=3 to compare, or a list of seeds",
    "seeds": "give seeds=3 to compare, or a list of seeds",
    "window": _SAME_WINDOWS,
    "split": "all variants are tested on the same folds; score_each_split compares splits",
    "folds": "all variants are tested on the same folds",
}


def checked_grid(
    grid: Mapping[str, Sequence[Any]] | None, also_fixed: Sequence[str] = ()
) -> dict[str, list[Any]]:
    grid = {} if grid is None else grid
    if not isinstance(grid, Mapping):
        raise TypeError('grid must be a dict of lists, such as {"encoder": ["tqwt", "scalogram"]}.')
    fixed = _NOT_IN_A_GRID | dict.fromkeys(also_fixed, _SAME_WINDOWS)
    for key, values in grid.items():
        if key in fixed:
            raise ValueError(f"A grid cannot vary {key}: {fixed[key]}.")
        is_list = isinstance(values, Sequence | np.ndarray) and not isinstance(values, str)
        if not is_list or not len(values):
            raise ValueError(f"grid[{key!r}] must be a list of values, not {values!r}.")
    if set(_SAME_ENTRY) <= set(grid):
        raise ValueError("encoder and encoders are the same entry: give the grid only one of them.")
    check_limit("The number of variants", math.prod(map(len, grid.values())), MOST_VARIANTS)
    return {
        key: options.tolist() if isinstance(options, np.ndarray) else list(options)
        for key, options in grid.items()
    }


def outside_of(grid: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The overrides, less those that the grid varies."""
    varied = {*grid, *(_SAME_ENTRY if set(grid) & set(_SAME_ENTRY) else ())}
    for key in filter(varied.__contains__, overrides):
        warnings.warn(
            f"{key} is both a keyword and in the grid; the grid's values count.", stacklevel=3
        )
    return {key: value for key, value in overrides.items() if key not in varied}


def name_in_grid(key: str, value: Any, recipe: Recipe) -> Any:
    """Plain data for the ``backbone`` or the ``weights`` that gave a recipe."""
    if as_weights(value):
        return recipe.settings["weights"]
    return recipe.settings["backbone"] if key == "backbone" else value
