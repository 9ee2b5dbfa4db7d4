import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn import metrics

from eeg2img.evaluation import Scorer
from eeg2img.evaluation._uncertainty import summarise


def scores_of(y, p, groups):
    return summarise(Scorer(y, p), groups, cross_validated=False)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_equals_scikit_learn_under_weights_and_ties(n_classes, seed):
    rng = np.random.default_rng(seed)
    y, weights = rng.integers(n_classes, size=80), rng.integers(4, size=80)
    p = rng.dirichlet(np.ones(n_classes), 80).round(1)
    truth, called, w = (
        y == n_classes - 1,
        p.argmax(axis=1) == n_classes - 1,
        {"sample_weight": weights},
    )
    expected = [
        metrics.accuracy_score(y, p.argmax(axis=1), **w),
        metrics.recall_score(truth, called, **w),
        metrics.recall_score(~truth, ~called, **w),
        metrics.precision_score(truth, called, **w),
        metrics.f1_score(truth, called, **w),
        metrics.roc_auc_score(truth, p[:, -1], **w),
    ]
    np.testing.assert_allclose(Scorer(y, p)(weights), expected)


def test_intervals_count_records_not_windows():
    y = np.arange(100) % 2
    p = np.eye(2)[np.where(np.arange(100) < 80, y, 1 - y)]
    copies = np.arange(100).repeat(10)
    binomial = binomtest(80, 100).proportion_ci()
    np.testing.assert_allclose(
        scores_of(y[copies], p[copies], copies)["intervals"]["accuracy"], binomial, atol=0.003
    )


def test_undefined_scores_are_none():
    scores = scores_of(np.array([0, 1]), np.array([[0.9, 0.1], [0.8, 0.2]]), np.arange(2))
    assert (scores["precision"], scores["intervals"]["precision"], scores["f1"]) == (None, None, 0)
