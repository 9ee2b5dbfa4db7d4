"""What has been released keeps working: names, parameters, commands, flags and recipes.

Adding to the surface is free. A recorded entry may differ only if ``changes.toml`` lists it, and
then the settings that are listed with it must bring the recorded value back.
"""

import json
import tomllib
from pathlib import Path

import pytest

import eeg2img
from tests.released.record import RECORDS, REQUIRED, flags, names, parameters_of, recipes

RELEASES = sorted(folder.name for folder in RECORDS.iterdir())
CHANGES = tomllib.loads(Path(__file__).with_name("changes.toml").read_text("utf-8"))
MANUAL = Path(__file__).parents[2] / "docs/upgrading.md"


def holds(old, new):
    """Whether plain data still says all that it said; tables may gain entries."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and holds(old[key], new[key]) for key in old if key != "description")
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


def accepts(old, new):
    """Whether every call that suited the parameters ``old`` means the same under ``new``."""
    if old is None or new is None:
        return old == new
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, "", None))
        moved = kind == "POSITIONAL_OR_KEYWORD" and new_place != place
        kept = new_kind == kind or (kind, new_kind) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        if moved or not kept or default not in (REQUIRED, new_default):
            return False
    return all(default != REQUIRED or kind.startswith("VAR") for _, kind, default in now.values())


def recorded(release, part):
    return json.loads((RECORDS / release / "surface.json").read_text())[part]


def recorded_recipe(release, name):
    pairs = ((key.split(" "), value) for key, value in recorded(release, "recipes").items())
    return {entry: value for (recipe, entry), value in pairs if recipe == name}


def changes(kind, release):
    return [change for change in CHANGES[kind] if release in change["releases"]]


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_has_gone_or_changed(release):
    now = names()
    for change in changes("argument", release):
        for parameter in now[change["name"]]:
            if parameter[0] == change["argument"]:
                parameter[2] = repr(change["restore"])
    broken = {
        name: (old, now.get(name, "gone"))
        for name, old in recorded(release, "names").items()
        if name not in now or not accepts(old, now[name])
    }
    assert not broken


@pytest.mark.parametrize("release", RELEASES)
def test_no_flag_has_gone_or_changed(release):
    before, now = recorded(release, "flags"), flags()
    assert not [key for key, old in before.items() if key not in now or not holds(old, now[key])]
    gained = {key: meaning for key, meaning in now.items() if meaning and key not in before}
    assert not [key for key in gained if key.split()[0] in before and REQUIRED in gained[key]]


@pytest.mark.parametrize("release", RELEASES)
def test_no_recipe_has_changed_unless_that_is_listed(release):
    now, listed = recipes(), {change["name"] for change in changes("recipe", release)}
    differing = {
        key.split()[0]
        for key, old in recorded(release, "recipes").items()
        if key not in now or not holds(old, now[key])
    }
    assert differing == listed


@pytest.mark.parametrize(
    ("release", "change"),
    [(release, change) for release in RELEASES for change in changes("recipe", release)],
    ids=lambda value: value if isinstance(value, str) else value["name"],
)
def test_the_listed_settings_restore_a_recipe(release, change):
    """Today's code reads the record as it reads a stored recipe, whose entries lack later ones."""
    old = recorded_recipe(release, change["name"])
    restored = eeg2img.Recipe.load(change.get("now_called", change["name"]), **change["restore"])
    assert holds(without_names(old), without_names(restored.to_dict()))
    assert without_names(eeg2img.Recipe.load(old).to_dict()) == without_names(restored.to_dict())


def without_names(entries):
    kept = {key: value for key, value in entries.items() if key not in ("name", "description")}
    return kept | {"members": [without_names(member) for member in entries.get("members", [])]}


@pytest.mark.parametrize("change", [change for kind in CHANGES.values() for change in kind])
def test_the_manual_says_how_to_undo_each_change(change):
    (row,) = [line for line in MANUAL.read_text("utf-8").splitlines() if change["manual"] in line]
    assert change["name"].rpartition(".")[2] in row
    if isinstance(change["restore"], dict):
        assert all(f"{entry}=" in row for entry in change["restore"])


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(changed, compatible):
    assert accepts(parameters_of(lambda a, b=1, *, c=2: None), parameters_of(changed)) == compatible
