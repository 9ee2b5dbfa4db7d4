"""Settles the entries of an image recipe that say ``"auto"``, on training windows alone."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img.encoders import ImageAxes, can_be_finer, make_encoder
from eeg2img.models._base import as_list
from eeg2img.models._image.pilot import Way, best_way
from eeg2img.signals import Windows
from transfer.support import IdleSettingWarning, check_option

KEEPABLE = ("frequency", "channels")


def resolve_keep(keep: Any) -> list[str] | str:
    """``"auto"``, or a list in a fixed order. The command line writes ``none`` for an empty one."""
    names = [] if keep is None else [name for name in as_list(keep) if name not in ("none", "")]
    if names == ["auto"]:
        return "auto"
    for name in names:
        check_option("thing to keep", name, KEEPABLE)
    return [name for name in KEEPABLE if name in names]


def settle(
    settings: Mapping[str, Any], windows: Windows, groups: np.ndarray
) -> tuple[dict[str, Any], list[str]]:
    """The ``keep``, ``whiten`` and ``resolution`` that take effect, and which of them were picked.

    Frequency is kept wherever an image has it, and the rest goes by :func:`best_way`.
    """
    keep, whiten, resolution = (settings[key] for key in ("keep", "whiten", "resolution"))
    has_channels = windows.shape[1] > 1
    has_rows = any(axes.frequencies is not None for axes in view_axes(settings, windows))
    keeps_rows = has_rows and (keep == "auto" or "frequency" in keep)
    can_refine = any(can_be_finer(spec, windows.sfreq) for spec in settings["encoders"])
    names = ", ".join(spec["name"] for spec in settings["encoders"])
    if keep != "auto" and "frequency" in keep and not has_rows:
        _warn_of_idle("keep='frequency'", f"images whose rows are no frequencies: {names}")
    if resolution == "fine" and not can_refine:
        _warn_of_idle("resolution='fine'", f"{names} at {windows.sfreq:g} Hz")
    if whiten is True and not has_channels:
        _warn_of_idle("whiten=True", "a single channel")
    channels = keep if keep == "auto" else "channels" in keep
    if settings["channels_drawn"] and settings["trainable"] != "head":
        channels = False  # channels that are drawn at random have no names
    fine = resolution == "fine" or ("auto" if resolution == "auto" and keeps_rows else False)
    choices = [
        _values(channels, has_channels),
        _values(whiten, has_channels),
        _values(fine, can_refine),
    ]
    way: Way = best_way(windows, groups, choices)
    used = {
        "keep": [
            name for name, kept in zip(KEEPABLE, (keeps_rows, way.channels), strict=True) if kept
        ],
        "whiten": way.whiten,
        "resolution": "fine" if way.fine else None,
    }
    return used, [key for key, values in zip(used, choices, strict=True) if len(values) > 1]


def view_axes(settings: Mapping[str, Any], windows: Windows) -> list[ImageAxes]:
    return [
        make_encoder(spec, windows.sfreq, settings["size"]).axes(windows.shape[2])
        for spec in settings["encoders"]
    ]


def _warn_of_idle(setting: str, where: str) -> None:
    warnings.warn(f"{setting} has no effect on {where}.", IdleSettingWarning, stacklevel=3)


def _values(setting: bool | str, is_possible: bool) -> Sequence[bool]:
    if not is_possible:
        return [False]
    return [False, True] if setting == "auto" else [bool(setting)]
