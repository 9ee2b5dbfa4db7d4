import numpy as np
import pytest

import eeg2img
from eeg2img.encoders import (
    GramianField,
    ImageEncoder,
    RecurrencePlot,
    Scalogram,
    Spectrogram,
    TQWTImage,
    Waveform,
    register_encoder,
)
from eeg2img.encoders._paint import colour_table
from eeg2img.transforms import itqwt, tqwt

TIMES = np.arange(1024) / 173.61


@pytest.mark.parametrize("kind", [Scalogram, Spectrogram])
@pytest.mark.parametrize("frequency", [7, 22, 60])
def test_a_tone_lights_the_row_of_its_frequency_evenly(kind, frequency):
    encoder = kind(173.61, cmap="gray")
    image = encoder.fit_transform(np.sin(2 * np.pi * frequency * TIMES)[None])[
        0, :, 30:-30, 0
    ].astype(int)
    brightest = np.flatnonzero(image.mean(axis=1) >= image.mean(axis=1).max() - 0.5)
    assert encoder.axes_.frequencies[brightest].mean() == pytest.approx(frequency, abs=0.8)
    assert np.ptp(image[brightest[0]]) <= 1
    assert encoder.axes_.frequencies[0] > encoder.axes_.frequencies[-1]


@pytest.mark.parametrize("kind", [Scalogram, Spectrogram])
def test_frequency_above_nyquist(kind):
    with pytest.raises(ValueError, match=r"100 Hz is above the Nyquist frequency, which is 86\.8"):
        kind(173.61, fmax=100).fit(TIMES[None])


def test_unknown_wavelet():
    with pytest.raises(ValueError, match="Did you mean 'morlet'"):
        Scalogram(173.61, wavelet="morelet", scaling="window").fit(TIMES[None])


@pytest.mark.parametrize("groups", [None, [[1], [2, 3, 4], [6, 7]]])
def test_tqwt_image_equals_three_syntheses_row_by_row(groups):
    x = np.random.default_rng(0).normal(size=1024)
    image = TQWTImage(173.61, 32, groups=groups, scaling="window").fit_transform(x[None])[0]
    for colour, group in enumerate(groups or [[1, 2, 3], [4, 5, 6], [7]]):
        rebuilt = itqwt([band * (number in group) for number, band in enumerate(tqwt(x), start=1)])
        expected = 255 * (rebuilt - rebuilt.min()) / np.ptp(rebuilt)
        np.testing.assert_allclose(image[..., colour], expected.reshape(32, 32), atol=0.51)


def test_tqwt_pixels_know_their_sample():
    axes = TQWTImage(173.61, 32).fit(TIMES[None]).axes_
    np.testing.assert_array_equal(axes.samples, np.arange(1024).reshape(32, 32))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"levels": 30}, "at most 14"), ({"groups": [[1], [2], [9]]}, "from 1 to 7")],
)
def test_bad_tqwt_settings(options, message):
    with pytest.raises(ValueError, match=message):
        TQWTImage(173.61, **options).fit(TIMES[None])


def test_waveform_draws_positive_upwards():
    step = np.repeat([50.0, -50.0], 50)[None]
    image = Waveform(100, 101, scaling="fixed", limits=(-100, 100)).fit_transform(step)[0, ..., 0]
    assert (image[:, 20].argmin(), image[:, 80].argmin(), image[0, 0]) == (25, 75, 255)


@pytest.mark.slow
def test_pairwise_images_follow_their_definitions():
    x = np.tile([-1.0, 0, 1, 0], 4)
    colours, options = colour_table("viridis")[:, 0], {"sfreq": 1, "size": 16, "scaling": "window"}
    gramian = (np.cos(np.arccos(x)[:, None] + np.arccos(x)) + 1) / 2
    for kind, field in ((GramianField, gramian), (RecurrencePlot, np.abs(x[:, None] - x) / 2)):
        expected = colours[np.rint(255 * field).astype(int)]
        np.testing.assert_allclose(kind(**options).fit_transform(x[None])[0], expected, atol=2)


def test_a_registered_encoder_works_in_a_recipe(tiny_recipe, new_bursts, tmp_path, monkeypatch):
    class Roughness(ImageEncoder):
        def measure(self, signals):
            return np.abs(np.diff(signals, prepend=0)).reshape(len(signals), self.size, -1).mean(-1)

        def paint(self, values, low, high, out):
            out[:] = np.clip(255 * values / high[:, None], 0, 255)[:, None, :, None]

    monkeypatch.setitem(
        eeg2img.encoders._registry.ENCODERS, "roughness", Waveform
    )  # undone afterwards
    register_encoder("roughness", Roughness)
    windows, _ = new_bursts
    path = eeg2img.Detector(tiny_recipe, encoder="roughness").fit(windows[:30]).save(tmp_path / "m")
    assert (eeg2img.Detector.load(path).predict(windows[30:]) == windows.y[30:]).mean() >= 0.9


def test_min_max_spans_the_training_set_and_clips_nothing():
    X = np.random.default_rng(0).normal(size=(20, 1024)) * np.geomspace(1, 30, 20)[:, None]
    encoder = TQWTImage(173.61, 32, scaling="min-max").fit(X)
    planes = encoder.measure((X - X.mean(axis=1, keepdims=True)).astype(np.float32))
    low, high = planes.min(axis=(0, 2), keepdims=True), planes.max(axis=(0, 2), keepdims=True)
    by_hand = (255 * (planes - low) / (high - low)).transpose(0, 2, 1).reshape(20, 32, 32, 3)
    np.testing.assert_allclose(encoder.transform(X), by_hand, atol=0.51)
