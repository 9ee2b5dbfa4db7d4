"""Maps of the whole decision, by the fold that held each window out, and what they add up to."""

from functools import partial

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

import eeg2img
from benchmarks import pointing
from eeg2img import Detector, Windows, report
from eeg2img.datasets import planted_bursts
from eeg2img.encoders import ImageAxes, blurred

TIMES = np.arange(256) / 128
SMALL = {"size": 32, "weights": None}


def with_a_noise_channel(seed=0):
    """Cz holds 20 Hz in one class, under loud noise that Pz holds too. So Pz only helps to cancel."""
    rng, y = np.random.default_rng(seed), np.arange(240) % 2
    X = rng.normal(0, 1, (240, 3, 256))
    X[:, :2] += rng.lognormal(1.5, 0.5, (240, 1, 1)) * rng.normal(size=(240, 1, 256))
    X[:, 0] += 3 * y[:, None] * np.sin(2 * np.pi * (20 * TIMES + rng.random((240, 1))))
    people = np.arange(240) // 20
    return Windows(X, y, sfreq=128, channels=["Cz", "Pz", "Oz"], records=people, subjects=people)


@pytest.fixture(scope="module")
def bursts():
    windows, _ = planted_bursts(60, seed=0)
    return windows, eeg2img.evaluate("transfer", windows, folds=3)


@pytest.mark.slow
def test_grad_cam_is_the_positive_part_of_the_exact_map(bursts):
    windows, result = bursts
    # Of one fold, since joining folds with other frequency axes merges rows.
    chosen = windows[(result.predictions["fold"] == 0).to_numpy()][:6]
    exact, positive = (result.explain(chosen, method, shifts=1) for method in ("exact", "gradcam"))
    np.testing.assert_allclose(positive.maps, exact.maps.clip(0), atol=1e-7)
    np.testing.assert_allclose(positive.over_time(), exact.over_time().clip(0), atol=1e-7)
    assert (
        "all layers that feed the classifier" in positive.caption
        and "Selvaraju" in positive.caption
    )
    assert "{selvaraju2017," in result.methods(bibtex=True)


@pytest.mark.slow
def test_maps_are_measured_from_the_average_training_window(bursts):
    windows, _ = bursts
    maps = Detector("transfer").fit(windows).explain(windows, target="burst", shifts=1).maps
    assert np.ptp(maps.mean(axis=0)) < 0.01 * np.abs(maps).mean()


@pytest.mark.slow
def test_grad_cam_of_one_layer_says_what_share_it_shows(bursts):
    windows, result = bursts
    shares = [
        float(
            result.explain(windows[:4], "gradcam", layer=layer)
            .caption.split("carries ")[1]
            .split("%")[0]
        )
        for layer in ("layer2_1_out", "layer1_1_out")
    ]
    assert 0 < shares[0] < 30 and shares[0] < shares[1] < 100
    assert "carries" not in result.explain(windows[:4], "gradcam", layer="input_scaling").caption


def test_each_window_is_explained_by_its_own_fold(bursts):
    windows, result = bursts
    order = np.random.default_rng(0).permutation(60)
    explanation = result.explain(windows[order])
    np.testing.assert_allclose(explanation.probabilities, result.probabilities[order], atol=1e-3)
    assert (explanation.targets == windows.y[order]).all()
    own = explanation.probabilities[np.arange(60), explanation.targets]
    totals = explanation.maps.sum(axis=(1, 2, 3, 4)) + explanation.bias
    np.testing.assert_allclose(totals, np.log(own / (1 - own)) / 2, atol=5e-3)


@pytest.mark.parametrize("records", [None, ["a", "b"] * 15])
def test_windows_without_names_or_onsets_are_known_whatever_the_preprocessing(records):
    y = np.arange(30) % 2
    X = (1 + y)[:, None] * np.random.default_rng(0).normal(size=(30, 512))
    windows, rebuilt = (Windows(X, y, sfreq=256, records=records) for _ in range(2))
    steps = {"resample": 128, "bandpass": [1, 30]}
    result = eeg2img.evaluate("line-length", windows, "window", 3, preprocessing=steps)
    for given in (windows, rebuilt):
        np.testing.assert_allclose(
            result.explain(given).probabilities, result.probabilities, atol=1e-6
        )


def test_a_window_that_the_only_model_learned_is_refused():
    windows, _ = planted_bursts(20, seed=0)
    result = eeg2img.holdout("line-length", windows)
    assert len(result.explain()) == 4
    with pytest.raises(ValueError, match="Every model of this evaluation trained on"):
        result.explain(windows)


@pytest.mark.slow
@pytest.mark.parametrize("whiten", [False, True])
def test_a_channel_that_only_cancels_noise_gets_no_importance(whiten):
    settings = {"keep": ["frequency", "channels"], "whiten": whiten, "size": 48}
    explanation = eeg2img.evaluate(
        "transfer", with_a_noise_channel(), folds=3, **settings
    ).explain()
    signal, noise, _ = explanation.class_profile("channel").query("label == '1'").itertuples()
    assert signal.low > 0 and noise.low <= 0 <= noise.high
    assert abs(noise.importance) < 0.1 * signal.importance
    spectrum = explanation.class_profile("frequency")
    assert list(spectrum.columns) == ["label", "frequency", "importance", "low", "high"]
    assert spectrum.loc[spectrum["importance"].idxmax(), "frequency"] == pytest.approx(20, abs=2)


@pytest.mark.slow
def test_epochs_keep_their_tmin_in_profiles_and_figures():
    times, y = TIMES - 0.5, np.arange(40) % 2
    X = np.random.default_rng(0).normal(0, 5e-6, (40, 1, 256))
    X[y == 1] += 60e-6 * np.sin(2 * np.pi * 20 * times) * np.exp(-(((times - 0.3) / 0.1) ** 2))
    events, info = np.c_[np.arange(40) * 400, 0 * y, y + 1], mne.create_info(["Cz"], 128, "eeg")
    windows = eeg2img.load(mne.EpochsArray(X, info, events, tmin=-0.5, verbose="error")).windows()
    explanation = Detector("transfer", size=48).fit(windows).explain(windows)
    profile = explanation.class_profile("time")
    assert profile.loc[profile["importance"].idxmax(), "time"] == pytest.approx(0.3, abs=0.15)
    for figure in (
        explanation.plot(index=1),
        explanation.plot_classes(),
        report.plot_mean_maps(explanation),
    ):
        starts = [ax.get_xlim()[0] for ax in figure.axes if ax.get_xlabel() == "Time (s)"]
        assert starts and starts == pytest.approx([-0.5] * len(starts))


def test_mean_maps_name_the_windows_that_they_average(bursts):
    windows, result = bursts
    explanation = result.explain(windows[:8], target="burst")
    titles = [
        ax.get_title("left").replace("\n", " ")
        for ax in report.plot_mean_maps(explanation).axes[:2]
    ]
    assert [title[4:] for title in titles] == [
        f"Map for burst, in 4 windows of {name}" for name in windows.classes
    ]
    axes = Figure().subplots(2, 2)
    report.plot_mean_maps(result.explain(windows[:8]), axes=axes[0])
    assert axes[0, 0].get_xlabel() == "Time (s)"


@pytest.mark.parametrize("layout", [{}, {"lines": 3}, {"layout": "raster"}, {"layout": "pairs"}])
def test_the_blur_keeps_sums_and_constants_and_leaves_a_peak_in_place(layout):
    axes, peak = ImageAxes(128, 1024, 72, **layout), np.zeros((72, 72), np.float32)
    peak[30, 30] = 1
    spread = blurred(peak, axes, 3.5)
    assert spread.sum() == pytest.approx(1, abs=1e-4) and spread.argmax() == peak.argmax()
    np.testing.assert_allclose(blurred(np.ones((72, 72), np.float32), axes, 3.5), 1, atol=1e-4)


@pytest.mark.slow
def test_grad_cam_points_at_what_was_planted_in_real_eeg(real_data):
    real_data("bonn")
    new, rng = partial(Detector, "transfer"), np.random.default_rng(0)
    answers = pointing.bursts(new, rng) | pointing.seizures(new, rng) | pointing.rhythms(new, rng)
    assert answers["burst"] >= 0.9 and answers["burst, Hz"] >= 0.85 and answers["rhythm"] >= 0.85
    assert answers["focus"] >= 0.8 and answers["shift"] >= 0.7 and answers["outer sevenths"] <= 0.25

    windows = eeg2img.load("bonn:D-E").windows(1024)
    learned, seizures = windows[:600], windows[600::4]
    true, shuffled = (
        new().fit(learned.with_labels(y)).explain(seizures, "gradcam", target="E").maps
        for y in (learned.y, rng.permutation(learned.y))
    )
    assert abs(pointing._median_correlation(true, shuffled)) < 0.3
