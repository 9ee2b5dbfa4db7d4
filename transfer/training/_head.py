"""Fits the linear head by ridge regression on the class indicators, and calibrates its scores.

With thousands of features and hundreds of samples, least squares generalised better on Bonn than
logistic regression, and is quicker. scikit-learn's solvers need all features in memory, which a
corpus does not allow; here a large table is read a batch at a time.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from transfer.support import RowStore, batches
from transfer.training._adaptation import correct_head
from transfer.training._labels import INNER_FOLDS, deal_folds

_VALUES_PER_BATCH = 2**22
_SMALLEST_SPREAD = 0.1  # of the median, so that a nearly dead feature cannot get a huge weight
_ROUNDING_NOISE = 1e-5  # a feature whose spread is under this share of its mean is constant
_TOLERANCE, _MOST_ITERATIONS = 2e-4, 300  # of the solver, relative to its first error
_FACTORS = (0.5, 50)  # the range in which scores near 0 to 1 are scaled into logits
# Up to here, the products of all rows with each other fit in memory, and solving beats iterating.
_MOST_ROWS_SOLVED, _MOST_VALUES_SOLVED = 2000, 2**25


def fit_head(
    features: RowStore,
    y: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    penalty: float,
    centred: Sequence[slice] = (),
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the kernel (n_features, n_classes), the bias, and each row's held-out logits.

    The L2 penalty on the standardised coefficients is ``penalty`` times the number of features.
    The scores are then multiplied by the one factor that makes them the best log-probabilities
    for training ``groups`` held out in turn. ``features`` is overwritten.

    Each ``centred`` range of features is held to add nothing to the logits at its mean. A large
    constant there, cancelled by the bias, would make Grad-CAM all on or all off.
    """
    n_features, n_classes = features.shape[1], int(y.max()) + 1
    parts = list(batches(len(features), max(1, _VALUES_PER_BATCH // n_features)))
    mean, spread = _standardise(features, parts, centred)

    # A problem for each fold that is left out, and last one for the whole.
    fold_of = deal_folds(y, groups)
    row_weights = weights[:, None] * (fold_of[:, None] != np.arange(INNER_FOLDS + 1))
    targets = np.eye(n_classes, dtype=np.float32)[y] - 1 / n_classes
    is_small = len(y) <= _MOST_ROWS_SOLVED and len(y) * n_features <= _MOST_VALUES_SOLVED
    problems = targets, row_weights, penalty * n_features
    solutions = (
        _solve_at_once(features[0 : len(y)], *problems)
        if is_small
        else _solve_in_batches(features, parts, *problems)
    )

    every = np.concatenate([_scores(features[rows], solutions) for rows in parts])
    held_out = every.reshape(len(y), -1, n_classes)[np.arange(len(y)), fold_of]
    factor = _best_factor(held_out, y, weights)

    # The last problem's solution, carried back from standardised features to the network's own.
    final = factor * solutions[:, -n_classes:].astype(float)
    kernel = final[:-1] / spread[:, None]
    bias = _constant(n_features) * final[-1] - mean @ kernel
    return kernel.astype(np.float32), bias.astype(np.float32), factor * held_out


def unmask(
    kernel: np.ndarray, bias: np.ndarray, held_out: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mend what :func:`fit_head` gives for three or more classes; the head stays linear.

    Least squares lets two classes hide a third that lies between them. So each class's logit
    becomes a mixture of all the logits, fitted by logistic regression to the held-out ones.
    """
    if len(bias) == 2:
        return kernel, bias, held_out
    change, shift = correct_head(held_out, held_out, y, weights)
    mixture = np.eye(len(bias)) + change
    return kernel @ mixture, bias @ mixture + shift, held_out @ mixture + shift


def _constant(n_features: int) -> np.float32:
    """The feature that carries the bias: one so large is hardly penalised."""
    return np.float32(np.sqrt(n_features))


def _scores(batch: np.ndarray, solutions: np.ndarray) -> np.ndarray:
    return batch @ solutions[:-1] + _constant(batch.shape[1]) * solutions[-1]


def _solve_at_once(
    X: np.ndarray, targets: np.ndarray, row_weights: np.ndarray, penalty: float
) -> np.ndarray:
    """Ridge regression in its dual form, for each column of ``row_weights`` (n, n_problems).

    The result (n_features + 1, n_problems * n_classes) ends in the row of the constant feature.
    """
    constant = _constant(X.shape[1])
    products = (X @ X.T).astype(float) + constant**2
    duals = np.zeros((len(X), row_weights.shape[1], targets.shape[1]), np.float32)
    for problem, weights in enumerate(row_weights.T):
        if (rows := np.flatnonzero(weights)).size:
            system = products[np.ix_(rows, rows)]
            system[np.diag_indices(len(rows))] += penalty / weights[rows]
            duals[rows, problem] = np.linalg.solve(system, targets[rows])
    flat = duals.reshape(len(X), -1)
    return np.vstack([X.T @ flat, constant * flat.sum(axis=0)])


def _solve_in_batches(
    features: RowStore,
    parts: list[slice],
    targets: np.ndarray,
    row_weights: np.ndarray,
    penalty: float,
) -> np.ndarray:
    """The same by iteration, which needs only one of the ``parts`` in memory at a time."""
    n_features, n_problems = features.shape[1], row_weights.shape[1]
    column_weights = row_weights.repeat(targets.shape[1], axis=1).astype(np.float32)
    targets = np.tile(targets, n_problems)

    def back_project(values_of: Callable[[np.ndarray, slice], np.ndarray]) -> np.ndarray:
        total = np.zeros((n_features + 1, targets.shape[1]), np.float32)
        for rows in parts:
            batch = features[rows]
            values = column_weights[rows] * values_of(batch, rows)
            total[:-1] += (values.T @ batch).T
            total[-1] += _constant(n_features) * values.sum(axis=0)
        return total

    return _conjugate_gradients(
        lambda x: back_project(lambda batch, _: _scores(batch, x)) + penalty * x,
        back_project(lambda _, rows: targets[rows]),
    )


def _standardise(
    features: RowStore, parts: list[slice], centred: Sequence[slice]
) -> tuple[np.ndarray, np.ndarray]:
    """Standardise ``features`` in place; return the mean and the spread, each (n_features,)."""
    n_rows, mean = len(features), np.zeros(features.shape[1])
    for rows in parts:
        mean += features[rows].sum(axis=0, dtype=float) / n_rows
    if not np.isfinite(mean).all():
        raise ValueError("The network's features hold NaN: check its weights.")
    variance = np.zeros_like(mean)
    for rows in parts:
        variance += np.square(features[rows] - mean).sum(axis=0) / n_rows
    varying = variance > (_ROUNDING_NOISE * mean) ** 2
    if not varying.any():
        raise ValueError("All training images give the same features, so nothing can be learned.")
    spread = np.sqrt(variance + _SMALLEST_SPREAD**2 * np.median(variance[varying]))
    spread[~varying] = np.inf
    for rows in parts:
        batch = (features[rows] - mean) / spread
        for span in centred:
            # With no part along the mean in the features, the coefficients get none either.
            direction = mean[span] / spread[span]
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
    # As in Platt's scaling the targets stop short of certainty, or perfect scores would give infinity.
    doubt = 1 / (len(y) / 2 + 2)
    targets = (1 - doubt) * np.eye(scores.shape[1])[y] + doubt / scores.shape[1]

    def loss(factor: float) -> float:
        return float(-weights @ (targets * log_softmax(factor * scores, axis=1)).sum(axis=1))

    return float(minimize_scalar(loss, bounds=_FACTORS, method="bounded").x)
