"""Rates, channels and the words of labels, under default settings."""

import numpy as np
import pytest
from scipy.signal import welch

import eeg2img
from eeg2img import Dataset, Recording

RNG = np.random.default_rng(0)


def noise(*shape):
    return RNG.normal(0, 20, shape)


@pytest.mark.parametrize("steps", [{}, {"resample": 256}, {"bandpass": (1, 100)}])
def test_mixed_rates_leave_nothing_above_the_band_that_all_share(steps):
    data = Dataset(Recording(noise(20 * rate), rate, name=str(rate)) for rate in (128, 256, 512))
    with pytest.warns(UserWarning, match="below 51.2 Hz"):
        windows = data.preprocess(**steps).windows(seconds=20)
    hertz, power = welch(windows.X[:, 0], windows.sfreq)
    passed = power[:, (hertz > 5) & (hertz < 40)].mean(axis=1)
    assert (power[:, hertz > 60].max(axis=1) < 1e-3 * passed).all()


@pytest.mark.parametrize(
    ("lacking", "kept"), [((0, 1), ("C3", "C4", "Cz")), ((0, 2, 4), ("C3", "C4"))]
)
@pytest.mark.filterwarnings("ignore:Left out channels")
def test_a_channel_is_kept_if_nearly_all_of_each_class_have_it(lacking, kept):
    names = [["C3", "C4", "Cz"][: 2 if n in lacking else 3] for n in range(20)]
    data = Dataset(
        Recording(noise(len(own), 200), 100, own, name=str(n), label=n % 2)
        for n, own in enumerate(names)
    )
    assert data.windows(100).channels == kept


@pytest.mark.parametrize(
    "classes",
    [
        ("healthy", "depression"),
        ("Controls", "case"),
        ("normal", "absence"),
        ("no_AD", "AD"),
        ("rest", "arithmetic"),
        ("interictal", "ictal"),
    ],
)
def test_the_reference_group_is_never_the_positive_class(classes):
    assert eeg2img.Windows(noise(2, 32), classes[::-1], sfreq=100).classes == classes


@pytest.mark.parametrize("mark", ["absence", "Tonic", "myoclonic", "possible seizure"])
def test_a_mark_that_may_be_a_seizure_is_no_background(mark):
    recording = Recording(noise(4000), 100, events=[(0, 10, "sz"), (20, 10, mark)])
    assert Dataset([recording]).windows(1000).onsets.tolist() == [0, 10, 30]


def test_a_seizure_in_milliseconds_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", noise(2, 12000))
    (tmp_path / "a_events.tsv").write_text("onset\tduration\teventType\n60000\t20000\tsz\n")
    with pytest.raises(ValueError, match="milliseconds"):
        eeg2img.load(tmp_path, 100)


def test_marked_and_labelled_recordings_are_both_kept_or_refused_with_the_cure():
    marked = Dataset([Recording(noise(200), 100, name="marked", events=[(1, 1, "sz")])])
    labelled = Dataset(Recording(noise(100), 100, name=name, label=name) for name in "DE")
    with pytest.raises(ValueError, match="rename those classes"):
        (marked + labelled).windows(100)
    renamed = eeg2img.load(labelled, classes={"background": "D", "seizure": "E"})
    assert (marked + renamed).windows(100).y.tolist() == [0, 1, 0, 1]
