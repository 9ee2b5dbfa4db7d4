import numpy as np
import pytest
import pywt
from scipy import signal

from eeg2img.transforms import cwt_magnitude, stft_magnitude

NOISE = np.random.default_rng(0).normal(size=1000)


def morlet_by_convolution(x, sfreq, frequency):
    """At the edges of the samples, which is where the transform takes its points."""
    times = (np.arange(-500, 500) + 0.5) / sfreq
    envelope = np.exp(-0.5 * (2 * np.pi * frequency * times / 6) ** 2)
    kernel = 2 * envelope * np.exp(2j * np.pi * frequency * times) / envelope.sum()
    return np.abs(np.convolve(np.pad(x, 500, "symmetric"), kernel, "valid"))


@pytest.mark.parametrize("frequency", [2, 11, 47])
def test_morlet_equals_direct_convolution(frequency):
    power = morlet_by_convolution(NOISE, 200, frequency) ** 2
    expected = np.sqrt((power[:-1] + power[1:]) / 2)
    np.testing.assert_allclose(cwt_magnitude(NOISE, 200, [frequency])[0], expected, atol=2e-3)


def test_coarse_columns_are_the_rms_of_fine_ones():
    fine = cwt_magnitude(NOISE, 200, [3, 20, 70])
    expected = np.sqrt((fine**2).reshape(3, 125, 8).mean(axis=-1))
    np.testing.assert_allclose(
        cwt_magnitude(NOISE, 200, [3, 20, 70], n_times=125), expected, atol=0.06
    )


def test_agrees_with_pywavelets():
    theirs = np.abs(pywt.cwt(NOISE, [20], "cmor1.5-1.0")[0][0])
    ours = cwt_magnitude(NOISE, 200, [10], "cmor1.5-1.0")[0]
    assert np.corrcoef(ours[100:-100], theirs[100:-100])[0, 1] > 0.995


@pytest.mark.parametrize(
    "wavelet",
    [
        {"cmor": "cmor1.5-1.0", "shan": "shan0.5-1.0", "fbsp": "fbsp2-1.0-1.0"}.get(name, name)
        for name in pywt.wavelist(kind="continuous")
    ],
)
def test_every_wavelet_shows_a_steady_tone_at_its_amplitude(wavelet):
    tone = 2 * np.sin(2 * np.pi * 12 * np.arange(2000) / 200)
    low, right, high = cwt_magnitude(tone, 200, [4, 12, 48], wavelet)[:, 700:1300]
    np.testing.assert_allclose(right, 2, rtol=0.06)
    assert max(low.mean(), high.mean()) < 1.5


def test_stft_equals_scipy():
    stft = signal.ShortTimeFFT(signal.get_window("hann", 100), 20, 200, scale_to="magnitude")
    theirs = 2 * np.abs(stft.stft(NOISE, p0=0, p1=49, k_offset=10))
    np.testing.assert_allclose(stft_magnitude(NOISE, 100, 50)[:, 3:46], theirs[:, 3:46], atol=1e-5)
