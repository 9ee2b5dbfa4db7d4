"""Few pixels must not cancel a rhythm or fade a burst, and what cannot be shown is said."""

import numpy as np
import pytest

from eeg2img.encoders import Scalogram, Spectrogram, TQWTImage, Waveform
from eeg2img.transforms import cwt_magnitude, stft_magnitude, tqwt

TIMES = np.arange(64 * 256) / 256
GREY = {"cmap": "gray", "scaling": "fixed", "limits": (0.01, 1)}  # 40 dB in 255 levels


def tones(hertz):
    return np.sin(2 * np.pi * np.array(hertz)[:, None] * TIMES)


def test_every_tone_survives_in_a_small_tqwt_image():
    encoder = TQWTImage(256, 64, scaling="fixed", limits=(-1, 1))
    shown = (encoder.fit_transform(tones([2, 3, 4, 10, 11])) / 127.5 - 1).sum(axis=-1)
    assert np.sqrt(2 * np.square(shown).mean(axis=(1, 2))).min() > 0.5


@pytest.mark.parametrize("kind", [Scalogram, Spectrogram])
def test_tones_and_bursts_keep_their_brightness(kind):
    steady = tones(np.linspace(12, 40, 9))
    burst = steady * (np.abs(TIMES - 20.3) < 0.5)
    peaks = kind(256, 16, **GREY).fit_transform(np.vstack([steady, burst])).max(axis=(1, 2, 3))
    assert peaks.min() > 255 * (1 - 6 / 40)


def test_a_spike_of_one_sample_reaches_the_top_of_a_small_waveform():
    spike = 1.0 * (np.arange(len(TIMES)) == 5000)
    image = Waveform(256, 32, scaling="fixed", limits=(-1, 1)).fit_transform(spike[None])[0]
    assert image[:2].min() < 128


def test_a_frequency_that_the_window_cannot_give_is_said():
    with pytest.warns(UserWarning, match="nothing below 4 Hz"):
        Spectrogram(256, 64, fmin=1).fit(tones([3])[:, :256])


@pytest.mark.parametrize(
    "transform",
    [
        lambda x: cwt_magnitude(x, 128, [10]),
        lambda x: stft_magnitude(x, 64, 32),
        lambda x: tqwt(x, 1.5, 3, 4),
    ],
)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_every_transform_refuses_what_is_no_number(transform, value):
    with pytest.raises(ValueError, match="NaN"):
        transform(np.where(np.arange(512) == 100, value, 1.0))
