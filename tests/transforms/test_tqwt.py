import numpy as np
import pytest

from eeg2img.encoders.transforms._tqwt import band_masks
from eeg2img.transforms import itqwt, tqwt, tqwt_energy

SETTINGS = [(1024, 1.5, 3, 6), (178, 3, 3, 8), (4096, 1, 3, 12), (500, 4, 5.5, 20), (64, 1, 2, 3)]


@pytest.mark.parametrize(("n", "q", "r", "levels"), SETTINGS)
def test_reconstructs_and_keeps_energy(n, q, r, levels):
    x = np.random.default_rng(n).normal(0, 100, (3, n))
    bands = tqwt(x, q, r, levels)
    assert np.abs(itqwt(bands, q, r, n) - x).max() < 1e-10
    np.testing.assert_allclose(sum((band**2).sum() for band in bands), (x**2).sum())


@pytest.mark.parametrize(("n", "q", "r", "levels"), SETTINGS)
def test_masks_equal_analysis_and_synthesis(n, q, r, levels):
    x = np.random.default_rng(0).normal(size=n)
    bands = tqwt(x, q, r, levels)
    for kept, mask in enumerate(band_masks(n, q, r, levels)):
        alone = [band * (number == kept) for number, band in enumerate(bands)]
        np.testing.assert_allclose(
            np.fft.irfft(np.fft.rfft(x) * mask), itqwt(alone, q, r, n), atol=1e-12
        )


def test_matches_an_independent_implementation_on_s001(bonn_windows):
    x = bonn_windows[bonn_windows.records == "S001"].X[0, 0]
    assert [len(band) for band in tqwt(x)] == [820, 600, 440, 324, 236, 174, 160]
    expected = [0.002170, 0.010226, 0.049459, 0.149512, 0.182103, 0.092638, 0.513893]
    np.testing.assert_allclose(tqwt_energy(x), expected, atol=6e-7)


def test_halves_round_up():
    # beta * N / 2 is 44.5 here, which Python's round would make 44.
    assert len(tqwt(np.zeros(178), q=3, r=3, levels=1)[0]) == 90


def test_an_ambiguous_length_is_never_guessed():
    shorter, longer = (tqwt(np.ones(n), 3, 3, 1) for n in (606, 608))
    assert list(map(len, shorter)) == list(map(len, longer))
    with pytest.raises(ValueError, match=r"\[606, 608\] samples: pass n_samples"):
        itqwt(shorter, 3, 3)
    np.testing.assert_allclose(itqwt(longer, 3, 3, 608), np.ones(608))
    assert len(itqwt(tqwt(np.ones(604), 3, 3, 1), 3, 3)) == 604


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(178), {"levels": 10}, "at most 9"),
        (np.ones(177), {}, "even"),
        (np.ones(178), {"q": 0.5}, "q of at least 1"),
        (np.ones(178), {"r": 1}, "r above 1"),
        (np.full(178, np.nan), {}, "NaN"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        tqwt(x, **options)


def test_inverse_refuses_other_parameters():
    with pytest.raises(ValueError, match="cannot come from"):
        itqwt(tqwt(np.ones(1024), q=3))
