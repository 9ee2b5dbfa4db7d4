"""The one way from a table or an array of windows to their samples, whoever is given it."""

import re
from typing import Any

import numpy as np
import pandas as pd

LABEL_COLUMN = re.compile(r"y|labels?|class|target|outcome", re.IGNORECASE)
_INDEX_COLUMN = re.compile(r"unnamed(: 0)?|index|id|", re.IGNORECASE)
_FEWEST_CHANNELS_DOUBTED = 64  # where they outnumber the samples


def samples_of(X: Any) -> Any:
    """A table without its column of row names, and numbers in the place of objects.

    It refuses a table that still holds its labels, and an array whose time axis is not the last.
    """
    if isinstance(X, pd.DataFrame):
        for column in X:
            if LABEL_COLUMN.fullmatch(str(column)):
                raise ValueError(
                    f"X has the column {column!r}, which is no sample: give it as y instead."
                )
        X = X.loc[:, [not _INDEX_COLUMN.fullmatch(str(column)) for column in X]]
    elif isinstance(X, np.ndarray | list | tuple):
        X = np.asarray(X)
        X = X.astype(float) if X.dtype == object else X
        if X.ndim == 3 and X.dtype.kind in "fiu" and _has_time_in_the_middle(X):
            raise ValueError(
                f"X has the shape {X.shape}, and time seems to run along its second axis. Windows are "
                "(windows, channels, samples): give X.transpose(0, 2, 1)."
            )
    return X


def _has_time_in_the_middle(X: np.ndarray) -> bool:
    """A dense cap can have more channels than a short window has samples, but it is smoother in time."""
    if X.shape[1] <= max(X.shape[2], _FEWEST_CHANNELS_DOUBTED) or not X.size:
        return False
    if X.shape[2] == 1:
        return True
    down, across = (np.nanmean(np.diff(X[:100].astype(float), axis=axis) ** 2) for axis in (1, 2))
    return bool(across > down / 2)
