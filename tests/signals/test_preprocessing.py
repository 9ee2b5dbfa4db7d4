import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import resample_poly

import eeg2img
from eeg2img import Dataset, Event, Preprocessing, Recording
from eeg2img.data import InMemory, Resampled
from eeg2img.data._samples import Stored


def tones(hertz, sfreq, seconds=30):
    return sum(np.sin(2 * np.pi * f * np.arange(round(seconds * sfreq)) / sfreq) for f in hertz)


@pytest.mark.parametrize(
    ("steps", "kept", "offset"),
    [
        ({"bandpass": (1, 40)}, [10, 23], 0),
        ({"bandpass": (None, 40)}, [0.2, 10, 23], 1e4),
        ({"notch": 50}, [0.2, 10, 23], 1e4),
        ({"resample": 64}, [0.2, 10, 23], 1e4),
        ({"resample": 173.61}, [0.2, 10, 23, 50], 1e4),
    ],
)
def test_tones_pass_unshifted_or_vanish(steps, kept, offset):
    result = Preprocessing(**steps)(Recording(1e4 + tones([0.2, 10, 23, 50, 100], 256), 256))
    inner = slice(round(4 * result.sfreq), round(26 * result.sfreq))
    np.testing.assert_allclose(
        result.data[0, inner] - offset, tones(kept, result.sfreq)[inner], atol=0.03
    )


@pytest.mark.parametrize("rate", [100, 250, 500])
def test_any_slicing_equals_the_whole(rate):
    rng = np.random.default_rng(rate)
    steps = Preprocessing((0.5, 40), resample=rate, montage="average")
    result = steps(Recording(rng.normal(size=(3, 6000)), 256))
    cuts = [0, *np.sort(rng.integers(result.n_samples, size=12)), result.n_samples]
    pieces = [result.read(start, stop) for start, stop in pairwise(cuts)]
    np.testing.assert_allclose(np.concatenate(pieces, axis=1), result.data, atol=1e-5)


def test_montages():
    recording = Recording(np.outer([1, 4, 16, 3], np.ones(9)), 1, ["FP1", "F7", "T3", "Cz"])
    bipolar = Preprocessing(montage="bipolar")(recording)
    assert (bipolar.channels, bipolar.data[:, 0].tolist()) == (("Fp1-F7", "F7-T7"), [-3, -12])
    assert Preprocessing(montage="average")(recording).data[:, 0].tolist() == [-5, -2, 10, -3]


def test_flags():
    sine = 100 * tones([3], 100, 2)
    windows = eeg2img.Windows([sine, 0 * sine + 5, sine.clip(-50, 50), 50 * sine], sfreq=100)
    assert windows.flags()[:, 0].tolist() == ["", "flat", "clipped", "over range"]


def test_a_filter_above_nyquist():
    with pytest.raises(ValueError, match="Nyquist"):
        Dataset([Recording(np.zeros(500), 100)]).preprocess(notch=60).windows(100)


def test_differing_rates_and_channels_are_reconciled_aloud():
    first = Recording(np.outer([1, 2, 3], tones([5], 100)), 100, ["Cz", "Pz", "O1"], name="a")
    second = Recording(np.outer([2, 1], tones([5], 200)), 200, ["Pz", "Cz"], name="b")
    with (
        pytest.warns(UserWarning, match="brought to 100 Hz"),
        pytest.warns(UserWarning, match="lack: O1"),
    ):
        windows = Dataset([first, second]).windows(seconds=10)
    np.testing.assert_allclose(windows.X[4], windows.X[1], atol=0.01)


def test_a_detector_repeats_its_preprocessing_at_any_rate(tmp_path):
    data = eeg2img.datasets.simulated(6, n_channels=2)
    windows = data.preprocess(bandpass=(1, 30), resample=100).windows(seconds=4)
    detector = eeg2img.Detector.load(
        eeg2img.Detector("line-length").fit(windows).save(tmp_path / "m")
    )
    faster = Preprocessing(resample=500)(data[0])
    hum = Recording(faster.data + 200 * tones([50], 500, 48), 500)
    np.testing.assert_allclose(
        detector.predict_proba(hum), detector.predict_proba(windows[:12]), atol=0.03
    )
    with pytest.raises(ValueError, match="give the detector the recordings"):
        detector.predict(data.windows(seconds=4))


def test_windows_at_another_rate_are_resampled():
    data = eeg2img.datasets.simulated(6)
    detector = eeg2img.Detector("line-length").fit(data.preprocess(resample=128).windows(seconds=4))
    np.testing.assert_allclose(
        detector.predict_proba(data.windows(seconds=4)), detector.predict_proba(data), atol=0.01
    )


def test_another_montage_and_another_unit_are_refused():
    data = eeg2img.datasets.simulated(6, n_channels=2)
    for recording in data:
        recording.channels = ("C3", "C4")
    detector = eeg2img.Detector("line-length").fit(data.windows(1024))
    with pytest.raises(ValueError, match=r"bipolar montage, but .* referential"):
        detector.detect(Recording(data[0].data, 256, ["F3-C3", "F4-C4"]))
    with pytest.raises(ValueError, match="its unit is another"):
        detector.predict(Recording(data[0].data / 1e6, 256, ["C3", "C4"]))


@pytest.mark.slow
def test_trains_on_a_corpus_larger_than_memory():
    def fetch(start, stop):
        seizure = np.arange(start, stop) % (256 * 86400) < 256 * 60
        return np.random.default_rng(start).standard_normal((20, stop - start), np.float32) * (
            1 + 3 * seizure
        )

    days = [
        Recording(Stored((20, 256 * 86400), fetch), 256, name=f"day{n}", events=[Event(0, 60)])
        for n in range(40)
    ]
    tracemalloc.start()
    windows = Dataset(days).windows(seconds=10)  # 70 GB
    detector = eeg2img.Detector("line-length", background=2).fit(windows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400e6
    assert detector.predict(windows[:12]).tolist() == [1] * 6 + [0] * 6


@pytest.mark.parametrize(
    ("up", "down"), [(1, 2), (64, 125), (32, 25), (1, 16), (2, 1), (128, 1001)]
)
def test_resampling_any_stretch_equals_scipy_on_the_whole(up, down):
    X = np.random.default_rng(0).normal(size=(2, 6000)).astype(np.float32)
    ours = Resampled(InMemory(X), up / down)
    whole = resample_poly(X.astype(float), up, down, 1, ours._kernel, padtype="symmetric")
    for start, stop in ((0, ours.shape[1]), (101, 102), (77, 301)):
        np.testing.assert_allclose(ours.read(start, stop), whole[:, start:stop], atol=1e-6)
