"""The built-in recipes, a TOML file each, and the checks of a recipe's entries."""

from eeg2img.recipes._entries import (
    DEFAULT_RECIPE,
    built_in_entries,
    family_settings,
    following_from,
    list_recipes,
    parse_window,
    recipes_by_group,
    size_of_encoders,
    take_general_entries,
    with_encoder_options,
)
