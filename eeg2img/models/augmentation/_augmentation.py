"""Changes to the training windows alone: altered copies, and less background."""

from collections.abc import Callable, Sequence

import numpy as np

from eeg2img.signals import Windows
from transfer.support import check_option

_LARGEST_SHIFT = 0.25  # of the window
_BLOCK = 12  # windows
_NOISE = 0.05  # of each signal's standard deviation


def _shift(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move each window in time; what comes in at one end is its reflection."""
    n_samples = X.shape[-1]
    reach = max(1, int(_LARGEST_SHIFT * n_samples))
    padded = np.pad(X, ((0, 0), (0, 0), (reach, reach)), "reflect")
    starts = rng.integers(0, 2 * reach + 1, len(X))
    return np.stack(
        [window[:, start : start + n_samples] for window, start in zip(padded, starts, strict=True)]
    )


_AUGMENTATIONS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "shift": _shift,
    "polarity": lambda X, _: -X,
    "noise": lambda X, rng: (
        X + _NOISE * X.std(axis=-1, keepdims=True) * rng.standard_normal(X.shape, np.float32)
    ),
}


def resolve_augmentation(entries: str | Sequence[str]) -> list[str]:
    """A list in which each entry makes one copy, such as ``["shift", "shift+polarity"]``."""
    copies = (
        [entry.strip() for entry in entries.split(",")]
        if isinstance(entries, str)
        else list(entries)
    )
    for entry in copies:
        for name in str(entry).split("+"):
            check_option("augmentation", name, _AUGMENTATIONS)
    return copies


def with_copies(
    windows: Windows, rows: np.ndarray, entries: Sequence[str], seed: int
) -> tuple[Windows, np.ndarray]:
    """The windows followed by altered copies of ``rows``, and the row that each comes from."""
    origins = np.concatenate([np.arange(len(windows)), np.tile(rows, len(entries))])
    if not entries:
        return windows, origins
    extended, rng = windows[origins], np.random.default_rng(seed)
    extended.signals = extended.X
    for entry, copy in zip(
        entries, np.split(extended.X[len(windows) :], len(entries)), strict=True
    ):
        for name in entry.split("+"):
            copy[...] = _AUGMENTATIONS[name](copy, rng)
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
