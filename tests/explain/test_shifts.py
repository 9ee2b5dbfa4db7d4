"""Maps show the EEG and not the network's padding, and say what they were made of."""

import json
import re

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Windows
from eeg2img.encoders import ImageAxes
from transfer._utils import keras

TIMES = np.arange(512) / 128


def noise(n, seed):
    """Its class is its loudness, which is the same throughout a window."""
    y = np.arange(n) % 2
    X = np.random.default_rng(seed).normal(0, 10, (n, 512)) * (1 + y[:, None])
    return Windows(X, y, sfreq=128, classes=["quiet", "loud"], records=np.arange(n) + 1000 * seed)


@pytest.fixture(scope="module")
def padded():
    """Its filters answer to an image getting darker to the right, as it does where the padding begins."""
    convolution = keras.layers.Conv2D(2, 3, 1, "same", activation="relu", use_bias=False)
    stack = [keras.Input((56, 56, 3)), keras.layers.AveragePooling2D(4), convolution]
    model = keras.Sequential(stack, name="padded")
    kernel = np.zeros((3, 3, 3, 2))
    kernel[1, 1], kernel[1, 2, :, 0] = 0.01, -0.01
    convolution.set_weights([kernel])
    return model


@pytest.fixture(scope="module")
def result(padded):
    return eeg2img.evaluate("standard", noise(40, 0), folds=2, backbone=padded)


@pytest.mark.parametrize("layout", ["columns", "raster", "pairs"])
def test_a_rolled_picture_shows_later_times_and_rolls_back(layout):
    axes = ImageAxes(64, 256, 48, layout, lines=3 if layout == "columns" else 1)
    rolled = axes.rolled(axes.times, 0.25)
    np.testing.assert_allclose(np.median((axes.times - rolled) % 4), 1, atol=0.2)
    np.testing.assert_array_equal(axes.rolled(rolled, 0.25, back=True), axes.times)


@pytest.mark.parametrize("method", ["gradcam", "gradcam++", "layercam"])
def test_no_place_is_a_favourite(result, method):
    def share_at_the_end(**options):
        explanation = result.explain(noise(30, 1)[1::2], method, **options)
        return np.mean(explanation.over_time()[:, 0].argmax(axis=1) >= 6 / 7 * 512), explanation

    (single, textbook), (averaged, usual) = share_at_the_end(shifts=1), share_at_the_end()
    assert single > 0.9 and averaged <= 0.4
    assert "a single pass" in textbook.caption and "8 copies" in usual.caption
    assert "8 copies" in result.methods()


def test_the_signed_map_still_adds_up_to_the_logit(result):
    explanation = result.detector().explain(noise(4, 2), "exact", target="loud")
    other = result.detector().explain(noise(4, 2), "exact", target="quiet")
    odds = explanation.probabilities[:, 1] / explanation.probabilities[:, 0]
    sums = (explanation.maps - other.maps).sum(axis=(1, 2, 3, 4))
    np.testing.assert_allclose(sums, np.log(odds), rtol=1e-3)


def test_a_response_to_a_cue_keeps_its_time_and_blank_paper_gets_nothing():
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    response = 60 * np.sin(2 * np.pi * 9 * TIMES) * (np.abs(TIMES - 1) < 0.3)
    windows = Windows(rng.normal(0, 2, (60, 512)) + y[:, None] * response, y, sfreq=128)
    options = {"backbone": "resnet18", "last_block": "layer2", "size": 96, "encoder": "waveform"}
    explanation = Detector("standard", **options).fit(windows[:48]).explain(windows[49::2])
    assert (np.abs(TIMES[explanation.over_time()[:, 0].argmax(axis=1)] - 1) < 0.3).all()
    maps = explanation.maps[:, 0, 0]
    assert maps[:, :12, 60:].max() < 1e-3 * maps.max()


def test_targets_are_read_as_labels_are():
    windows = noise(20, 0)
    detector = Detector("line-length").fit(Windows(windows.X, windows.y + 1, sfreq=128))
    assert detector.classes_ == ("1", "2")
    for target, expected in [(1, [0, 0]), ([2, 1], [1, 0]), (["1", "2"], [0, 1]), (0, [0, 0])]:
        assert detector.explain(windows[:2], target=target).targets.tolist() == expected
    with pytest.raises(ValueError, match="one for each of the 2 windows"):
        detector.explain(windows[:2], target=[1, 2, 1])


def test_methods_stand_side_by_side_for_a_detector_a_result_and_a_study(result, padded):
    grid = {"encoder": ["scalogram", "spectrogram"]}
    study = eeg2img.compare("standard", result.windows, grid, folds=2, backbone=padded)
    options = {"method": ["gradcam", "layercam"], "layer": "stage1", "target": ["loud", "quiet"]}
    for owner, n_images in ((result.detector(), 1), (result, 1), (study, 2)):
        figure = owner.plot_gradcam(result.windows[:2], **options)
        titles = " ".join(" ".join(ax.get_title("left").split()) for ax in figure.axes)
        found = re.findall(r"(Grad-CAM|LayerCAM)(?:: nothing speaks)? for (\w+)", titles)
        expected = [(name, one) for one in options["target"] for name in ("Grad-CAM", "LayerCAM")]
        assert sorted(found) == sorted(expected * n_images) and found[0] == expected[0]


def test_the_figure_of_a_result_has_the_map_of_the_fold_that_held_the_window_out(result):
    row = int(np.flatnonzero((result.predictions["fold"] == 1) & (result.windows.y == 1))[0])
    drawn = result.plot_gradcam(result.windows[row]).axes[1].images[1].get_array()
    expected = result.detector(1).explain(result.windows[row]).maps[0, 0, 0]
    np.testing.assert_allclose(drawn, expected / expected.max(), atol=1e-5)


def test_a_rhythm_does_not_gain_from_having_many_rows(result):
    explanation = result.explain(result.windows[:2])
    explanation._over_rows[:] = 1
    np.testing.assert_allclose(explanation.per_rhythm(), 1)


def test_a_report_says_where_a_class_has_more_or_less_power(tmp_path):
    rng, y = np.random.default_rng(0), np.arange(96) % 2
    X = rng.normal(0, 5, (96, 4, 256))
    X[:, 1] += 12 * (1 - y[:, None]) * np.sin(2 * np.pi * (11 * TIMES[:256] + rng.random((96, 1))))
    about = {"classes": ["rest", "move"], "channels": ["C3", "C4", "O1", "O2"]}
    windows = Windows(X, y, sfreq=128, records=np.arange(96) // 8, **about)
    result = eeg2img.evaluate("transfer", windows, folds=2, size=48)
    result.save(tmp_path)
    profiles = json.loads((tmp_path / "metrics.json").read_text())["profiles"]
    for label, power in (("rest", "more"), ("move", "less")):
        (frequency, *_), (electrode, *_) = profiles[label].values()
        assert abs(frequency["hertz"] - 11) < 1 and frequency["power"] == power
        assert (electrode["name"], electrode["power"], electrode["certain"]) == ("C4", power, True)
    assert "move by less power at 11 Hz" in (tmp_path / "paper/main.tex").read_text()

    explanation = result.explain(windows[:24])
    assert explanation.per_channel().mean().idxmax() == "C4"
    assert np.mean(explanation.deciding_channels() == 1) > 0.9
    assert not any("By time" in ax.get_title("left") for ax in explanation.plot_classes().axes)

    captions = re.findall(r'<p class="files"[^>]*>([^<]*)', (tmp_path / "report.html").read_text())
    assert len({caption[:30] for caption in captions}) >= 8


def test_what_the_network_sees_is_its_input():
    from eeg2img.report._encoding_figures import inputs_figure

    X = np.random.default_rng(0).normal(0, 5, (16, 1, 256)) + np.random.default_rng(1).normal(
        size=(16, 2, 256)
    )
    windows = Windows(X, np.arange(16) % 2, sfreq=128)
    detector = Detector("transfer", size=32, whiten=True).fit(windows)
    explanation = detector.explain(windows[:1], shifts=1)
    drawn, channel = (
        inputs_figure(explanation).axes[1].images[0],
        explanation.deciding_channels()[0],
    )
    np.testing.assert_array_equal(drawn.get_array(), detector.images(windows[:1])[channel])
    assert (drawn.get_array() != detector.encoder_.transform(X[:1, channel])[0]).any()


def test_a_recipe_named_like_the_ready_made_one_is_explained_like_any_other(padded):
    detector = Detector({"name": "pretrained", "backbone": padded, "size": 56}).fit(noise(12, 0))
    assert len(detector.explain(noise(2, 1)).over_frequency()[0]) == 56
