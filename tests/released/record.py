"""Records the commit that is checked out as a release: ``python tests/released/record.py``.

The folder ``records/<commit>`` gets the public names with their signatures, the flags, the list of
those names that its manual shows, a model of the recipe ``transfer`` with what it says, and a saved study.
A record is never edited.
"""

import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import typer

import eeg2img
from eeg2img import cli

RECORDS = Path(__file__).with_name("records")
PACKAGES = ["eeg2img", "transfer"] + [
    f"eeg2img.{room}"
    for room in (
        *("cli", "datasets", "detection", "encoders", "evaluation", "explain"),
        *("features", "papers", "report", "transforms"),
    )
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


def surface():
    return {part.__name__: part() for part in (names, flags)}


def shown_in_manual(root, known):
    """Those of the ``known`` names that a reference page has: with the members that it lists, or all."""
    manual = "\n".join(page.read_text("utf-8") for page in root.glob("docs/**/*.md"))
    entries = re.findall(
        r"^::: (\S+)(?:\n +options:(?:\n +\w+: true)*\n +members: \[(.*)\])?", manual, re.M
    )
    shown = {name: members.split(", ") if members else None for name, members in entries}

    def is_shown(name):
        owner, _, member = name.rpartition(".")
        return name in shown or (owner in shown and member in (shown[owner] or [member]))

    return sorted(filter(is_shown, known))


def windows(first=0, count=24):
    """Two channels, from a formula, so that no change to a simulator or a generator can alter them."""
    times, numbers = np.arange(256) / 128, np.arange(first, first + count)
    phases = (numbers[:, None, None] + 1) ** 2 / 7 + np.array([[0], [1 / 3]])
    X = sum(40 / k * np.sin(2 * np.pi * (1.7 * k * times + k**2 * phases)) for k in range(1, 30))
    burst = 15 * np.sin(2 * np.pi * 20 * times) * (abs(times - 1) < 0.25)
    return eeg2img.Windows(
        X + (numbers % 2)[:, None, None] * burst,
        numbers % 2,
        sfreq=128,
        classes=["background", "burst"],
        channels=["C3", "C4"],
        records=[f"r{number // 2}" for number in numbers],
        source="a formula",
    )


def answers_of(detector):
    """What a detector says of windows that it has not learned."""
    unseen = windows(first=100, count=4)
    evidence = detector.explain(unseen, "exact", target="burst").over_time()
    return {
        "p_burst": detector.predict_proba(unseen)[:, 1].tolist(),
        "evidence_by_channel": evidence.sum(axis=-1).tolist(),
    }


def write_record(folder):
    folder.mkdir()  # which fails if this commit has been recorded
    parts = (
        f'"{name}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for name, part in surface().items()
    )
    (folder / "surface.json").write_text("{" + ",\n".join(parts) + "}\n")
    shown = shown_in_manual(Path(eeg2img.__file__).parents[1], names())
    (folder / "shown.txt").write_text("\n".join([*shown, ""]))
    detector = eeg2img.Detector("transfer").fit(windows())
    detector.save(folder / "transfer.eeg2img")
    (folder / "transfer.json").write_text(json.dumps(answers_of(detector)) + "\n")
    grid = {"encoder": ["scalogram", "waveform"], "trainable": ["head", "upper"]}
    study = eeg2img.compare("transfer", windows(), grid, split="record", folds=2, epochs=1, size=32)
    shutil.rmtree(study.save(folder / "study", report=False) / "paper")
    for figure in (folder / "study").glob("*.*"):
        if figure.suffix in (".png", ".pdf", ".svg"):
            figure.unlink()


def git(*arguments):
    done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True)
    return done.stdout.strip()


if __name__ == "__main__":
    if git("status", "--porcelain", "eeg2img", "transfer"):
        sys.exit("The source differs from the last commit: commit it first.")
    write_record(RECORDS / git("rev-parse", "--short=7", "HEAD"))
