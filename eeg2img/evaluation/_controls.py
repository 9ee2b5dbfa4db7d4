"""What pretraining and the network add: a recipe beside its three controls."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg2img.data import Dataset, Windows
from eeg2img.evaluation._comparison import Comparison
from eeg2img.evaluation._cross_validation import resolve
from eeg2img.evaluation._grid import Variant, run_variants
from eeg2img.evaluation._variants import CONTROLS
from eeg2img.recipe import Recipe, RecipeLike
from transfer.backbones import NO_NETWORK


def controls(
    recipe: RecipeLike,
    windows: Windows | Dataset,
    *,
    split: str | None = None,
    within: str | None = None,
    folds: int = 5,
    seed: int = 0,
    seeds: int | Sequence[int] = 1,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Comparison:
    """Compare a pretrained image recipe with its controls, all on the same folds.

    The variants, which ``frame()`` has in the column ``model``, are ``"pretrained"``, the same network
    with ``"random weights"``, the same images with ``"no network"``, and an SVM on hand-made
    ``"features"`` of time and frequency. ``finding()`` says what pretraining and the network each added.
    The arguments are those of :func:`compare`.
    """
    pretrained, windows = resolve(recipe, windows, overrides)
    shared = {key: getattr(pretrained, key) for key in ("preprocessing", "context", "background")}
    recipes = [
        pretrained,
        with_random_weights(pretrained),
        Recipe.load(pretrained, backbone=None),
        Recipe.load("features", features=["time", "frequency"], paper="", **shared),
    ]
    variants = {
        name: Variant(one, {"model": name}) for name, one in zip(CONTROLS, recipes, strict=True)
    }
    return run_variants(variants, windows, split, folds, seed, seeds, checkpoint, within=within)


def with_random_weights(recipe: Recipe) -> Recipe:
    """The same recipe without its pretraining, which it must have."""
    settings = recipe.settings
    if recipe.model != "image" or settings["weights"] is None or settings["backbone"] == NO_NETWORK:
        raise ValueError(
            f"This sets a pretrained network beside random weights, and the recipe {recipe.name} has "
            "none as given. Take a recipe such as standard or transfer, with its weights."
        )
    recipe.check()
    with warnings.catch_warnings(action="ignore"):  # the recipe itself has given them
        return Recipe.load(recipe, weights=None)
