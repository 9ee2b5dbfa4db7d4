import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from eeg2img.encoders import ENCODERS, Waveform, sees_all_channels

X = np.random.default_rng(0).normal(0, 50, (6, 512))


@pytest.fixture(params=[name for name in ENCODERS if not sees_all_channels(name)])
def encoder(request):
    return ENCODERS[request.param](sfreq=128, size=32)


def test_shapes_with_and_without_channels(encoder):
    images = clone(encoder).fit_transform(X)
    assert (images.shape, images.dtype) == ((6, 32, 32, 3), np.uint8)
    np.testing.assert_array_equal(
        encoder.fit_transform(X.reshape(2, 3, 512)), images.reshape(2, 3, 32, 32, 3)
    )


def test_an_image_does_not_depend_on_its_batch_or_offset(encoder):
    many = np.tile(X, (44, 1))
    images = encoder.fit(X).transform(many)
    assert np.abs(images[-1].astype(int) - encoder.transform(X[-1:] + 1000)[0]).mean() < 0.1


def test_amplitude_survives_only_a_learned_scaling(encoder):
    if type(encoder).__name__ == "MarkovField":
        pytest.skip("quantile bins discard amplitude")
    loud, quiet = encoder.fit(X).transform(np.stack([X[0], X[0] / 4])).astype(int)
    assert np.abs(loud - quiet).mean() > 3
    loud, quiet = (
        encoder.set_params(scaling="window").fit_transform(np.stack([X[0], X[0] / 4])).astype(int)
    )
    assert np.abs(loud - quiet).max() <= 1


@pytest.mark.parametrize("scaling", ["train", "window"])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_flat_signal_gives_an_image_that_never_changes_over_time(encoder, scaling):
    image = encoder.set_params(scaling=scaling).fit(X).transform(np.full((1, 512), 7.3))[0]
    assert np.ptp(image[:, 2:-2].astype(int), axis=1).max() <= 3


@pytest.mark.parametrize("n_samples", [178, 255, 5000])
def test_any_length(encoder, n_samples):
    images = encoder.fit_transform(np.random.default_rng(1).normal(size=(2, n_samples)))
    assert images.std() > 0
    assert encoder.axes_.samples.max() < n_samples


def test_time_axis_points_at_what_changed(encoder):
    if type(encoder).__name__ == "MarkovField":
        pytest.skip("a burst changes the transition matrix, and with it every pixel")
    burst = np.zeros((2, 512))
    burst[1, 320:384] = 80 * np.hanning(64) * np.sin(2 * np.pi * 5 * np.arange(64) / 128)
    before, after = encoder.fit(X).transform(burst).astype(int)
    change = np.abs(after - before).sum(axis=-1)
    profile = encoder.axes_.over_time(change)
    assert 310 <= profile.argmax() < 394
    np.testing.assert_allclose(profile.sum(), change.sum())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.where(np.arange(6)[:, None] == 4, np.nan, X), {}, "Signal 4 holds NaN"),
        (X[:, :8], {}, "too short"),
        (X[0], {}, "shape"),
        (np.ones((3, 512)), {}, "flat"),
        (X, {"sfreq": 0}, "sfreq"),
        (X, {"scaling": "global"}, "Choose from: train"),
        (X, {"scaling": "fixed"}, "limits"),
        (X, {"scaling": "fixed", "limits": (5, 1)}, "low < high"),
    ],
)
def test_bad_input(encoder, data, options, message):
    with pytest.raises(ValueError, match=message):
        encoder.set_params(**options).fit(data)


def test_needs_a_rate_a_fit_and_the_fitted_length(encoder):
    with pytest.raises(TypeError, match="sfreq"):
        type(encoder)()
    with pytest.raises(NotFittedError):
        encoder.transform(X)
    with pytest.raises(ValueError, match="512 samples"):
        encoder.fit(X).transform(X[:, :256])


def test_a_request_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"50,331\.6 GB"):
        Waveform(128, size=4096).fit(X).transform(np.broadcast_to(X[0], (10**6, 512)))


@pytest.mark.parametrize("name", ["scalogram", "spectrogram", "tqwt", "waveform"])
def test_working_memory_is_flat(name, monkeypatch):
    monkeypatch.setattr("eeg2img.encoders._base._N_CORES", 1)
    encoder, beyond_result = ENCODERS[name](128, 64).fit(X), []
    for signals in (np.tile(X, (50, 1)), np.tile(X, (500, 1))):
        tracemalloc.start()
        result = encoder.transform(signals).nbytes
        beyond_result.append(tracemalloc.get_traced_memory()[1] - result)
        tracemalloc.stop()
    assert beyond_result[1] < 1.3 * beyond_result[0]
