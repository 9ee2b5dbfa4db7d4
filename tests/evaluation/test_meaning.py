"""Numbers mean what they say, and a setting that is taken does something."""

import numpy as np
import pytest

import eeg2img
from eeg2img import Windows
from eeg2img.evaluation._metrics import Scorer
from eeg2img.evaluation._uncertainty import balanced_accuracy, estimate


@pytest.mark.parametrize("seed", range(6))
def test_a_further_error_never_raises_the_lower_limit(seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(rng.integers(5, 40)), 8)
    y, limits = np.arange(len(groups)) % 2, []
    said, clustering = y.copy(), seed % 3 * rng.random(len(groups))[groups]
    for row in np.argsort(clustering + rng.random(len(y)))[:25]:
        limits.append(
            estimate([Scorer(y, np.eye(2)[said])], groups, True)["accuracy"].interval()[0]
        )
        said[row] = 1 - y[row]
    assert limits[0] == pytest.approx(0.025 ** (1 / len(set(groups))))
    assert np.diff(limits).max() < 1e-9


def test_naming_the_common_class_is_worth_one_half():
    y, groups = np.arange(200) < 12, np.arange(200) // 2
    assert balanced_accuracy(y * 1, [np.tile([1.0, 0], (200, 1))], groups, True).score == 0.5


@pytest.fixture(scope="module")
def nights():
    signals = np.random.default_rng(0).normal(0, 20, (6, 1, 100 * 64))
    signals[..., 40 * 64 : 80 * 64] *= 5
    recordings = [
        eeg2img.Recording(X, 64, name=f"r{n}", subject=f"p{n}", events=[(40, 40, "sz")])
        for n, X in enumerate(signals)
    ]
    return eeg2img.Dataset(recordings).windows(seconds=5)


def test_event_scores_are_of_whole_recordings_and_their_own_seizures(nights):
    def events(windows):
        return eeg2img.evaluate("line-length", windows, folds=2).metrics["events"]

    assert events(nights[nights.records != "r0"])["onset_delay"]["seizures"] == 5
    assert events(nights[::2]) is None
    assert events(nights.with_labels(np.roll(nights.y, 3))) is None


def test_the_result_says_in_how_many_groups_its_errors_lie(nights):
    y = np.where(nights.records == "r0", 1 - nights.y, nights.y)
    result = eeg2img.evaluate("line-length", nights.with_labels(y), folds=6)
    assert "The 20 errors lay in 1 of the 6 subjects" in result.finding()


def test_a_threshold_that_would_do_nothing_is_refused(nights):
    clips = Windows(nights.X, nights.y, sfreq=64, records=np.arange(len(nights)))
    with pytest.raises(ValueError, match="threshold stands in"):
        eeg2img.evaluate("line-length", nights, threshold=0.9)
    with pytest.raises(ValueError, match="does nothing for clips"):
        eeg2img.evaluate("line-length", clips, false_alarms=1)


def test_no_backbone_means_no_network_in_scikit_learn_too(nights):
    classifier = eeg2img.EEGClassifier("standard", 64, backbone=None, size=32)
    settings = classifier.fit(nights.X, nights.y).detector_.recipe.settings
    assert settings["backbone"] == "no-network"


def test_marks_shorter_than_the_usual_window_set_its_length():
    events = [(4 * n, 2, "ab"[n % 2]) for n in range(10)]
    recording = eeg2img.Recording(np.random.default_rng(0).normal(0, 20, 4000), 100, events=events)
    windows = eeg2img.Recipe.load("standard").cut(eeg2img.load(recording, classes=["a", "b"]))
    assert (len(windows), windows.seconds) == (10, 2)
