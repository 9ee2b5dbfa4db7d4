import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import f1_score, roc_auc_score

from benchmarks.statistics import judged, with_accuracies
from eeg2img.evaluation import Scorer, _metrics, estimate
from eeg2img.evaluation._significance import (
    can_be_significant,
    differences,
    holm,
    luck_of_winner,
)


def as_probabilities(scores):
    """One seed's predictions, shape (1, n, 2)."""
    second = 1 / (1 + np.exp(-scores))
    return np.stack([1 - second, second], axis=-1)[None]


def two_variants(n_groups, seed=0):
    rng, groups = np.random.default_rng(seed), np.arange(n_groups).repeat(6)
    y = rng.integers(2, size=len(groups))
    first, second = (
        as_probabilities(skill * (y - 0.5) + rng.normal(size=len(y))) for skill in (2, 1)
    )
    return y, first, second, groups


def estimated(y, probabilities, groups, metric="accuracy", cross_validated=False):
    return estimate([Scorer(y, probabilities[0])], groups, cross_validated)[metric]


def test_a_difference_in_accuracy_is_scipys_paired_t_test():
    y, first, second, groups = two_variants(60)
    right = [np.bincount(groups, own[0].argmax(axis=1) == y) / 6 for own in (first, second)]
    theirs = stats.ttest_rel(*right)
    ours = differences([estimated(y, first, groups)], estimated(y, second, groups))
    np.testing.assert_allclose([*ours.low, *ours.high], theirs.confidence_interval(), atol=5e-4)
    assert ours.p[0] == pytest.approx(theirs.pvalue, rel=0.15)


@pytest.mark.parametrize("metric", ["auc", "f1"])
def test_the_variance_of_other_metrics_is_a_jackknife_by_hand(metric):
    y, first, _, groups = two_variants(12)
    score, told = (roc_auc_score, np.asarray) if metric == "auc" else (f1_score, np.rint)
    p = told(first[0, :, 1])
    left_out = np.array([score(y[groups != own], p[groups != own]) for own in range(12)])
    by_hand = 11 / 12 * np.square(left_out - score(y, p)).sum()
    assert np.square(estimated(y, first, groups, metric).deviations).sum() == pytest.approx(by_hand)


@pytest.mark.parametrize("n_tests", [1, 6, 1225])
def test_an_interval_leaves_out_zero_exactly_where_p_is_small(n_tests):
    verdicts = []
    for seed, n_groups in enumerate([20, 40, 80, 160, 320] * 6):
        y, first, second, groups = two_variants(n_groups, seed)
        found = differences([estimated(y, first, groups)], estimated(y, second, groups), n_tests)
        verdicts.append(found.p[0] < 0.05)
        assert (found.low[0] > 0 or found.high[0] < 0) == verdicts[-1]
    assert any(verdicts) and not all(verdicts)


def test_five_groups_can_show_no_difference():
    y, groups = np.arange(500) % 2, np.arange(500) // 100
    right, wrong = (estimated(y, np.eye(2)[labels][None], groups) for labels in (y, 1 - y))
    assert not can_be_significant(right, 1) and differences([wrong], right).p[0] == 1 / 16


def test_intervals_cover_and_a_big_grid_finds_ten_points():
    rng, truths = np.random.default_rng(0), np.array([0.85] * 29 + [0.75])
    runs = pd.DataFrame(judged(*with_accuracies(rng, np.full(200, 8), truths)) for _ in range(20))
    assert runs["found"].mean() >= 0.8 and not runs["false positive"].any()
    assert runs["score covered"].mean() >= 0.92


def test_holm_by_hand():
    np.testing.assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005])), [0.03, 0.06, 0.06, 0.02])
    assert holm(np.array([0.9, 0.8])).tolist() == [1, 1]


def test_shuffled_labels_give_few_false_positives_and_a_winner_nearer_to_chance():
    """Four cross-validated variants, on records whose windows are nearly alike."""
    rng, groups, n_studies = np.random.default_rng(0), np.arange(40).repeat(4), 100
    plain, against_best, winners, corrected = [], [], [], []
    for _ in range(n_studies):
        y = rng.permutation(np.arange(40) % 2)[groups]
        variants = []
        for _ in range(4):
            X = rng.normal(size=(40, 60))[groups] + 0.2 * rng.normal(size=(160, 60))
            scores = np.empty(160)
            for fold in range(4):
                test = groups % 4 == fold
                dual = np.linalg.solve(X[~test] @ X[~test].T + 50 * np.eye(120), y[~test] - 0.5)
                scores[test] = X[test] @ X[~test].T @ dual
            variants.append(as_probabilities(scores))
        accuracies = [np.mean(own[0].argmax(axis=1) == y) for own in variants]
        best, scorers = int(np.argmax(accuracies)), [[Scorer(y, own[0])] for own in variants]
        estimates = [estimated(y, own, groups, cross_validated=True) for own in variants]
        plain += [p < 0.05 for a in range(1, 4) for p in differences(estimates[:a], estimates[a]).p]
        against_best.append((differences(estimates, estimates[best], 6).p < 0.05).any())
        winners.append(max(accuracies))
        corrected.append(winners[-1] - luck_of_winner(scorers, best, groups, "accuracy", 0))
    assert 0.01 < np.mean(plain) < 0.06 and np.mean(against_best) <= 0.06
    # Luck that all groups share, through the folds' common training data, cannot be resampled away.
    optimism, left = np.mean(winners) - 0.5, np.mean(corrected) - 0.5
    assert optimism > 0.06 and abs(left) < optimism / 2


def test_a_clear_winner_loses_nothing_to_the_correction():
    y, first, _, groups = two_variants(40)
    scorers = [[Scorer(y, own[0])] for own in (first[..., ::-1], first)]
    assert luck_of_winner(scorers, 1, groups, "accuracy", 0) == 0


@pytest.mark.parametrize("largest", [2**23, 10])
def test_scores_of_reweighted_groups_equal_scikit_learns(largest, monkeypatch):
    monkeypatch.setattr(_metrics, "_LARGEST_TABLE", largest)
    y, (p,), _, groups = two_variants(12)
    weights = np.random.default_rng(0).integers(4, size=(3, 12))
    for own, scores in zip(weights, Scorer(y, p.round(1)).reweighted(groups, weights), strict=True):
        assert scores[5] == pytest.approx(
            roc_auc_score(y, p.round(1)[:, 1], sample_weight=own[groups])
        )
        assert scores[4] == pytest.approx(
            f1_score(y, p.round(1).argmax(1), sample_weight=own[groups])
        )
