"""Lets a command take a dataclass of options, so that shared flags are declared once."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each dataclass parameter is replaced by its fields."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def run(**values: Any) -> None:
        # A shell leaves the tilde as it is in --out=~/results, and that of Windows always.
        values = {
            name: value.expanduser() if isinstance(value, Path) else value
            for name, value in values.items()
        }
        for name, group in groups.items():
            values[name] = group(
                **{field: values.pop(field) for field in inspect.signature(group).parameters}
            )
        command(**values)

    signature = inspect.Signature(
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    )
    annotations = {parameter.name: parameter.annotation for parameter in flat}
    setattr(run, "__signature__", signature)  # noqa: B010 (type checkers know no such attribute)
    run.__annotations__ = annotations
    return run
