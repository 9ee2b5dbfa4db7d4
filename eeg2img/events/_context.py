"""Lets the neighbours of a window have a say in its verdict."""

import numpy as np

_NEIGHBOURS_WEIGHT = 2  # against 1 for the window itself, so that one window alone raises no alarm


def in_context(logits: np.ndarray) -> np.ndarray:
    """From the logits of each window's neighbourhood (n, 2 * reach + 1, classes) to its own.

    A window's logits are averaged with the median of its neighbourhood. A seizure lasts, and an
    artefact or a burst of slow waves does not; a median, unlike a mean, keeps the onset sharp.
    Missing neighbours are NaN. The rule looks both ways alike, so it knows no place in a file.
    """
    logits = logits - logits.mean(axis=2, keepdims=True)
    centre = logits[:, logits.shape[1] // 2]
    judged = ~np.isnan(centre[:, 0])
    around = np.nanmedian(logits[judged], axis=1)
    centre[judged] = (centre[judged] + _NEIGHBOURS_WEIGHT * around) / (1 + _NEIGHBOURS_WEIGHT)
    return centre


def gather(logits: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The logits of these rows, and NaN for a row that is not there."""
    there = (rows >= 0) & (rows < len(logits))
    return np.where(there[..., None], logits[np.where(there, rows, 0)], np.nan)
