import numpy as np
import pytest
from scipy.special import expit, softmax
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss

import eeg2img
from eeg2img import Detector
from eeg2img.evaluation._metrics import calibration_scores, reliability
from eeg2img.models._blend import fit_blend
from eeg2img.models.classical import ClassicalModel

TRAINING = eeg2img.datasets.simulated(12, 30, sfreq=100, n_channels=2).windows(200)
UNSEEN = eeg2img.datasets.simulated(4, 30, sfreq=100, n_channels=2, seed=1).windows(200)
MEMBERS = [
    "line-length",
    {"model": "features", "features": "time", "classifier": "logistic"},
    {"model": "features", "features": "frequency", "classifier": "lda"},
]


@pytest.mark.parametrize("combine", ["vote", "majority"])
def test_votes_are_those_of_the_members_alone(combine):
    alone = np.stack([Detector(member).fit(TRAINING).predict_proba(UNSEEN) for member in MEMBERS])
    together = Detector("ensemble", members=MEMBERS, combine=combine).fit(TRAINING)
    if combine == "vote":
        np.testing.assert_allclose(together.predict_proba(UNSEEN), alone.mean(axis=0), atol=1e-6)
    else:
        np.testing.assert_array_equal(
            together.predict(UNSEEN), alone.argmax(axis=2).sum(axis=0) >= 2
        )


@pytest.mark.parametrize("holds_out_by_itself", [True, False])
def test_stacker_is_not_fooled_by_a_member_that_memorises_records(holds_out_by_itself, monkeypatch):
    """Labels go by record, and so does a tone: that member is perfect unless records are held out."""
    if not holds_out_by_itself:
        monkeypatch.delattr(ClassicalModel, "unseen_logits")
    rng, records = np.random.default_rng(0), np.arange(320) // 8
    y, hertz = records % 2, rng.permutation(np.linspace(3, 45, 40))[records]
    tones = np.sin(2 * np.pi * hertz[:, None] * np.arange(400) / 100)
    X = tones + 0.01 * rng.normal(size=tones.shape)
    X *= (np.exp(0.5 * y + 0.3 * rng.normal(size=320)) / np.abs(np.diff(X)).mean(axis=1))[:, None]
    monkeypatch.setitem(
        eeg2img.encoders.transforms._features.MEASURES,
        "frequency",
        lambda x, sfreq: {"peak": np.abs(np.fft.rfft(x)).argmax(axis=1) + 1e-3 * x[:, 1]},
    )
    windows = eeg2img.Windows(X, y, sfreq=100, records=records)
    memoriser = {"model": "features", "features": "frequency", "classifier": "knn"}
    assert (Detector(memoriser).fit(windows).predict(windows) == y).all()
    stacked = Detector("ensemble", members=["line-length", memoriser], combine="stack").fit(windows)
    honest, memorised = stacked.model_._stacker.weights
    assert honest > 0.5 and memorised < 0.05


@pytest.mark.slow
def test_stack_of_an_image_recipe_and_features_reloads_and_detects(quick_recipe, tmp_path):
    detector = Detector("ensemble", members=[quick_recipe, MEMBERS[2]], combine="stack").fit(
        TRAINING
    )
    assert (detector.predict(UNSEEN) == UNSEEN.y).mean() > 0.8
    loaded = Detector.load(detector.save(tmp_path / "model"))
    np.testing.assert_allclose(
        loaded.predict_proba(UNSEEN), detector.predict_proba(UNSEEN), atol=1e-4
    )
    night = eeg2img.datasets.simulated(1, 30, sfreq=100, n_channels=2, seed=1)[0]
    np.testing.assert_allclose(
        loaded.detect(night).probabilities, loaded.predict_proba(night)[:, 1]
    )
    assert "ImageNet weights" in loaded.explain(UNSEEN[0]).caption


@pytest.mark.parametrize("members", ["fusion", [], "fusion,fussion"])
def test_bad_members(members):
    with pytest.raises(ValueError, match=r"at least two|Did you mean"):
        Detector("ensemble", members=members)


def test_blend_recovers_the_weight_and_offset_that_made_the_labels():
    rng = np.random.default_rng(0)
    odds = 3 * rng.normal(size=20000)
    y = (rng.random(20000) < expit(0.4 * odds - 1)).astype(int)
    logits = np.column_stack([np.zeros(20000), odds])
    logits[:100] = np.nan
    (weight,), offsets = fit_blend(logits[None], y, np.bincount(y))
    assert (weight, offsets[1] - offsets[0]) == pytest.approx((0.4, -1), abs=0.04)


def test_calibration_restores_the_share_of_a_rare_class_even_after_thinning(tmp_path):
    rng, y = np.random.default_rng(0), (np.arange(4000) % 10 == 0).astype(int)
    X = rng.normal(size=(4000, 50)) * np.exp(0.4 * y + 0.4 * rng.normal(size=4000))[:, None]
    windows = eeg2img.Windows(X, y, sfreq=50, records=np.arange(4000) // 100)
    plain, calibrated = (
        eeg2img.holdout("line-length", windows, folds=2, calibrate=flag, background=3)
        for flag in (False, True)
    )
    assert (
        plain.metrics["calibration"]["error"]
        > 0.25
        > 0.03
        > calibrated.metrics["calibration"]["error"]
    )
    assert calibrated.metrics["auc"] == pytest.approx(plain.metrics["auc"])
    loaded = Detector.load(calibrated.detector().save(tmp_path / "model"))
    np.testing.assert_allclose(loaded.predict_proba(calibrated.windows), calibrated.probabilities)


@pytest.mark.slow
def test_exact_maps_still_sum_to_the_calibrated_logits(quick_recipe):
    detector = Detector(quick_recipe, calibrate=True).fit(TRAINING)
    both = [detector.explain(UNSEEN[:3], target=number) for number in (0, 1)]
    logits = np.column_stack([each.maps.sum(axis=(1, 2, 3, 4)) + each.bias for each in both])
    assert abs(detector.model_.calibration.weights[0] - 1) > 0.01
    np.testing.assert_allclose(
        softmax(logits, axis=1), detector.predict_proba(UNSEEN[:3]), atol=2e-3
    )


def test_reliability_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    p = rng.random(500)
    y, both = (rng.random(500) < p**2).astype(int), np.column_stack([1 - p, p])
    np.testing.assert_allclose(
        reliability(y, both)[["observed", "stated"]].T, calibration_curve(y, p, n_bins=10)
    )
    assert calibration_scores(y, both)["brier"] == pytest.approx(brier_score_loss(y, p))
    three = np.array([[0.85, 0.1, 0.05]] * 4)
    assert calibration_scores(np.array([0, 0, 0, 1]), three)["error"] == pytest.approx(0.1)
