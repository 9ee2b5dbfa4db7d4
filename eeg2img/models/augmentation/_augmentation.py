"""What a recipe does to its training windows as a whole: a changed copy, and less background."""

import re
from collections.abc import Sequence

import numpy as np

from eeg2img.models.augmentation._changes import AUGMENTATIONS, VariedSignals
from eeg2img.signals import Windows
from transfer.support import check_option

_BLOCK = 12  # windows


def resolve_augmentation(given: str | Sequence[str] | None) -> list[str] | str:
    """``"auto"``, or the names of the changes, which commas or plus signs may part."""
    text = given if isinstance(given, str) else ",".join(map(str, given or ()))
    names = [name for name in dict.fromkeys(re.findall(r"[^,+\s]+", text)) if name != "none"]
    if names == ["auto"]:
        return "auto"
    for name in names:
        check_option("augmentation", name, AUGMENTATIONS)
    return names


def with_copy(
    windows: Windows, validation: np.ndarray, changes: Sequence[str], seed: int
) -> tuple[Windows, np.ndarray]:
    """The windows followed by a changed copy of those that train, and the row that each comes from."""
    if not changes:
        return windows, np.arange(len(windows))
    rows = np.flatnonzero(~validation)
    origins = np.concatenate([np.arange(len(windows)), rows])
    signals = VariedSignals(windows, validation, changes, in_order=True)
    extended = windows[origins]
    extended.signals = np.concatenate(
        [windows.X, signals.varied(rows, np.random.default_rng(seed))]
    )
    return extended, origins


def thin_background(windows: Windows, ratio: float | None, seed: int) -> np.ndarray:
    """The rows to keep so that there are about ``ratio`` windows of the first class to each other one.

    Neighbours are kept or dropped together, since choosing the alarm settings needs stretches.
    """
    background = windows.labels == windows.classes[0]
    if ratio is None:
        return np.arange(len(windows))
    blocks = np.arange(len(windows)) // _BLOCK
    order = np.random.default_rng(seed).permutation(blocks[-1] + 1)
    counts = np.bincount(blocks, background)[order]
    kept = order[np.cumsum(counts) - counts < ratio * (~background).sum()]
    return np.flatnonzero(~background | np.isin(blocks, kept))
