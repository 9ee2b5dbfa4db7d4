import numpy as np
import pytest

from eeg2img.features import SignalFeatures

TONE = 4 * np.sin(2 * np.pi * 10 * np.arange(2000) / 200 + 0.1)
NOISE = np.random.default_rng(0).normal(size=2000)


@pytest.fixture(scope="module")
def table():
    features = SignalFeatures(200).set_output(transform="pandas")
    return features.fit_transform(np.stack([TONE, NOISE, np.ones(2000)]))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("log_line_length", np.log(4 * 4 * 10 / 200)),  # four amplitudes a cycle
        ("log_rms", np.log(4 / 2**0.5)),
        ("log_nonlinear_energy", np.log(16 * np.sin(np.pi / 10) ** 2)),
        ("log_kurtosis", np.log(1.5)),
        ("zero_crossings_per_s", 20),
        ("hjorth_mobility", 2 * np.sin(np.pi / 20)),
        ("hjorth_complexity", 1),
        ("peak_hz", 10),
        ("alpha_share", 1),
        ("log_alpha_power", np.log(8)),
        ("log_imf1_rms", np.log(4 / 2**0.5)),
    ],
)
def test_a_tone_by_hand(table, column, expected):
    assert table[column][0] == pytest.approx(expected, rel=0.03)


def test_white_noise_by_theory(table):
    noise = table.iloc[1]
    measured = noise[
        ["permutation_entropy", "higuchi_dimension", "detrended_fluctuation", "centroid_hz"]
    ]
    np.testing.assert_allclose(measured, [1, 2, 0.5, 50], rtol=0.12)


def test_a_flat_signal_gives_finite_features(table):
    assert np.isfinite(table.iloc[2]).all()


def test_channels_are_averaged():
    features = SignalFeatures(200, ["time"]).fit(TONE[None])
    both = np.stack([TONE, NOISE])
    np.testing.assert_allclose(
        features.transform(both[None])[0], features.transform(both).mean(axis=0)
    )


@pytest.mark.slow
def test_the_reviews_further_features_by_hand():
    time = np.arange(1024)
    sine, noise = 3 * np.sin(2 * np.pi * time / 16), np.random.default_rng(0).normal(size=1024)
    X = np.stack([sine, noise, np.cumsum(noise), (time % 2).astype(float)])
    table = SignalFeatures(128, ["review"]).set_output(transform="pandas").fit_transform(X)
    assert table["nonlinear_energy"][0] == pytest.approx((3 * np.sin(2 * np.pi / 16)) ** 2)
    assert table["shannon_entropy"][3] == pytest.approx(1)
    assert table.loc[1, ["edge_80_hz", "edge_95_hz"]].tolist() == pytest.approx([51.2, 60.8], abs=2)
    assert (
        table["hurst_exponent"][1] == pytest.approx(0.5, abs=0.15)
        and table["hurst_exponent"][2] > 0.85
    )
    assert table["approximate_entropy"][0] < 0.3 < 1 < table["approximate_entropy"][1]
    assert table["fisher_information"][1] < 0.05 < table["fisher_information"][0]
