"""Recipes: plain data that says how a detector is made. The built-in ones are the TOML files here."""

from eeg2img.recipes._compatibility import as_it_ran
from eeg2img.recipes._recipe import (
    DEFAULT_RECIPE,
    Recipe,
    RecipeLike,
    default_recipe,
    list_recipes,
    parse_window,
)
