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
        Errors that are spread evenly show little variance too, and would narrow the interval. So
        the lower limit is never above that of the same result with only its worst groups' errors.

        Examples
        --------
        >>> np.round(Estimate(1.0, np.zeros(40), np.full(40, 8)).interval(), 3).tolist()
        [0.912, 1.0]
        """
        if not self.has_interval:
            return None
        scores, variances = self._as_errors_add_up()
        binomial = scores * (1 - scores)
        variances = np.maximum(variances, np.maximum(binomial, _ROUNDING) / self.sizes.sum())
        quantiles = norm.isf(LEVEL / 2) / t.isf(LEVEL / 2, self.degrees_of_freedom)
        trials = np.where(
            binomial > _ROUNDING, binomial / variances * quantiles**2, self.effective_groups
        )
        hits = trials * np.clip(scores - lowered_by, 0, 1)
        misses = trials - hits
        low = beta.ppf(LEVEL / 2, hits, misses + 1).min() if hits.min() > _ROUNDING else 0
        high = beta.isf(LEVEL / 2, hits[-1] + 1, misses[-1]) if misses[-1] > _ROUNDING else 1
        return [float(low), float(high)]

    def _as_errors_add_up(self) -> tuple[np.ndarray, np.ndarray]:
        """Scores and their variances: with no error, with those of the worst group, two groups, ... all."""
        bears, total = self.sizes < self.sizes.sum(), self.sizes.sum()
        factor = _jackknife_factor(len(self.sizes), self.cross_validated)
        others = total - self.sizes[bears]
        without = self.score + self.deviations[bears] / np.sqrt(factor)
        errors = np.clip((1 - self.score) * total - (1 - without) * others, 0, self.sizes[bears])
        # Leaving a group out takes its own errors away, and gives all others more weight.
        own, weight = errors / others, 1 / others - 1 / total
        scores, variances = [1.0], [0.0]
        for badness in (errors, errors / np.maximum(self.sizes[bears], 1)):
            worst = np.argsort(-badness)[: np.count_nonzero(errors > _ROUNDING * total)][:-1]
            so_far = np.cumsum(errors[worst])
            squares = np.cumsum(own[worst] ** 2) - 2 * so_far * np.cumsum((own * weight)[worst])
            scores.extend(np.maximum(1 - so_far / total, self.score))
            variances.extend(factor * (squares + so_far**2 * np.square(weight).sum()))
        return np.r_[scores, self.score], np.r_[variances, np.square(self.deviations).sum()]


def _jackknife_factor(n_groups: int, cross_validated: bool) -> float:
    return (VARIANCE_OF_CROSS_VALIDATION if cross_validated else 1) * (1 - 1 / n_groups)


def estimate(
    scorers: Sequence[Scorer], groups: np.ndarray, cross_validated: bool
) -> dict[str, Estimate]:
    """Each metric, as a mean over the ``scorers`` of several seeds on the same windows."""
    numbers = np.unique(groups, return_inverse=True)[1]
    scores = np.mean([scorer() for scorer in scorers], axis=0)
    left_out = np.mean([scorer.without_each_group(numbers) for scorer in scorers], axis=0)
    factor = _jackknife_factor(len(left_out), cross_validated)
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


def balanced_accuracy(
    y: np.ndarray, probabilities: Sequence[np.ndarray], groups: np.ndarray, cross_validated: bool
) -> Estimate:
    """The mean of the classes' recalls, which rests on the groups of the scarcest."""
    scorers = ([Scorer(y, of_seed, number) for of_seed in probabilities] for number in np.unique(y))
    parts = [estimate(one, groups, cross_validated)["sensitivity"] for one in scorers]
    return min(parts, key=lambda part: part.n_groups)._replace(
        score=float(np.mean([part.score for part in parts])),
        deviations=np.mean([part.deviations for part in parts], axis=0),
    )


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
