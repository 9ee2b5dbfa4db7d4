"""From settings to a model: a ``Recipe`` holds the settings, and a ``Training`` fits its model.

The built-in recipes are the TOML files here.
"""

from eeg2img.recipes._compatibility import as_it_ran
from eeg2img.recipes._ensemble import Ensemble
from eeg2img.recipes._entries import parse_window
from eeg2img.recipes._recipe import (
    DEFAULT_RECIPE,
    Recipe,
    RecipeLike,
    caption_after,
    default_recipe,
    list_recipes,
)
from eeg2img.recipes._training import Training
