"""Argument checks whose errors name the argument, what came and what would do."""

import difflib
import math
import uuid
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path


def check_option(what: str, value: object, allowed: Iterable[object]) -> None:
    """Raise unless ``value`` is among ``allowed``; suggest the nearest name if there is one."""
    options = list(allowed)
    if value in options:
        return
    names = [str(option) for option in options]
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(names)}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Raise unless ``value`` is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_limit(name: str, value: float, most: float) -> None:
    """Raise for a value so far beyond any need that it can only be a slip."""
    if value > most:
        raise ValueError(f"{name} may be at most {most:,}, not {value:,}.")


def check_positive(name: str, value: object) -> None:
    """Raise unless ``value`` is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a number above 0, not {value!r}.")


def check_not_negative(name: str, value: object) -> None:
    """Raise unless ``value`` is a finite number of zero or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be 0 or a number above 0, not {value!r}.")


def check_fraction(name: str, value: object) -> None:
    """Raise unless ``0 <= value < 1``."""
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(f"{name} must be at least 0 and below 1, not {value!r}.")


def check_writable(folder: Path, cure: str = "") -> None:
    """Raise unless files can be written in ``folder``, which need not exist yet."""
    existing = next(
        place for place in (folder.absolute(), *folder.absolute().parents) if place.exists()
    )
    try:
        # On Windows, tempfile takes a refusal for a name that is in use, and tries on and on.
        probe = existing / f".{uuid.uuid4().hex}.probe"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        text = f"Cannot write to {folder}: {existing} is not a writable folder. {cure}"
        raise PermissionError(text.strip()) from error


class IdleSettingWarning(UserWarning):
    """A setting was given that does nothing."""


class StartKeptWarning(UserWarning):
    """Fine-tuning was undone, because the frozen network did better on validation data."""


def warn_of_idle_settings(given: Iterable[str], idle: Mapping[str, Iterable[str]]) -> None:
    """Say which of the ``given`` settings are among those that do nothing, and why."""
    names = list(given)
    for reason, settings in idle.items():
        named = [name for name in names if name in settings]
        if named:
            text = f"{' and '.join(named)}: no effect, because {reason}."
            warnings.warn(text, IdleSettingWarning, stacklevel=3)
            names = [name for name in names if name not in named]
