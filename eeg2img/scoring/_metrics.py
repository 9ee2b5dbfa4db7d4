"""Scores of predicted probabilities, with intervals that resample whole groups.

The scores take weights, so that a resample is a reweighting and nothing is sorted twice:
scikit-learn's functions would take seconds for what this does in milliseconds.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array

from eeg2img.explain import FEWEST_GROUPS

METRICS = ("accuracy", "sensitivity", "specificity", "precision", "f1", "auc")
RESAMPLES = 2000
_LARGEST_TABLE = 2**23  # values; beyond it, the AUC of each weighting is worked out by itself


class Scorer:
    """Scores one set of predictions under any weights. Undefined scores are NaN.

    The AUC goes by ``ranks``, which are by default those of the positive class's probability.
    """

    def __init__(
        self,
        y: np.ndarray,
        probabilities: np.ndarray,
        positive: int = -1,
        ranks: np.ndarray | None = None,
    ) -> None:
        self._n_classes = probabilities.shape[1]
        self._positive = positive % self._n_classes
        self._cell = y * self._n_classes + probabilities.argmax(axis=1)
        self._is_positive = y == self._positive
        ranked = probabilities[:, positive] if ranks is None else ranks
        self._rank = np.unique(ranked, return_inverse=True)[1]

    def confusion(self, weights: np.ndarray | None = None) -> np.ndarray:
        """True classes in rows, predicted ones in columns."""
        return np.bincount(self._cell, weights, self._n_classes**2).reshape(self._n_classes, -1)

    def __call__(self, weights: np.ndarray | None = None) -> np.ndarray:
        """The values of ``METRICS``; all but accuracy set the positive class against the rest."""
        weights = np.ones(len(self._cell)) if weights is None else weights
        return self._scores(self.confusion(weights)[None], self._ordered_pairs(weights))[0]

    def reweighted(
        self, group_of_row: np.ndarray, weights: np.ndarray, auc: bool = True
    ) -> np.ndarray:
        """A row of scores for each row of ``weights`` (n, n_groups); the AUC is NaN if declined."""
        n_groups, ones = weights.shape[1], np.ones(len(self._cell))
        cells = coo_array((ones, (group_of_row, self._cell)), (n_groups, self._n_classes**2))
        matrices = (weights @ cells.toarray()).reshape(len(weights), self._n_classes, -1)
        pairs = self._ordered_pairs_of_groups(group_of_row, weights) if auc else np.nan
        return self._scores(matrices, pairs)

    def bootstrap(self, groups: np.ndarray, seed: int) -> np.ndarray:
        """A row of scores for each resample of whole groups; NaN if they are too few."""
        numbers = np.unique(groups, return_inverse=True)[1]
        if (n_groups := int(numbers.max()) + 1) < FEWEST_GROUPS:
            return np.full((1, len(METRICS)), np.nan)
        parts = np.array_split(
            resamples(n_groups, seed), 1 + RESAMPLES * n_groups // _LARGEST_TABLE
        )
        return np.concatenate([self.reweighted(numbers, part) for part in parts])

    def n_trials(self, groups: np.ndarray) -> list[int]:
        """For each of ``METRICS``, the number of groups in which it could have met an error."""
        positive, negative = (
            len(np.unique(groups[own])) for own in (self._is_positive, ~self._is_positive)
        )
        return [
            len(np.unique(groups)),
            positive,
            negative,
            positive,
            positive,
            min(positive, negative),
        ]

    def _scores(self, matrices: np.ndarray, ordered_pairs: np.ndarray | float) -> np.ndarray:
        """From confusion matrices (n, n_classes, n_classes) to scores (n, n_metrics)."""
        k = self._positive
        hits = matrices[:, k, k]
        actual = matrices[:, k].sum(axis=1)
        called = matrices[:, :, k].sum(axis=1)
        total = matrices.sum(axis=(1, 2))
        rejected = total - actual - called + hits
        fractions = [
            (matrices.trace(axis1=1, axis2=2), total),
            (hits, actual),
            (rejected, total - actual),
            (hits, called),
            (2 * hits, actual + called),
            (ordered_pairs, actual * (total - actual)),
        ]
        with np.errstate(invalid="ignore"):
            return np.column_stack([count / out_of for count, out_of in fractions])

    def _ordered_pairs(self, weights: np.ndarray) -> float:
        """How often a positive row ranks above a negative one; a tie counts half."""
        positives = np.bincount(self._rank, weights * self._is_positive)
        negatives = np.bincount(self._rank, weights * ~self._is_positive)
        return float(positives @ (np.cumsum(negatives) - negatives / 2))

    def _ordered_pairs_of_groups(self, group_of_row: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The same for many weightings, from the count for each pair of groups."""
        shape = weights.shape[1], self._rank.max() + 1
        if shape[0] * max(shape) > _LARGEST_TABLE:
            return np.array([self._ordered_pairs(own[group_of_row]) for own in weights])
        positives, negatives = (
            coo_array((1.0 * rows, (group_of_row, self._rank)), shape).tocsr()
            for rows in (self._is_positive, ~self._is_positive)
        )
        below = negatives.toarray().cumsum(axis=1) - negatives.toarray() / 2
        return np.einsum("ng,ng->n", weights @ (positives @ below.T), weights)


@lru_cache(maxsize=2)  # all variants of a comparison ask for the same
def resamples(n_groups: int, seed: int) -> np.ndarray:
    """How often each group is drawn in each resample, shape (RESAMPLES, n_groups)."""
    rng, counts = np.random.default_rng(seed), np.empty((RESAMPLES, n_groups), np.uint8)
    for row in counts:
        row[:] = np.bincount(rng.integers(n_groups, size=n_groups), minlength=n_groups)
    return counts


def interval(values: np.ndarray, n_trials: int = 0) -> list[float] | None:
    """The central 95% of the values that are defined.

    Resamples of a perfect score are all perfect. With ``n_trials``, its lower end is then the exact
    binomial bound for so many groups without an error (Clopper and Pearson), and likewise for 0.

    Examples
    --------
    >>> np.round(interval(np.ones(2000), n_trials=40), 3).tolist()
    [0.912, 1.0]
    """
    if not (defined := values[np.isfinite(values)]).size:
        return None
    low, high = np.percentile(defined, [2.5, 97.5]).tolist()
    if n_trials and low == high and low in (0, 1):
        bound = float(0.025 ** (1 / n_trials))
        return [bound, 1.0] if low else [0.0, 1 - bound]
    return [low, high]


def named(values: np.ndarray) -> dict[str, float | None]:
    """Scores by name, with None for those that are undefined."""
    return {
        name: float(value) if np.isfinite(value) else None
        for name, value in zip(METRICS, values, strict=True)
    }


def summarise(scorer: Scorer, draws: np.ndarray, groups: np.ndarray) -> dict[str, object]:
    """The six scores, their 95% intervals, the confusion matrix and the number of rows."""
    return {
        **named(scorer()),
        "intervals": {
            name: interval(column, count)
            for name, column, count in zip(METRICS, draws.T, scorer.n_trials(groups), strict=True)
        },
        "confusion": scorer.confusion().tolist(),
        "n": int(scorer.confusion().sum()),
    }
