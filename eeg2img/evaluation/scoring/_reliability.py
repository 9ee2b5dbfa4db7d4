"""Whether probabilities mean what they say."""

import numpy as np
import pandas as pd

_BINS = 10


def reliability(y: np.ndarray, probabilities: np.ndarray) -> pd.DataFrame:
    """For each tenth of the range: the mean ``stated`` probability, the share ``observed``, ``n``.

    With two classes it is the positive one's probability, and with more the predicted one's.
    """
    chosen = np.ones_like(y) if probabilities.shape[1] == 2 else probabilities.argmax(axis=1)
    stated = probabilities[np.arange(len(y)), chosen]
    bins = pd.DataFrame({"stated": stated, "observed": y == chosen}).groupby(
        np.minimum((stated * _BINS).astype(int), _BINS - 1)
    )
    return bins.mean().assign(n=bins.size())


def calibration_scores(y: np.ndarray, probabilities: np.ndarray) -> dict[str, float]:
    """The expected calibration error, and the Brier score from 0 to 1."""
    table, errors = reliability(y, probabilities), probabilities - np.eye(probabilities.shape[1])[y]
    return {
        "error": float(np.average(abs(table["stated"] - table["observed"]), weights=table["n"])),
        "brier": float(np.square(errors).sum(axis=1).mean() / 2),
    }
