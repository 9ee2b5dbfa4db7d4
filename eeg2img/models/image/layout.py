"""How an image recipe shows the EEG to its head, where its entries say ``"auto"``."""

import warnings
from collections.abc import Mapping
from typing import Any

from eeg2img.data import Windows, means_seizure
from eeg2img.encoders import can_be_finer, make_encoder, sees_all_channels
from eeg2img.models._base import as_list
from transfer._utils import IdleSettingWarning, check_option

KEEPABLE = ("frequency", "channels")
_USUALLY_DRAWN = 2


def resolve_keep(keep: Any) -> list[str] | str:
    """``"auto"``, or a list in a fixed order. The command line writes ``none`` for an empty one."""
    names = [] if keep is None else [name for name in as_list(keep) if name not in ("none", "")]
    if names == ["auto"]:
        return "auto"
    for name in names:
        check_option("thing to keep", name, KEEPABLE)
    return [name for name in KEEPABLE if name in names]


def draws_together(settings: Mapping[str, Any]) -> bool:
    """Whether a window is one image of all its channels."""
    encoders = settings.get("encoders", ())
    return settings.get("layout") == "together" or any(map(sees_all_channels, encoders))


def layout_for(settings: Mapping[str, Any], windows: Windows) -> dict[str, Any]:
    """The ``keep``, ``whiten`` and ``resolution`` that take effect.

    Under ``"auto"``, frequency is kept wherever an image has it. A task on several channels has its
    rhythm and its place, so it gets all three.
    A seizure can lie at any electrode, and gets none. Nor does an image of all channels.
    """
    keep, whiten, resolution = (settings[key] for key in ("keep", "whiten", "resolution"))
    specs, has_channels = settings["encoders"], windows.shape[1] > 1
    axes = (
        make_encoder(spec, windows.sfreq, settings["size"]).axes(windows.shape[2]) for spec in specs
    )
    is_together = draws_together(settings)
    has_rows = not is_together and any(view.frequencies is not None for view in axes)
    can_refine = any(can_be_finer(spec, windows.sfreq) for spec in specs)
    names = ", ".join(spec["name"] for spec in specs)
    if keep != "auto" and "frequency" in keep and not has_rows:
        _warn_of_idle("keep='frequency'", f"images whose rows are no frequencies: {names}")
    if keep != "auto" and "channels" in keep and is_together:
        _warn_of_idle("keep='channels'", "an image of all channels")
    if resolution == "fine" and not can_refine:
        _warn_of_idle("resolution='fine'", f"{names} at {windows.sfreq:g} Hz")
    if whiten is True and not has_channels:
        _warn_of_idle("whiten=True", "a single channel")

    is_task = has_channels and not (is_together or _has_seizures(windows))
    keep = (KEEPABLE if is_task else ["frequency"]) if keep == "auto" else keep
    # Channels that are drawn at random have no names.
    is_drawn = isinstance(settings["channels_drawn"], int) and settings["trainable"] != "head"
    possible = {"frequency": has_rows, "channels": has_channels and not (is_drawn or is_together)}
    kept = [name for name in keep if possible[name]]
    is_fine = is_task and "frequency" in kept if resolution == "auto" else resolution == "fine"
    return {
        "keep": kept,
        "whiten": is_task if whiten == "auto" else whiten and has_channels,
        "resolution": "fine" if is_fine and can_refine else None,
    }


def channels_drawn(settings: Mapping[str, Any], used: Mapping[str, Any]) -> int | None:
    """How many of a window's channels a step of fine-tuning sees; None for all."""
    asked: int | str | None = settings["channels_drawn"]
    needs_all = "channels" in used["keep"] or used["whiten"] or draws_together(settings)
    if settings["trainable"] == "head" or (asked == "auto" and needs_all):
        return None
    return _USUALLY_DRAWN if isinstance(asked, str) else asked


def may_need_detail(settings: Mapping[str, Any], windows: Windows, used: Mapping[str, Any]) -> bool:
    """Whether it is a task on one channel, whose classes could be rhythms that lie close together."""
    is_open = settings["resolution"] == "auto" and windows.shape[1] == 1
    can_refine = any(can_be_finer(spec, windows.sfreq) for spec in settings["encoders"])
    return is_open and can_refine and "frequency" in used["keep"] and not _has_seizures(windows)


def _has_seizures(windows: Windows) -> bool:
    return any(means_seizure(windows.meanings.get(name, name)) for name in windows.classes)


def _warn_of_idle(setting: str, where: str) -> None:
    warnings.warn(f"{setting} has no effect on {where}.", IdleSettingWarning, stacklevel=3)
