"""Scores of predicted probabilities, with intervals that resample whole groups.

The scores take weights, so that a resample is a reweighting and nothing is sorted twice:
scikit-learn's functions would take seconds for what this does in milliseconds.
"""

import numpy as np

METRICS = ("accuracy", "sensitivity", "specificity", "precision", "f1", "auc")
_RESAMPLES = 2000
FEWEST_GROUPS = 5  # resamples of fewer say next to nothing


class Scorer:
    """Scores one set of predictions under any weights. Undefined scores are NaN."""

    def __init__(self, y: np.ndarray, probabilities: np.ndarray, positive: int = -1) -> None:
        self._n_classes = probabilities.shape[1]
        self._positive = positive % self._n_classes
        self._cell = y * self._n_classes + probabilities.argmax(axis=1)
        self._is_positive = y == self._positive
        self._rank = np.unique(probabilities[:, positive], return_inverse=True)[1]

    def confusion(self, weights: np.ndarray | None = None) -> np.ndarray:
        """True classes in rows, predicted ones in columns."""
        return np.bincount(self._cell, weights, self._n_classes**2).reshape(self._n_classes, -1)

    def __call__(self, weights: np.ndarray | None = None) -> np.ndarray:
        """The values of ``METRICS``; all but accuracy set the positive class against the rest."""
        weights = np.ones(len(self._cell)) if weights is None else weights
        matrix, k = self.confusion(weights), self._positive
        hits = matrix[k, k]
        actual = matrix[k].sum()
        called = matrix[:, k].sum()
        total = matrix.sum()
        positives = np.bincount(self._rank, weights * self._is_positive)
        negatives = np.bincount(self._rank, weights * ~self._is_positive)
        ordered_pairs = positives @ (np.cumsum(negatives) - negatives / 2)
        rejected = total - actual - called + hits
        counts = [matrix.trace(), hits, rejected, hits, 2 * hits, ordered_pairs]
        out_of = [total, actual, total - actual, called, actual + called, actual * (total - actual)]
        with np.errstate(invalid="ignore"):
            return np.divide(counts, out_of)

    def bootstrap(self, groups: np.ndarray, seed: int) -> np.ndarray:
        """A row of scores for each resample of whole groups; NaN if they are too few."""
        numbers = np.unique(groups, return_inverse=True)[1]
        n_groups, rng = numbers.max() + 1, np.random.default_rng(seed)
        if n_groups < FEWEST_GROUPS:
            return np.full((1, len(METRICS)), np.nan)
        draws = (rng.integers(n_groups, size=n_groups) for _ in range(_RESAMPLES))
        return np.array([self(np.bincount(drawn, minlength=n_groups)[numbers]) for drawn in draws])


def interval(values: np.ndarray) -> list[float] | None:
    """The central 95% of the values that are defined."""
    defined = values[np.isfinite(values)]
    return np.percentile(defined, [2.5, 97.5]).tolist() if defined.size else None


def named(values: np.ndarray) -> dict[str, float | None]:
    """Scores by name, with None for those that are undefined."""
    return {
        name: float(value) if np.isfinite(value) else None
        for name, value in zip(METRICS, values, strict=True)
    }


def summarise(scorer: Scorer, draws: np.ndarray) -> dict[str, object]:
    """The six scores, their 95% intervals, the confusion matrix and the number of rows."""
    return {
        **named(scorer()),
        "intervals": {
            name: interval(column) for name, column in zip(METRICS, draws.T, strict=True)
        },
        "confusion": scorer.confusion().tolist(),
        "n": int(scorer.confusion().sum()),
    }
