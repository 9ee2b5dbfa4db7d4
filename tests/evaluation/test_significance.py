import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import f1_score, roc_auc_score

from eeg2img.scoring import _metrics
from eeg2img.scoring._metrics import Scorer
from eeg2img.study._significance import holm, paired_p, scores_of_picking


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


@pytest.mark.parametrize(("n_groups", "tolerance"), [(9, 1e-12), (16, 0.015)])
def test_p_of_accuracy_equals_scipys(n_groups, tolerance):
    y, first, second, groups = two_variants(n_groups)
    right = [np.bincount(groups, own[0].argmax(axis=1) == y) for own in (first, second)]
    theirs = stats.permutation_test(
        right, lambda a, b, axis: (a - b).sum(axis), permutation_type="samples", n_resamples=np.inf
    )
    assert paired_p(y, first, second, groups, "accuracy", 0, 1) == pytest.approx(
        theirs.pvalue, abs=tolerance
    )


@pytest.mark.parametrize("metric", ["auc", "f1"])
def test_p_of_other_metrics_equals_swapping_by_hand(metric):
    y, first, second, groups = two_variants(6)
    score, told = (roc_auc_score, stats.rankdata) if metric == "auc" else (f1_score, np.rint)
    a, b = told(first[0, :, 1]), told(second[0, :, 1])
    swaps = [(number >> groups) & 1 == 1 for number in range(64)]
    gaps = np.abs([score(y, np.where(own, b, a)) - score(y, np.where(own, a, b)) for own in swaps])
    assert paired_p(y, first, second, groups, metric, 0) == np.mean(
        2**0.5 * gaps >= gaps[0] - 1e-12
    )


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
        pairs = [(a, b) for a in range(4) for b in range(a)]
        p = np.array(
            [paired_p(y, variants[a], variants[b], groups, "accuracy", 0) for a, b in pairs]
        )
        plain += list(p < 0.05)
        against_best.append((holm(p)[[np.argmax(accuracies) in own for own in pairs]] < 0.05).any())
        winners.append(max(accuracies))
        corrected.append(scores_of_picking(y, variants, groups, "accuracy", 0).mean())
    assert 0.01 < np.mean(plain) < 0.06 and np.mean(against_best) <= 0.06
    # Luck that all groups share, through the folds' common training data, cannot be resampled away.
    optimism, left = np.mean(winners) - 0.5, np.mean(corrected) - 0.5
    assert optimism > 0.06 and abs(left) < optimism / 2


def test_a_clear_winner_loses_nothing_to_the_correction():
    y, first, _, groups = two_variants(40)
    picked = scores_of_picking(y, [first[..., ::-1], first], groups, "accuracy", 0)
    assert picked.mean() == pytest.approx(np.mean(first[0].argmax(axis=1) == y), abs=0.005)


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
