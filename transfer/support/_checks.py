"""Argument checks whose errors name the argument, what came and what would do."""

import difflib
import math
import tempfile
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path

FOR_TUNING = (
    "epochs",
    "learning_rate",
    "batch_size",
    "patience",
    "validation",
    "focal_gamma",
    "label_smoothing",
    "steps_per_epoch",
    "warmup",
    "weight_decay",
    "layer_decay",
    "start",
    "vary",
    "channels_drawn",
)
# These ways to explain run the network dozens of times for each image.
SLOW_METHODS = ("scorecam", "smoothgrad")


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
    existing = next(own for own in (folder.absolute(), *folder.absolute().parents) if own.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        text = f"Cannot write to {folder}: {existing} is not a writable folder. {cure}"
        raise PermissionError(text.strip()) from error


class IdleSettingWarning(UserWarning):
    """A setting was given that does nothing."""


class StartKeptWarning(UserWarning):
    """Fine-tuning was undone, because the frozen network did better on validation data."""


def warn_of_idle_settings(names: Iterable[str]) -> None:
    """Say which of these settings do nothing while the network is frozen."""
    if idle := [name for name in names if name in FOR_TUNING]:
        warnings.warn(
            f"{' and '.join(idle)}: no effect, because the network is frozen and its head is fitted "
            "in one step. To fine-tune, set trainable, or use the recipe finetune.",
            IdleSettingWarning,
            stacklevel=3,
        )
