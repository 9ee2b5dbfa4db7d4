import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img.datasets import planted_bursts
from eeg2img.encoders import ENCODERS, sees_all_channels
from eeg2img.explain import telling_windows


@pytest.fixture(scope="module")
def bursts(new_bursts):
    windows, table = new_bursts
    return windows[1::2], table[1::2]


def share_inside(explanation, table):
    peaks = explanation.times[explanation.over_time()[:, 0].argmax(axis=1)]
    return np.mean((table[:, 0] <= peaks) & (peaks <= table[:, 1]))


@pytest.mark.slow
@pytest.mark.parametrize("encoder", [name for name in ENCODERS if not sees_all_channels(name)])
def test_the_default_method_peaks_inside_a_planted_burst(encoder, bursts):
    windows, table = bursts
    detector = eeg2img.Detector("transfer", encoder=encoder).fit(planted_bursts(120)[0])
    explanation = detector.explain(windows, target="burst")
    assert share_inside(explanation, table) >= 0.9
    if explanation.axes[0].frequencies is not None:
        hertz, importance = explanation.over_frequency()
        assert (
            np.mean(np.abs(hertz[importance[:, 0].argmax(axis=1)] / table[:, 2] - 1) < 0.25) >= 0.9
        )


def test_exact_maps_and_bias_sum_to_the_logit(burst_detector, new_bursts):
    windows = eeg2img.Windows(new_bursts[0].X[:6].reshape(2, 3, -1), sfreq=256)
    explanation = burst_detector.explain(windows, "exact", target="burst")
    p = explanation.probabilities
    logit = np.log(p[:, 1] / p[:, 0]) / 2  # the head's two logits are each other's negative
    for total in (
        explanation.maps.sum(axis=(1, 2, 3, 4)),
        explanation.per_view().sum(axis=1),
        explanation.per_channel().sum(axis=1),
    ):
        np.testing.assert_allclose(total + explanation.bias, logit, atol=2e-3)


@pytest.mark.parametrize("method", ["exact", "gradcam", "occlusion"])
def test_time_and_rhythm_of_a_beta_burst(burst_detector, bursts, method):
    windows, table = bursts
    explanation = burst_detector.explain(windows[:10], method, target="burst")
    assert share_inside(explanation, table[:10]) >= 0.8
    assert explanation.per_rhythm().loc["burst"].idxmax() == "beta"


def test_the_tqwt_bands_of_a_beta_burst(burst_detector, bursts):
    # At 256 Hz the residue ends near 20 Hz and band 3 begins near 32 Hz.
    windows, table = bursts
    drops = burst_detector.explain(windows[table[:, 2] > 22], target="burst").over_tqwt_bands()
    assert drops.mean().idxmax() == "bands 4+5+6"


def test_the_channel_with_the_burst_matters_most(burst_detector, new_bursts):
    windows = eeg2img.Windows(new_bursts[0].X[[0, 2, 1, 4]].reshape(1, 4, -1), sfreq=256)
    assert burst_detector.explain(windows, target="burst").per_channel().iloc[0].idxmax() == "ch3"


def test_real_maps_beat_random_ones_and_depend_on_the_weights(burst_detector, bursts):
    faithfulness = burst_detector.faithfulness(bursts[0][:6])
    areas, curves = faithfulness.areas, faithfulness.curves
    assert areas["deletion"] < areas["random deletion"]
    assert areas["insertion"] > areas["random insertion"]
    assert abs(faithfulness.randomised_correlation) < 0.4
    unaltered = burst_detector.predict_proba(bursts[0][:6]).max(axis=1).mean()
    np.testing.assert_allclose(
        [curves["deletion"][0], curves["insertion"][-1]], unaltered, atol=1e-5
    )


def test_telling_windows():
    p = np.array([0.99, 0.9, 0.55, 0.2, 0.01, 0.7])
    table = pd.DataFrame(
        {"label": list("bbbaba"), "predicted": list("bbbaab"), "p_a": 1 - p, "p_b": p}
    )
    assert list(telling_windows(table).items()) == [
        (1, "typical"),
        (3, "typical"),
        (2, "borderline"),
        (4, "misclassified"),
        (5, "misclassified"),
    ]


def test_occlusion_finds_the_frequency_in_a_named_view(burst_detector, new_bursts):
    windows, bursts = new_bursts
    hertz, importance = burst_detector.explain(
        windows[1], "occlusion", target="burst"
    ).over_frequency("scalogram")
    assert abs(np.log2(hertz[importance.argmax()] / bursts[1, 2])) < 0.5


@pytest.mark.slow
def test_the_default_recipe_points_at_a_burst(bursts):
    windows, table = bursts
    detector = eeg2img.Detector("fusion", encoder="scalogram").fit(planted_bursts(120)[0])
    assert share_inside(detector.explain(windows, target="burst"), table) >= 0.9
