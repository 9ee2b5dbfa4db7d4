"""What has been released keeps working: names, parameters, commands, flags and recipes.

``surface.json`` lists them as of commit 22f7795. Adding to the surface is free. To put additions
under guard at a release, run this file as a script, which prints the present surface.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer

import eeg2img
from eeg2img import cli

PACKAGES = ["eeg2img", "transfer"] + [
    f"eeg2img.{room}"
    for room in "cli datasets detection encoders evaluation explain features io report transforms".split()  # noqa: SIM905
]
PROTOCOL = ("__call__", "__getitem__", "__iter__", "__len__")
REQUIRED = "<required>"


def parameters_of(function):
    return [
        [name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def describe(name, thing):
    """Yield each name with its parameters, or with None if it is not called."""
    if inspect.isclass(thing):
        yield name, None if issubclass(thing, Warning) else parameters_of(thing)
        own = [base for base in thing.__mro__ if base.__module__.startswith(tuple(PACKAGES))]
        for member in sorted({member for base in own for member in vars(base)}):
            if member in PROTOCOL or not (member.startswith("_") or member.endswith("_request")):
                found = getattr(thing, member)
                yield f"{name}.{member}", parameters_of(found) if callable(found) else None
    else:
        yield name, parameters_of(thing) if callable(thing) else None


def names():
    modules = map(importlib.import_module, PACKAGES)
    return {
        key: parameters
        for module in modules
        for name in module.__all__
        for key, parameters in describe(f"{module.__name__}.{name}", getattr(module, name))
    }


def flags():
    root = typer.main.get_command(cli._app)
    found = {}
    for name, command in {"eeg2img": root, **root.commands}.items():
        found[name] = None
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            meaning = [p.nargs, p.multiple, REQUIRED if p.required else str(p.default)]
            spellings = [arguments.index(p)] if p in arguments else p.opts + p.secondary_opts
            found |= {f"{name} {spelling}": meaning for spelling in spellings}
    return found


def recipes():
    loaded = map(eeg2img.Recipe.load, eeg2img.list_recipes())
    return {
        f"{recipe.name} {entry}": value
        for recipe in loaded
        for entry, value in recipe.to_dict().items()
        if entry != "description"
    }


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


def released(part):
    """The two default recipes have moved to ResNets, and live on under other names."""
    text = Path(__file__).with_name("surface.json").read_text()
    for name in ("fusion", "finetune"):
        text = text.replace(f'\n"{name} name": "{name}"', f'\n"{name} name": "{name}-lite0"')
        text = text.replace(f'\n"{name} ', f'\n"{name}-lite0 ')
    # The default backbone is now chosen by the other arguments; tests/recipes checks how.
    text = text.replace(
        """["backbone", "POSITIONAL_OR_KEYWORD", "'efficientnet-lite0'"]""",
        '["backbone", "POSITIONAL_OR_KEYWORD", "None"]',
    )
    entries = json.loads(text)[part]
    if part == "recipes":  # these two follow the default network
        entries["scalp backbone"] = "resnet18"
        entries["ensemble members"][0] = {"name": "fusion"}
    return entries


@pytest.mark.parametrize(("present", "same"), [(names, accepts), (flags, holds), (recipes, holds)])
def test_nothing_released_has_gone_or_changed(present, same):
    now = present()
    broken = {
        key: (old, now.get(key, "gone"))
        for key, old in released(present.__name__).items()
        if key not in now or not same(old, now[key])
    }
    assert not broken


def test_no_command_has_gained_a_required_argument():
    before = released("flags")
    gained = {key: now for key, now in flags().items() if now and key not in before}
    assert not [key for key, now in gained.items() if key.split()[0] in before and REQUIRED in now]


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


if __name__ == "__main__":
    parts = (
        f'"{part.__name__}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part().items())
        + "\n}"
        for part in (names, flags, recipes)
    )
    print("{" + ",\n".join(parts) + "}")
