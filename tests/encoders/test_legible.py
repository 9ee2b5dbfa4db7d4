"""The drawings of the recipe transfer show quiet and loud EEG alike."""

import numpy as np
import pytest

from eeg2img.encoders import Packed, Waveform, make_encoder

RATE = 173.61
TIMES = np.arange(1024) / RATE
LOUD = 300 * np.cumsum(np.random.default_rng(0).normal(size=(4, 1024)), axis=1) / 15


def contrast(encoder, signal):
    """How far an image is from that of silence, in grey levels."""
    image, silence = encoder.transform(np.stack([signal, 0 * signal])).astype(float)
    return np.abs(image - silence).mean()


@pytest.mark.parametrize("name", ["tqwt", "waveform", "scalogram", "spectrogram"])
def test_a_quiet_window_shows_and_a_louder_one_shows_more(name):
    encoder = make_encoder(name, RATE, 72, legible=True).fit(LOUD)
    quiet, middle, loud = (contrast(encoder, LOUD[0] * gain) for gain in (1 / 15, 1 / 4, 1))
    assert 4 < quiet < middle - 4 and middle < loud - 4


def test_the_compression_is_an_arcsinh():
    encoder = Waveform(100, 101, scaling="fixed", limits=(-100, 100), compression=50)
    square = np.tile(np.repeat([10.0, -10.0], 200), (1, 1))
    row = encoder.fit_transform(square)[0, :, 20, 0].argmin()
    assert row == round(50 - 50 * np.arcsinh(5) / np.arcsinh(50))


@pytest.mark.parametrize("size", [72, 71])
def test_a_burst_is_found_at_its_time_in_a_trace_of_several_lines(size):
    burst = 200 * np.sin(2 * np.pi * 9 * TIMES) * (np.abs(TIMES - 2.6) < 0.2)
    encoder = make_encoder("waveform", RATE, size, legible=True).fit(LOUD)
    ink = (255.0 - encoder.transform(burst[None])[0]).sum(axis=-1)
    assert np.average(TIMES, weights=encoder.axes_.over_time(ink)) == pytest.approx(2.6, abs=0.05)
    assert np.average(encoder.axes_.times, weights=ink) == pytest.approx(2.6, abs=0.05)
    joined = encoder.axes_.unfolded(ink).sum(axis=0)
    assert np.average(np.linspace(0, TIMES[-1], 3 * size), weights=joined) == pytest.approx(
        2.6, abs=0.05
    )


@pytest.mark.parametrize("hertz", [3, 7.5, 22, 35])
def test_a_rhythm_lies_on_its_row(hertz):
    sine = 100 * np.sin(2 * np.pi * hertz * TIMES)[None]
    spectrogram = make_encoder({"name": "spectrogram", "cmap": "gray"}, RATE, 72, legible=True)
    for encoder in (spectrogram, Packed(RATE, 48, blue="spectrum")):
        rows = encoder.fit_transform(sine)[0].mean(axis=1).argmax(axis=0)  # for each colour
        np.testing.assert_allclose(encoder.axes_.frequencies[rows], hertz, rtol=0.12)
