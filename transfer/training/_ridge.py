"""Fits the linear head by ridge regression on the class indicators, and calibrates its scores.

With thousands of features and hundreds of samples, least squares generalised better on Bonn than
logistic regression, and is quicker. scikit-learn's solvers need all features in memory, which a
corpus does not allow; here a large table is read a batch at a time.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from transfer._utils import RowStore, batches
from transfer.training._adaptation import correct_head
from transfer.training._labels import INNER_FOLDS, deal_folds

PENALTIES = (0.05, 0.3, 2.0, 10.0)  # to pick from
_VALUES_PER_BATCH, _VALUES_PER_BLOCK = 2**19, 2**25  # of rows, and of columns
_SMALLEST_SPREAD = 0.1  # of the median, so that a nearly dead feature cannot get a huge weight
_ROUNDING_NOISE = 1e-5  # a feature whose spread is under this share of its mean is constant
_TOLERANCE, _MOST_ITERATIONS = 2e-4, 300  # of the solver, relative to its first error
_FACTORS = (0.5, 50)  # the range in which scores near 0 to 1 are scaled into logits
# Up to so many rows, their products with each other fit in memory, and solving beats iterating.
# With more features than rows, it does so for three times as many.
_MOST_ROWS_SOLVED = 2000


class Solution(NamedTuple):
    """A linear head, what it makes of each row while that row is held out, and its penalty."""

    kernel: np.ndarray  # (n_features, n_classes)
    bias: np.ndarray
    held_out: np.ndarray  # logits, (n, n_classes)
    penalty: float


def fit_head(
    features: RowStore,
    y: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    penalty: float | str,
    centred: Sequence[slice] = (),
) -> Solution:
    """Solve the head. ``features`` is overwritten.

    The L2 penalty on the standardised coefficients is ``penalty`` times the number of features.
    The scores are then multiplied by the one factor that makes them the best log-probabilities
    for training ``groups`` held out in turn. ``"auto"`` goes up the ``PENALTIES`` for as long as
    these log-probabilities improve.

    Each ``centred`` range of features is held to add nothing to the logits at its mean. A large
    constant there, cancelled by the bias, would make Grad-CAM of that layer all on or all off.
    """
    (n_rows, n_features), n_classes = features.shape, int(y.max()) + 1
    mean, spread = _standardise(features, centred)
    targets = np.eye(n_classes, dtype=np.float32)[y] - 1 / n_classes
    is_small = n_rows <= _MOST_ROWS_SOLVED * (3 if n_features >= n_rows else 1)
    problem = (_Dual if is_small else _Iterative)(features, targets, weights, deal_folds(y, groups))

    trials: list[tuple[float, float, float, np.ndarray]] = []
    for candidate in PENALTIES if isinstance(penalty, str) else [penalty]:
        held_out = problem.held_out(candidate * n_features)
        factor = _best_factor(held_out, y, weights)
        mixture, shift = _mixture(factor * held_out, y, weights)
        loss = _loss(factor * held_out @ mixture + shift, y, weights)
        trials.append((loss, factor, candidate, held_out))
        if len(trials) > 1 and trials[-1][0] >= trials[-2][0]:
            trials.pop()
            break
    _, factor, picked, held_out = trials[-1]

    # The solution is carried back from standardised features to the network's.
    solution = factor * problem.solution(picked * n_features).astype(float)
    kernel = solution[:-1] / spread[:, None]
    bias = _constant(n_features) * solution[-1] - mean @ kernel
    return Solution(kernel.astype(np.float32), bias.astype(np.float32), factor * held_out, picked)


def recalibrated(solution: Solution, y: np.ndarray, weights: np.ndarray) -> Solution:
    """Mend what :func:`fit_head` gives for three or more classes; the head stays linear.

    Least squares lets two classes hide a third that lies between them. So each class's logit
    becomes a mixture of all the logits, fitted by logistic regression to the held-out ones.
    """
    kernel, bias, held_out, penalty = solution
    mixture, shift = _mixture(held_out, y, weights)
    return Solution(kernel @ mixture, bias @ mixture + shift, held_out @ mixture + shift, penalty)


def _mixture(
    logits: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    n_classes = logits.shape[1]
    if n_classes == 2:
        return np.eye(2), np.zeros(2)
    change, shift = correct_head(logits, logits, y, weights)
    return np.eye(n_classes) + change, shift


def _constant(n_features: int) -> np.float32:
    """The feature that carries the bias: one so large is hardly penalised."""
    return np.float32(np.sqrt(n_features))


class _Dual:
    """Ridge regression on the products of all rows with each other, which every penalty shares.

    A solution (n_features + 1, n_classes) ends in the row of the constant feature.
    """

    def __init__(
        self, features: RowStore, targets: np.ndarray, weights: np.ndarray, fold_of: np.ndarray
    ) -> None:
        self._features, self._targets = features, targets
        self._weights, self._fold_of = weights, fold_of
        n_rows, n_features = features.shape
        self._blocks = list(batches(n_features, _VALUES_PER_BLOCK // n_rows))
        self._products = np.full((n_rows, n_rows), float(n_features))
        for block in map(features.columns, self._blocks):
            self._products += block @ block.T

    def held_out(self, penalty: float) -> np.ndarray:
        """Each row's scores, from the solution without its fold."""
        scores = np.zeros(self._targets.shape)
        for fold in np.unique(self._fold_of):
            held = self._fold_of == fold
            scores[held] = self._products[held] @ self._duals(~held, penalty)
        return scores

    def solution(self, penalty: float) -> np.ndarray:
        duals = self._duals(np.ones(len(self._targets), bool), penalty).astype(np.float32)
        parts = [(duals.T @ self._features.columns(block)).T for block in self._blocks]
        return np.vstack([*parts, _constant(self._features.shape[1]) * duals.sum(axis=0)])

    def _duals(self, learned: np.ndarray, penalty: float) -> np.ndarray:
        duals, rows = np.zeros(self._targets.shape), np.flatnonzero(learned & (self._weights > 0))
        if rows.size:
            system = self._products[rows][:, rows]
            system[np.diag_indices(len(rows))] += penalty / self._weights[rows]
            duals[rows] = np.linalg.solve(system, self._targets[rows])
        return duals


class _Iterative:
    """The same by iteration, which needs only a batch of rows in memory at a time."""

    def __init__(
        self, features: RowStore, targets: np.ndarray, weights: np.ndarray, fold_of: np.ndarray
    ) -> None:
        self._features, self._fold_of, self._n_classes = features, fold_of, targets.shape[1]
        self._parts = list(batches(len(features), max(1, 2**22 // features.shape[1])))
        # A problem for each fold that is left out, and last one for the whole.
        row_weights = weights[:, None] * (fold_of[:, None] != np.arange(INNER_FOLDS + 1))
        self._weights = row_weights.repeat(self._n_classes, axis=1).astype(np.float32)
        self._targets = np.tile(targets, INNER_FOLDS + 1)
        self._wholes: dict[float, np.ndarray] = {}

    def held_out(self, penalty: float) -> np.ndarray:
        solutions = _conjugate_gradients(
            lambda x: self._back_project(lambda batch, _: _scores(batch, x)) + penalty * x,
            self._back_project(lambda _, rows: self._targets[rows]),
        )
        self._wholes[penalty] = solutions[:, -self._n_classes :]
        scores = np.concatenate([_scores(self._features[rows], solutions) for rows in self._parts])
        by_problem = scores.reshape(len(scores), -1, self._n_classes)
        return by_problem[np.arange(len(scores)), self._fold_of]

    def solution(self, penalty: float) -> np.ndarray:
        """For a penalty that :meth:`held_out` has had."""
        return self._wholes[penalty]

    def _back_project(self, values_of: Callable[[np.ndarray, slice], np.ndarray]) -> np.ndarray:
        n_features = self._features.shape[1]
        total = np.zeros((n_features + 1, self._targets.shape[1]), np.float32)
        for rows in self._parts:
            batch = self._features[rows]
            values = self._weights[rows] * values_of(batch, rows)
            total[:-1] += (values.T @ batch).T
            total[-1] += _constant(n_features) * values.sum(axis=0)
        return total


def _scores(batch: np.ndarray, solutions: np.ndarray) -> np.ndarray:
    return batch @ solutions[:-1] + _constant(batch.shape[1]) * solutions[-1]


def _standardise(features: RowStore, centred: Sequence[slice]) -> tuple[np.ndarray, np.ndarray]:
    """Standardise ``features`` in place; return the mean and the spread, each (n_features,)."""
    n_rows, n_features = features.shape
    parts = list(batches(n_rows, max(8, _VALUES_PER_BATCH // n_features)))
    # Sums about the first row stay precise in float32, and need only one pass.
    origin, total, squares = features[0:1][0].copy(), np.zeros(n_features), np.zeros(n_features)
    for rows in parts:
        deviations = features[rows] - origin
        total += deviations.sum(axis=0)
        squares += np.einsum("ij,ij->j", deviations, deviations)
    mean, variance = origin + total / n_rows, squares / n_rows - np.square(total / n_rows)
    if not np.isfinite(mean).all():
        raise ValueError("The network's features hold NaN: check its weights.")
    varying = variance > (_ROUNDING_NOISE * mean) ** 2
    if not varying.any():
        raise ValueError("All training images give the same features, so nothing can be learned.")
    floor = _SMALLEST_SPREAD**2 * np.median(variance[varying])
    spread = np.sqrt(np.where(varying, variance + floor, np.inf))
    shift, scale = mean.astype(np.float32), (1 / spread).astype(np.float32)
    for rows in parts:
        batch = features[rows]
        batch -= shift
        batch *= scale
        for span in centred:
            # With no part along the mean in the features, the coefficients get none either.
            direction = shift[span] * scale[span]
            along = batch[:, span] @ direction / max(direction @ direction, 1e-30)
            batch[:, span] -= np.outer(along, direction)
        features[rows] = batch
    return mean, spread


def _conjugate_gradients(
    apply: Callable[[np.ndarray], np.ndarray], right: np.ndarray
) -> np.ndarray:
    """Solve ``apply(x) = right`` for all columns at once; SciPy's solver takes only one."""
    solution, residual, direction = np.zeros_like(right), right.copy(), right.copy()
    error = np.einsum("ij,ij->j", residual, residual)
    goal = _TOLERANCE**2 * error
    for _ in range(_MOST_ITERATIONS):
        if (error <= goal).all():
            break
        image = apply(direction)
        step = error / np.maximum(np.einsum("ij,ij->j", direction, image), 1e-30)
        solution += step * direction
        residual -= step * image
        previous, error = error, np.einsum("ij,ij->j", residual, residual)
        direction = residual + error / np.maximum(previous, 1e-30) * direction
    return solution


def _best_factor(scores: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
    best = minimize_scalar(
        lambda factor: _loss(factor * scores, y, weights), bounds=_FACTORS, method="bounded"
    )
    return float(best.x)


def _loss(logits: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
    # As in Platt's scaling the targets stop short of certainty, or perfect scores would give infinity.
    doubt = 1 / (len(y) / 2 + 2)
    targets = (1 - doubt) * np.eye(logits.shape[1])[y] + doubt / logits.shape[1]
    return float(-weights @ (targets * log_softmax(logits, axis=1)).sum(axis=1))
