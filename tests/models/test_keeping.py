"""The recipe transfer on classes that differ only in where, or at which frequency, something happens."""

import warnings

import numpy as np
import pytest

import eeg2img
from benchmarks.tasks import lateral_rhythm, task_windows
from eeg2img import Detector, Recipe, Windows
from eeg2img.data import whitened

LEARNED, UNSEEN = lateral_rhythm(4), lateral_rhythm(2, seed=1)
BOTH = ["frequency", "channels"]


def with_channels(windows, order, names):
    return Windows(
        windows.X[:, order], windows.y, sfreq=128, classes=windows.classes, channels=names
    )


def lines(hertz, seed):
    """Faint lines in noise that is far louder."""
    rng, y = np.random.default_rng(seed), np.arange(80) % 2
    phases = np.array(hertz)[y, None] * np.arange(384) / 128 + rng.random((80, 1))
    return Windows(rng.normal(0, 10, (80, 384)) + 5 * np.sin(2 * np.pi * phases), y, sfreq=128)


@pytest.fixture(scope="module")
def picked():
    return Detector("transfer").fit(LEARNED)


@pytest.fixture(scope="module")
def asked():
    return Detector("transfer", keep=BOTH, size=32, whiten=False).fit(LEARNED)


def test_a_task_gives_each_channel_its_weights_by_rule(picked):
    assert (picked.predict(UNSEEN) == UNSEEN.y).all()
    assert picked.model_.used["keep"] == BOTH and "keep" not in picked.model_.picked


@pytest.mark.slow
@pytest.mark.parametrize("hertz", [(11, 15), (34, 38)])
def test_a_line_four_hertz_from_its_neighbour_is_resolved(hertz):
    unseen = lines(hertz, seed=1)
    assert (
        np.mean(Detector("transfer").fit(lines(hertz, seed=0)).predict(unseen) == unseen.y) >= 0.95
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("named", "never_picked"),
    [
        ({"keep": []}, "keep"),
        ({"penalty": 0.05}, "penalty"),
        ({"whiten": False}, "whiten"),
        ({"encoder": {"name": "scalogram", "wavelet": "morlet"}}, "resolution"),
        ({"encoder": {"name": "spectrogram", "fmin": 1.0}}, "resolution"),
    ],
)
def test_what_the_user_names_is_not_picked(named, never_picked):
    model = Detector("transfer", size=32, weights=None, **named).fit(LEARNED).model_
    assert never_picked not in model.picked
    assert ("penalty" in model.picked) == (never_picked != "penalty")


def test_a_fine_resolution_leaves_the_users_band():
    encoder = {"name": "scalogram", "fmax": 30}
    detector = Detector("transfer", encoder=encoder, resolution="fine", size=32, weights=None)
    assert detector.fit(LEARNED).encoder_.axes_.frequencies[[0, -1]] == pytest.approx([30, 4])


def test_keeping_frequency_where_there_is_none_is_named():
    with pytest.warns(UserWarning, match="no effect on images whose rows are no frequencies: tqwt"):
        detector = Detector("transfer", encoder="tqwt", keep="frequency", size=32).fit(LEARNED)
    assert "frequency" not in repr(detector)


def test_channels_are_matched_by_name(asked):
    expected, swapped = (
        asked.predict_proba(UNSEEN),
        with_channels(UNSEEN, [1, 0], ["EEG C4-REF", "c3"]),
    )
    np.testing.assert_allclose(asked.predict_proba(swapped), expected, atol=1e-5)
    straight, crossed = (
        asked.explain(one[:2]).per_channel().to_numpy() for one in (UNSEEN, swapped)
    )
    np.testing.assert_allclose(crossed[:, ::-1], straight, atol=1e-3)

    more = with_channels(UNSEEN, [0, 0, 1], ["Pz", "C3", "C4"])
    with pytest.warns(UserWarning, match="none for Pz"):
        np.testing.assert_allclose(asked.predict_proba(more), expected, atol=1e-5)
        assert not asked.explain(more[:2]).per_channel()["Pz"].any()


@pytest.mark.slow
def test_a_missing_channel_is_an_error_unless_it_is_one_of_many_that_were_picked(asked, picked):
    for detector in (asked, picked):
        with pytest.raises(ValueError, match="lacks C4"):
            detector.predict(with_channels(UNSEEN, [0, 1], ["C3", "O2"]))
    four = with_channels(LEARNED, [0, 1, 0, 1], ["C3", "C4", "P3", "P4"])
    picked = Detector("transfer", size=32, whiten=False).fit(four)
    other = with_channels(UNSEEN, [0, 1, 0], ["C3", "C4", "P3"])
    with pytest.warns(UserWarning, match="lacks P4"):
        assert np.isfinite(picked.predict_proba(other)).all()
        explanation = picked.explain(other[:2], target="right")
        assert picked.fine_tune(other).predict(other).shape == (len(other),)
    logits = np.log(explanation.probabilities[:, 1] / explanation.probabilities[:, 0]) / 2
    np.testing.assert_allclose(
        explanation.maps.sum(axis=(1, 2, 3, 4)) + explanation.bias, logits, atol=5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("litert", [False, True])
def test_a_stored_model_keeps_all_that_was_picked(litert):
    settings = {"keep": BOTH, "whiten": True, "resolution": "fine", "size": 32, "litert": litert}
    fitted = Detector("transfer", **settings).fit(LEARNED)
    stored, swapped = (
        Detector.load(fitted.to_bytes()),
        with_channels(UNSEEN[:4], [1, 0], ["C4", "C3"]),
    )
    ours, theirs = fitted.explain(swapped), stored.explain(swapped)
    np.testing.assert_allclose(theirs.probabilities, ours.probabilities, atol=1e-3)
    np.testing.assert_allclose(theirs.maps, ours.maps, atol=1e-3 * np.abs(ours.maps).max())
    assert repr(stored) == repr(fitted)


@pytest.mark.slow
def test_fine_tuning_with_fresh_crops_keeps_each_channel_in_its_place():
    settings = {"keep": BOTH, "size": 32, "trainable": "upper", "epochs": 12, "start": "random"}
    detector = Detector("transfer", learning_rate=1e-3, **settings).fit(LEARNED)
    assert np.mean(detector.predict(UNSEEN) == UNSEEN.y) > 0.9


def test_a_flat_channel_teaches_nothing_and_has_no_say():
    def without_c4(windows, rows):
        X = windows.X.copy()
        X[rows, 1] = 0
        return Windows(
            X, windows.y, sfreq=128, channels=windows.channels, subjects=windows.subjects
        )

    detector = Detector("transfer", keep=BOTH, size=32).fit(without_c4(LEARNED, slice(16)))
    assert (detector.predict(UNSEEN) == UNSEEN.y).all()
    assert np.mean(detector.predict(without_c4(UNSEEN, slice(None))) == UNSEEN.y) > 0.9


def test_whitening_decorrelates_and_keeps_loudness_and_flat_channels():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3, 3)) @ rng.normal(size=(2, 3, 4096))
    X = np.concatenate([X, np.full((2, 1, 4096), 7.0)], axis=1)
    white = whitened(X, 128)
    np.testing.assert_allclose(np.corrcoef(white[0, :3]), np.eye(3), atol=0.06)
    assert white.var(axis=2).sum() == pytest.approx(X.var(axis=2).sum(), rel=0.05)
    assert not white[:, 3].any()
    np.testing.assert_allclose(white[:, :3], whitened(X[:, :3], 128), atol=1e-4)


def test_keep_on_the_command_line(run, tmp_path):
    options = ["--recipe", "transfer", "--size", 32, "--folds", 2, "--no-report", "--out", tmp_path]
    printed = run("evaluate", "simulated", "--keep", "none", *options)
    assert "kept" not in printed
    assert Recipe.load("transfer", keep="channels,frequency").settings["keep"] == BOTH
    assert "Did you mean 'frequency'" in run(
        "evaluate", "simulated", "--keep", "frequncy", *options, status=1
    )


@pytest.mark.slow
def test_eyes_closed_is_alpha_at_the_back_of_the_head(real_data):
    real_data("eyes")
    with warnings.catch_warnings(action="error", category=UserWarning):
        result = eeg2img.evaluate("transfer", task_windows("eyes"), folds=4)
        explanation = result.explain()
    assert result.metrics["accuracy"] >= 0.8 and result.above_chance is None
    for axis, is_right in (
        ("frequency", lambda peak: 8 <= peak <= 13),
        ("channel", lambda peak: peak[0] == "O"),
    ):
        profile = explanation.class_profile(axis).query("label == 'closed'")
        assert (
            is_right(profile.loc[profile["importance"].idxmax(), axis])
            and profile["low"].isna().all()
        )
    assert "too few to tell" in explanation.plot_classes().get_supxlabel().replace("\n", " ")
