"""Scores of predicted probabilities: of all windows, of resamples, and with a group left out.

The scores take weights, so that a resample is a reweighting and nothing is sorted twice:
scikit-learn's functions would take seconds for what this does in milliseconds.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from eeg2img.explain import FEWEST_GROUPS

METRICS = ("accuracy", "sensitivity", "specificity", "precision", "f1", "auc")
RESAMPLES = 2000
_LARGEST_TABLE = 2**23  # values; beyond it, the AUC of each weighting is worked out by itself

_BINS = 10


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
        return self._scores(self.confusion(weights)[None], self._ordered_pairs(weights))[0]

    def reweighted(
        self, group_of_row: np.ndarray, weights: np.ndarray, auc: bool = True
    ) -> np.ndarray:
        """A row of scores for each row of ``weights`` (n, n_groups); the AUC is NaN if declined."""
        cells = weights @ self._cells_by_group(group_of_row)
        matrices = cells.reshape(len(weights), self._n_classes, -1)
        pairs = self._ordered_pairs_of_groups(group_of_row, weights) if auc else np.nan
        return self._scores(matrices, pairs)

    def bootstrap(self, groups: np.ndarray, seed: int) -> np.ndarray:
        """A row of scores for each resample of whole groups; NaN if they are too few."""
        numbers = np.unique(groups, return_inverse=True)[1]
        n_groups = int(numbers.max()) + 1
        if n_groups < FEWEST_GROUPS:
            return np.full((1, len(METRICS)), np.nan)
        parts = np.array_split(
            resamples(n_groups, seed), 1 + RESAMPLES * n_groups // _LARGEST_TABLE
        )
        return np.concatenate([self.reweighted(numbers, part) for part in parts])

    def without_each_group(self, group_of_row: np.ndarray) -> np.ndarray:
        """A row of scores for each group that is left out."""
        matrices = self._cells_by_group(group_of_row).reshape(-1, self._n_classes, self._n_classes)
        # A row's pairs with all rows go with its group, and those within the group only once.
        with_all = np.bincount(group_of_row, self._pairs_of_rows(np.zeros_like(group_of_row)))
        within = np.bincount(group_of_row, self._pairs_of_rows(group_of_row)) / 2
        pairs = with_all.sum() / 2 - with_all + within
        return self._scores(matrices.sum(axis=0) - matrices, pairs)

    def sizes(self, group_of_row: np.ndarray) -> list[np.ndarray]:
        """For each of ``METRICS``, how many windows of each group bear on it."""
        every, positive = np.bincount(group_of_row), np.bincount(group_of_row, self._is_positive)
        negative = every - positive
        scarcer = min(positive, negative, key=np.count_nonzero)
        return [every, positive, negative, positive, positive, scarcer]

    def _cells_by_group(self, group_of_row: np.ndarray) -> np.ndarray:
        shape = group_of_row.max() + 1, self._n_classes**2
        return coo_array((np.ones(len(self._cell)), (group_of_row, self._cell)), shape).toarray()

    def _pairs_of_rows(self, group_of_row: np.ndarray) -> np.ndarray:
        """With how many rows of the other class in its group each row is in the right order."""
        n_ranks, pairs = self._rank.max() + 1, np.empty(len(self._rank))
        for rows, ranks in (
            (self._is_positive, self._rank),
            (~self._is_positive, n_ranks - 1 - self._rank),
        ):
            keys = group_of_row * n_ranks + ranks
            others = np.sort(keys[~rows])
            below, up_to = (np.searchsorted(others, keys[rows], side) for side in ("left", "right"))
            pairs[rows] = (below + up_to) / 2 - np.searchsorted(
                others, group_of_row[rows] * n_ranks
            )
        return pairs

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
            return np.array([self._ordered_pairs(weighting[group_of_row]) for weighting in weights])
        positives, negatives = (
            coo_array((1.0 * rows, (group_of_row, self._rank)), shape).tocsr()
            for rows in (self._is_positive, ~self._is_positive)
        )
        below = negatives.toarray().cumsum(axis=1) - negatives.toarray() / 2
        return np.einsum("ng,ng->n", weights @ (positives @ below.T), weights)


class MeanScorer(Scorer):
    """For classes of which none is positive: each score is the mean of each class against the rest."""

    def __init__(self, y: np.ndarray, probabilities: np.ndarray) -> None:
        super().__init__(y, probabilities)
        self._each = [Scorer(y, probabilities, number) for number in np.unique(y)]

    def __call__(self, weights: np.ndarray | None = None) -> np.ndarray:
        return np.mean([scorer(weights) for scorer in self._each], axis=0)

    def reweighted(
        self, group_of_row: np.ndarray, weights: np.ndarray, auc: bool = True
    ) -> np.ndarray:
        return np.mean([one.reweighted(group_of_row, weights, auc) for one in self._each], axis=0)

    def without_each_group(self, group_of_row: np.ndarray) -> np.ndarray:
        return np.mean([scorer.without_each_group(group_of_row) for scorer in self._each], axis=0)

    def sizes(self, group_of_row: np.ndarray) -> list[np.ndarray]:
        return [np.bincount(group_of_row)] * len(METRICS)


def scorer_for(y: np.ndarray, probabilities: np.ndarray, positive: str | None) -> Scorer:
    return Scorer(y, probabilities) if positive else MeanScorer(y, probabilities)


@lru_cache(maxsize=2)  # all variants of a comparison ask for the same
def resamples(n_groups: int, seed: int) -> np.ndarray:
    """How often each group is drawn in each resample, shape (RESAMPLES, n_groups)."""
    rng, counts = np.random.default_rng(seed), np.empty((RESAMPLES, n_groups), np.uint8)
    for row in counts:
        row[:] = np.bincount(rng.integers(n_groups, size=n_groups), minlength=n_groups)
    return counts


def named(values: np.ndarray) -> dict[str, float | None]:
    """Scores by name, with None for those that are undefined."""
    return {
        name: float(value) if np.isfinite(value) else None
        for name, value in zip(METRICS, values, strict=True)
    }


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
