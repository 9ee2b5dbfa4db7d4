"""Whether one variant really beats another, and how much of a winner's score is luck.

Windows of one record are not independent, so everything here moves whole groups. A variant's
predictions have the shape (n_seeds, n_windows, n_classes), and its score is the mean over seeds.
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from eeg2img.scoring import FEWEST_GROUPS, METRICS, VARIANCE_OF_CROSS_VALIDATION, Scorer, resamples
from transfer.support import batches

SWAPS = 4999
_SWAPS_PER_BATCH = 1000
_ROUNDING = 1e-12


def paired_p(
    y: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    groups: np.ndarray,
    metric: str,
    seed: int,
    variance: float = VARIANCE_OF_CROSS_VALIDATION,
) -> float:
    """The two-sided p-value of a paired permutation test of two variants' scores.

    If the variants were equally good, it would not matter which of them gave a group's predictions.
    So groups are swapped between them: in every possible way if they are few, and else at random.
    The differences that swapping gives are then widened to ``variance`` times their variance.
    """
    numbers = np.unique(groups, return_inverse=True)[1]
    n_groups, column = int(numbers.max()) + 1, METRICS.index(metric)
    # Both variants stand in one table, where weights of 0 and 1 choose whose rows count.
    rows = np.concatenate([numbers, numbers + n_groups])
    scorers = [_joint_scorer(y, one, other) for one, other in zip(first, second, strict=True)]

    def differences(swapped: np.ndarray) -> np.ndarray:
        sides = np.hstack([~swapped, swapped]), np.hstack([swapped, ~swapped])
        one, other = (
            np.mean([own.reweighted(rows, 1.0 * side, metric == "auc") for own in scorers], axis=0)
            for side in sides
        )
        return np.abs(one - other)[:, column]

    swaps = _swaps(n_groups, seed)
    found = np.concatenate(
        [differences(swaps[part]) for part in batches(len(swaps), _SWAPS_PER_BATCH)]
    )
    if np.isnan(observed := found[0]):
        return np.nan
    return float(np.mean(np.sqrt(variance) * found[~np.isnan(found)] >= observed - _ROUNDING))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's correction of some p-values for their number. NaN stays, and is not counted.

    Examples
    --------
    >>> holm(np.array([0.04, np.nan, 0.01, 0.03])).tolist()
    [0.06, nan, 0.03, 0.06]
    """
    ascending = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    tests_left = np.arange(len(ascending), 0, -1)
    corrected = np.full(len(p), np.nan)
    corrected[ascending] = np.minimum(np.maximum.accumulate(tests_left * p[ascending]), 1)
    return corrected


def scores_of_picking(
    y: np.ndarray, variants: Sequence[np.ndarray], groups: np.ndarray, metric: str, seed: int
) -> np.ndarray:
    """What picking the best variant is worth, once for each resample (Tsamardinos et al. 2018).

    The winner is picked on the groups that a resample drew, and scored on those that it left out.
    """
    numbers = np.unique(groups, return_inverse=True)[1]
    if (n_groups := int(numbers.max()) + 1) < FEWEST_GROUPS:
        return np.full(1, np.nan)

    def scores(weights: np.ndarray) -> np.ndarray:
        """Shape (n_resamples, n_variants)."""
        found = [
            [Scorer(y, own).reweighted(numbers, weights, metric == "auc") for own in seeds]
            for seeds in variants
        ]
        return np.mean(found, axis=1)[..., METRICS.index(metric)].T

    drawn = resamples(n_groups, seed)
    winners = np.nan_to_num(scores(1.0 * drawn), nan=-1).argmax(axis=1)
    return scores(1.0 * (drawn == 0))[np.arange(len(drawn)), winners]


def _swaps(n_groups: int, seed: int) -> np.ndarray:
    """Which groups change sides, shape (n_swaps, n_groups); in the first row, none does."""
    if 2**n_groups <= SWAPS:
        return (np.arange(2**n_groups)[:, None] >> np.arange(n_groups)) & 1 == 1
    swaps = np.random.default_rng(seed).integers(2, size=(SWAPS + 1, n_groups), dtype=bool)
    swaps[0] = False
    return swaps


def _joint_scorer(y: np.ndarray, first: np.ndarray, second: np.ndarray) -> Scorer:
    # Two models' probabilities are on different scales, while their ranks can be mixed.
    ranks = np.concatenate([rankdata(own[:, -1]) for own in (first, second)])
    return Scorer(np.tile(y, 2), np.concatenate([first, second]), ranks=ranks)
