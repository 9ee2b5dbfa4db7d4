"""Whether one variant really beats another, and how much of a winner's score is luck.

Windows of one record are not independent, so everything here takes whole groups as its evidence.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import t

from eeg2img.evaluation._metrics import METRICS, Scorer, resamples
from eeg2img.evaluation._uncertainty import LEVEL, Estimate
from eeg2img.explain import FEWEST_GROUPS


class Differences(NamedTuple):
    """Of some variants from a reference. An interval leaves out zero exactly where ``p`` is under 5%."""

    difference: np.ndarray
    low: np.ndarray
    high: np.ndarray
    p: np.ndarray


def differences(variants: Sequence[Estimate], reference: Estimate, n_tests: int = 1) -> Differences:
    """Paired two-sided t-tests and 95% intervals, both with Bonferroni's correction for ``n_tests``."""
    gaps = np.array([variant.score - reference.score for variant in variants])
    deviations = np.array([variant.deviations - reference.deviations for variant in variants])
    # Variants that differ alike in every group would show no variance, so one window's is added.
    errors = np.sqrt(np.square(deviations).sum(axis=1) + 1 / max(1, reference.sizes.sum()) ** 2)
    freedom = reference.degrees_of_freedom
    # Its groups are worth half as many, which a big grid's tail shows.
    if reference.cross_validated:
        freedom = min(freedom, max(1, reference.n_groups / 2))
    p = np.maximum(2 * t.sf(np.abs(gaps) / errors, freedom), smallest_p(reference))
    margins = t.isf(LEVEL / 2 / n_tests, freedom) * errors
    if not can_be_significant(reference, n_tests):
        margins = np.full(len(gaps), np.nan)
    low, high = np.clip([gaps - margins, gaps + margins], -1, 1)
    return Differences(gaps, low, high, np.minimum(n_tests * p, 1))


def smallest_p(reference: Estimate) -> float:
    """The chance that all groups side with one of two equal variants: no evidence can be stronger."""
    return 2.0 ** (1 - reference.n_groups)


def can_be_significant(reference: Estimate, n_tests: int) -> bool:
    return n_tests * smallest_p(reference) < LEVEL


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


def luck_of_winner(
    variants: Sequence[Sequence[Scorer]], winner: int, groups: np.ndarray, metric: str, seed: int
) -> float:
    """How much the best variant owes to having been picked (after Tsamardinos et al. 2018).

    Each resample of the groups picks a variant of its own. On the groups that the resample left out,
    the overall winner does better than that one, since these groups helped to pick it. The mean of
    that lead is the luck. Each variant has a scorer for each seed.
    """
    numbers = np.unique(groups, return_inverse=True)[1]
    n_groups = int(numbers.max()) + 1
    if n_groups < FEWEST_GROUPS:
        return np.nan

    def scores(weights: np.ndarray) -> np.ndarray:
        """Shape (n_variants, n_resamples)."""
        by_seed = [
            [scorer.reweighted(numbers, weights, metric == "auc") for scorer in scorers]
            for scorers in variants
        ]
        return np.mean(by_seed, axis=1)[..., METRICS.index(metric)]

    drawn = resamples(n_groups, seed)
    picks = np.nan_to_num(scores(1.0 * drawn), nan=-1).argmax(axis=0)
    left_out = scores(1.0 * (drawn == 0))
    leads = left_out[winner] - left_out[picks, np.arange(len(drawn))]
    defined = leads[np.isfinite(leads)]
    return max(0.0, float(defined.mean())) if defined.size else np.nan
