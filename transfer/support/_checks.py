"""Argument checks whose errors name the argument, what came and what would do."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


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


def check_positive(name: str, value: object) -> None:
    """Raise unless ``value`` is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a number above 0, not {value!r}.")


def check_fraction(name: str, value: object) -> None:
    """Raise unless ``0 <= value < 1``."""
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(f"{name} must be at least 0 and below 1, not {value!r}.")
