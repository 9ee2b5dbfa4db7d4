"""How far a score can be trusted, with whole groups as the evidence.

Every interval, and every test between variants, rests on one variance: that of the jackknife, which
leaves out one group at a time. So an interval and its p-value cannot disagree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import beta, norm, t

from eeg2img.evaluation._metrics import METRICS, Scorer, named
from eeg2img.explain import FEWEST_GROUPS

LEVEL = 0.05
# Each record both teaches and tests, so held-out predictions are not independent: if A's label helps
# with B, then B's helps with A. Where there is nothing to learn, that doubles the variance of a score.
VARIANCE_OF_CROSS_VALIDATION = 2.0
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """A score from 0 to 1, and what it rests on."""

    score: float
    deviations: np.ndarray  # one for each group; their squares add up to the variance
    sizes: np.ndarray  # how many windows of each group could have been wrong
    cross_validated: bool = False

    @property
    def n_groups(self) -> int:
        return int(np.count_nonzero(self.sizes))

    @property
    def effective_groups(self) -> float:
        """How many groups of equal size these are worth."""
        return float(self.sizes.sum() ** 2 / max(1, np.square(self.sizes).sum()))

    @property
    def degrees_of_freedom(self) -> float:
        return max(1.0, self.effective_groups - 1)

    @property
    def has_interval(self) -> bool:
        return len(self.sizes) >= FEWEST_GROUPS and bool(np.isfinite(self.deviations).all())

    def interval(self, lowered_by: float = 0.0) -> list[float] | None:
        """The exact binomial 95% interval, for as many independent trials as the score is worth.

        That is Korn and Graubard's. A score of 0 or 1 shows no variance, so each group is one trial.

        Examples
        --------
        >>> np.round(Estimate(1.0, np.zeros(40), np.full(40, 8)).interval(), 3).tolist()
        [0.912, 1.0]
        """
        if not self.has_interval:
            return None
        trials = self.effective_groups
        binomial = self.score * (1 - self.score)
        if binomial > _ROUNDING:
            variance = max(np.square(self.deviations).sum(), binomial / self.sizes.sum())
            quantiles = norm.isf(LEVEL / 2) / t.isf(LEVEL / 2, self.degrees_of_freedom)
            trials = binomial / variance * quantiles**2
        hits = trials * np.clip(self.score - lowered_by, 0, 1)
        misses = trials - hits
        return [
            float(beta.ppf(LEVEL / 2, hits, misses + 1)) if hits > _ROUNDING else 0.0,
            float(beta.isf(LEVEL / 2, hits + 1, misses)) if misses > _ROUNDING else 1.0,
        ]


def estimate(
    scorers: Sequence[Scorer], groups: np.ndarray, cross_validated: bool
) -> dict[str, Estimate]:
    """Each metric, as a mean over the ``scorers`` of several seeds on the same windows."""
    numbers = np.unique(groups, return_inverse=True)[1]
    scores = np.mean([scorer() for scorer in scorers], axis=0)
    left_out = np.mean([scorer.without_each_group(numbers) for scorer in scorers], axis=0)
    factor = (VARIANCE_OF_CROSS_VALIDATION if cross_validated else 1) * (1 - 1 / len(left_out))
    deviations, sizes = np.sqrt(factor) * (left_out - scores), scorers[0].sizes(numbers)
    return {
        name: Estimate(float(scores[column]), deviations[:, column], sizes[column], cross_validated)
        for column, name in enumerate(METRICS)
    }


def summarise(scorer: Scorer, groups: np.ndarray, cross_validated: bool) -> dict[str, object]:
    """The six scores, their 95% intervals, the confusion matrix and the number of rows."""
    estimates = estimate([scorer], groups, cross_validated)
    return {
        **named(scorer()),
        "intervals": {name: estimates[name].interval() for name in METRICS},
        "confusion": scorer.confusion().tolist(),
        "n": int(scorer.confusion().sum()),
    }


def recalls(
    y: np.ndarray,
    probabilities: Sequence[np.ndarray],
    classes: Sequence[str],
    groups: np.ndarray,
    cross_validated: bool,
) -> dict[str, dict[str, object]]:
    """Each class's number of windows, and its recall with the interval: a mean over the seeds."""
    table: dict[str, dict[str, object]] = {}
    for number, name in enumerate(classes):
        scorers = [Scorer(y, of_seed, number) for of_seed in probabilities]
        recall, count = (
            estimate(scorers, groups, cross_validated)["sensitivity"],
            int(np.sum(y == number)),
        )
        table[name] = {
            "n": count,
            "recall": recall.score if count else None,
            "interval": recall.interval(),
        }
    return table
