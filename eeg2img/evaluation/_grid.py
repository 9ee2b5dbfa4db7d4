"""Runs every variant of a grid on the same folds."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeg2img.data import Dataset, Windows
from eeg2img.detector import Detector
from eeg2img.encoders import ImageEncoder
from eeg2img.evaluation._comparison import Comparison
from eeg2img.evaluation._cross_validation import folds_of, refuse_idle_alarms, with_controls
from eeg2img.evaluation._fold import Callbacks, finish, give_callbacks
from eeg2img.evaluation._grid_checks import MOST_VARIANTS, checked_grid, name_in_grid, outside_of
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._scores import USUAL
from eeg2img.evaluation._variants import label_of
from eeg2img.evaluation._within import divide
from eeg2img.recipe import Recipe, RecipeLike
from transfer._utils import IdleSettingWarning, check_count, check_limit

_MOST_SEEDS = 1000


class Variant(NamedTuple):
    recipe: Recipe
    entries: dict[str, Any]


def compare(
    recipes: RecipeLike | Sequence[RecipeLike],
    windows: Windows,
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    split: str | None = None,
    within: str | None = None,
    folds: int = 5,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    seeds: int | Sequence[int] = 1,
    callbacks: Callbacks | None = None,
    **overrides: Any,
) -> Comparison:
    """Cross-validate each recipe under each combination in ``grid``, all on the same folds.

    Every variant is checked, and every network's weights are fetched, before any training.

    Parameters
    ----------
    recipes : recipe or list of recipes
        ``"standard"``, or the faster ``"transfer"``, for comparing encoders, backbones and frozen layers.
    windows : Windows
        Or a data set, which is then cut as the recipe says.
    grid : dict of lists, optional
        The values to try for some entries, such as ``{"encoder": ["tqwt", "scalogram"],
        "trainable": ["head", "upper"]}``. A key such as ``"encoder.q"`` varies an option of the encoder.
    split, within, folds, seed, checkpoint
        As for :func:`evaluate`.
    seeds : int or list of int
        How often to repeat it all, with ``seed`` and those after it; or the seeds themselves. Each
        deals the folds anew, and the scores are means over them.
    callbacks : function, optional
        As for :func:`evaluate`. The folds of all variants that train in epochs are numbered through, in
        the order of the table, so that each gets a number of its own.
    **overrides
        Entries to replace in every variant. ``weights`` may map the names of backbones to their
        files; the others get their usual weights.
    """
    if isinstance(recipes, Windows | Dataset):
        raise TypeError('The recipe comes first: compare("transfer", windows, grid).')
    grid = checked_grid(grid)
    variants = _variants(recipes, grid, outside_of(grid, overrides))
    _name_twins(variants)
    if isinstance(windows, Windows):
        for recipe, _ in variants.values():
            refuse_idle_alarms([*grid, *overrides], recipe, windows)
    return run_variants(variants, windows, split, folds, seed, seeds, checkpoint, callbacks, within)


def run_variants(
    variants: Mapping[str, Variant],
    windows: Windows,
    split: str | None,
    folds: int,
    seed: int,
    seeds: int | Sequence[int],
    checkpoint: str | Path | None,
    callbacks: Callbacks | None = None,
    within: str | None = None,
) -> Comparison:
    """The second half of :func:`compare`, for variants by their names."""
    seed_list = _seed_list(seed, seeds)
    if not isinstance(windows, Windows):  # each recipe does its own preprocessing, further down
        last = list(variants.values())[-1].recipe
        windows = Detector(replace(last, preprocessing={})).training_windows(windows)
    divided = {one: divide(windows, split, within, folds, one) for one in seed_list}
    windows, divisions = divided[seed_list[0]][0], {one: pair[1] for one, pair in divided.items()}
    by_steps = {recipe.steps(windows.preprocessing): recipe for recipe, _ in variants.values()}
    prepared = {steps: recipe.prepare(windows) for steps, recipe in by_steps.items()}

    due, known = {}, dict[Any, Result]()
    for name, (recipe, _) in variants.items():
        cut = prepared[recipe.steps(windows.preprocessing)]
        recipe.new_model(cut.sfreq, seed).try_out(cut)
        due[name] = [
            folds_of(recipe, cut, division, range(division.fold_of.max() + 1), its_seed)
            for its_seed, division in divisions.items()
        ]
    every = [fold for runs in due.values() for run in runs for fold in run]
    give_callbacks(every, callbacks)
    finish(every, checkpoint, {fold for runs in due.values() for fold in runs[0]})
    results = {
        name: [
            with_controls(divisions[run[0].seed], run, no_network=False, known=known)
            for run in runs
        ]
        for name, runs in due.items()
    }
    entries = {name: variant.entries for name, variant in variants.items()}
    study = Comparison(results, entries)
    if not study._are_controls:  # which have this one as a variant
        best = study.reference_named(USUAL)
        results[best][0] = with_controls(divisions[seed_list[0]], due[best][0], known=known)
    return Comparison(results, entries)


def _seed_list(seed: int, seeds: int | Sequence[int]) -> list[int]:
    if not isinstance(seeds, Sequence | np.ndarray):
        check_count("seeds", seeds)
        check_limit("seeds", seeds, _MOST_SEEDS)
        check_count("seed", seed, least=0)
        return list(range(seed, seed + seeds))
    check_limit("The number of seeds", len(seeds), _MOST_SEEDS)
    if not len(seeds) or len(set(seeds)) < len(seeds):
        raise ValueError(f"seeds must be a count, or a list of different seeds, not {seeds!r}.")
    for listed in seeds:
        check_count("a seed", listed, least=0)
    return [int(listed) for listed in seeds]


def _name_twins(variants: Mapping[str, Variant]) -> None:
    by_recipe: dict[str, list[str]] = {}
    for name, (recipe, _) in variants.items():
        # legible acts only through the encoders' options, which are spelled out by now.
        entries = {**recipe.to_dict(), "name": "", "legible": None}
        by_recipe.setdefault(repr(entries), []).append(name)
    for twins in (names for names in by_recipe.values() if len(names) > 1):
        warnings.warn(
            "These variants come to the same recipe, so one model runs under several names: "
            f"{'; '.join(twins)}.",
            stacklevel=3,
        )


def _variants(
    recipes: RecipeLike | Sequence[RecipeLike],
    grid: Mapping[str, list[Any]],
    overrides: Mapping[str, Any],
) -> dict[str, Variant]:
    """Each variant by its name. A setting is called idle only if it is so in all of them."""
    is_list = isinstance(recipes, Sequence) and not isinstance(recipes, str)
    sources: list[Any] = list(recipes) if is_list else [recipes]  # type: ignore[arg-type]
    n_variants = len(sources) * math.prod(map(len, grid.values()))
    check_limit("The number of variants", n_variants, MOST_VARIANTS)
    variants: dict[str, Variant] = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        for source, values in product(sources, product(*grid.values())):
            chosen = dict(zip(grid, values, strict=True))
            named = source.recipe if isinstance(source, Detector) else source
            recipe = Recipe.load(named, **{**overrides, **chosen})
            recipe.check()
            for key in chosen.keys() & {"backbone", "weights"}:  # which may be objects
                chosen[key] = name_in_grid(key, chosen[key], recipe)
            entries = {key: label_of(value) for key, value in chosen.items()}
            parts = [
                f"{key}={entries[key] if isinstance(value, ImageEncoder) else value}"
                for key, value in chosen.items()
                if len(grid[key]) > 1
            ]
            name = " ".join([recipe.name, *parts] if len(sources) > 1 or not parts else parts)
            suffix = f" #{len(variants) + 1}" if name in variants else ""
            if len(sources) > 1:
                entries = {"recipe": recipe.name + suffix, **entries}
            variants[name + suffix] = Variant(recipe, entries)
    counts = Counter((str(warning.message), warning.category) for warning in caught)
    for (message, category), count in counts.items():
        if category is not IdleSettingWarning or count >= len(variants):
            warnings.warn(message, category, stacklevel=3)
    if len(variants) < 2:
        raise ValueError("A comparison needs at least two variants: give more recipes, or a grid.")
    return variants
