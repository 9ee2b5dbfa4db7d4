"""The recipes that come with the package: a TOML file for each, in this folder."""

import tomllib
from pathlib import Path
from typing import Any

DEFAULT_RECIPE = "fusion"
# The headings under which they are listed, by the ``group`` that each file names.
_GROUPS = {
    "main": "To start with",
    "papers": "From the papers",
    "other": "For special cases",
}
_FOLDER = Path(__file__).parent


def list_recipes() -> list[str]:
    """The names of the built-in recipes, the default first."""
    names = (path.stem for path in _FOLDER.glob("*.toml"))
    return sorted(names, key=lambda name: (name != DEFAULT_RECIPE, name))


def recipes_by_group() -> dict[str, list[str]]:
    """Their names under the heading of each group."""
    groups = {name: _read(name).get("group", "other") for name in list_recipes()}
    return {
        heading: [name for name in groups if groups[name] == group]
        for group, heading in _GROUPS.items()
    }


def built_in_entries(name: str) -> dict[str, Any]:
    """A recipe's entries, laid over those of the one that it extends."""
    entries = _read(name)
    entries.pop("group", None)
    base = entries.pop("extends", None)
    return {**built_in_entries(base), **entries} if base else entries


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
