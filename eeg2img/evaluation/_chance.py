"""Whether held-out predictions are better than guessing, with whole groups as the evidence."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, t

from eeg2img.evaluation._uncertainty import LEVEL, VARIANCE_OF_CROSS_VALIDATION

_MOST_FLIPS = 2**13
_ROUNDING = 1e-12


class Chance(NamedTuple):
    """``above`` is None where not even perfect predictions would reach the level of 5%."""

    above: bool | None
    p: float
    balanced_accuracy: float
    n_groups: int


def against_chance(y: np.ndarray, predictions: Sequence[np.ndarray], groups: np.ndarray) -> Chance:
    """A one-sided test of the balanced accuracy, as a mean over the ``predictions`` of several seeds.

    A window scores its hit, less the rate at which the model names its class anyway. Under chance
    the scores' total is zero, and the p-value is the largest of three tests of that. One flips the
    sign of each group's total, so the gain must hold across groups. The others set the total against
    its variance under cross-validation, which the first cannot see: as the windows give it, and as
    the spread between the groups does.
    """
    numbers = np.unique(groups, return_inverse=True)[1]
    scores = np.mean([_scores(y, predicted) for predicted in predictions], axis=0)
    p = _p_value(scores, y, numbers)
    can_tell = _p_value(_scores(y, y), y, numbers) <= LEVEL
    balanced_accuracy = float(scores.sum() + 1 / len(np.unique(y)))
    return Chance(p <= LEVEL if can_tell else None, p, balanced_accuracy, int(numbers.max()) + 1)


@lru_cache(maxsize=2)  # all variants of a study ask for the same
def _sign_flips(n_groups: int) -> np.ndarray:
    """Rows of 1 and -1: every possible one if they are few, and else at random. The first has no -1."""
    if 2**n_groups <= _MOST_FLIPS:
        return 1 - 2 * ((np.arange(2**n_groups)[:, None] >> np.arange(n_groups)) & 1)
    signs = 1.0 - 2 * np.random.default_rng(0).integers(
        2, size=(_MOST_FLIPS, n_groups), dtype=np.int8
    )
    signs[0] = 1
    return signs


def _weights(y: np.ndarray) -> np.ndarray:
    """They add up to 1, with every class counting equally."""
    return 1 / (np.bincount(y)[y] * len(np.unique(y)))


def _scores(y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    weights = _weights(y)
    rates = np.bincount(predicted, weights, minlength=y.max() + 1)
    return weights * ((predicted == y) - rates[y])


def _p_value(scores: np.ndarray, y: np.ndarray, groups: np.ndarray) -> float:
    totals, total = np.bincount(groups, scores), scores.sum()
    if total <= _ROUNDING:
        return 1.0
    if len(totals) > 200:  # the flips' distribution is then as good as normal
        across_groups = norm.sf(total / np.linalg.norm(totals))
    else:
        across_groups = np.mean(_sign_flips(len(totals)) @ totals >= total - _ROUNDING)
    # A group of one class got its label as a whole; in any other, each window got one.
    is_mixed = np.bincount(groups, y != y[np.unique(groups, return_index=True)[1]][groups]) > 0
    variance = np.square(totals[~is_mixed]).sum() + np.square(scores[is_mixed[groups]]).sum()
    of_windows = norm.sf(total / np.sqrt(VARIANCE_OF_CROSS_VALIDATION * variance))
    # Where each class is one run, its windows err together, which only the groups' spread shows.
    n_groups, expected = len(totals), total * np.bincount(groups, _weights(y))
    spread = np.square(totals - expected).sum() * n_groups / max(1, n_groups - 1) + _ROUNDING
    # Groups that trained each other's models are worth fewer independent ones, by the same factor.
    freedom = max(1, (n_groups - 1) / VARIANCE_OF_CROSS_VALIDATION)
    of_spread = t.sf(total / np.sqrt(VARIANCE_OF_CROSS_VALIDATION * spread), freedom)
    return float(max(across_groups, of_windows, of_spread))
