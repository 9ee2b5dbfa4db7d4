"""The ready-made detector, on the bundled recording of a patient whom it has not seen."""

import mne
import numpy as np
import pytest
from scipy.signal import resample_poly
from scipy.special import logit

import eeg2img
from eeg2img import Detector, Recording
from eeg2img.models import PRETRAINED

EXAMPLE = eeg2img.datasets.example()
X, NAMES = EXAMPLE.data, EXAMPLE.channels
RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def detector():
    return Detector.pretrained()


@pytest.fixture(scope="module")
def found(detector):
    return detector.detect(EXAMPLE)


def test_it_is_small_and_finds_the_seizure(found):
    ((onset, duration, _),), (event,) = [e for e in EXAMPLE.events if e.is_seizure], found
    assert PRETRAINED.stat().st_size < 3e6 and not found.warnings
    assert onset - 5 <= event.onset <= onset + 20 and event.duration > duration / 2


@pytest.mark.parametrize(
    ("samples", "names"),
    [
        (X / 5, NAMES),
        (5 * X, NAMES),
        (-X, NAMES),
        (X[::-1], NAMES[::-1]),
        (X - X.mean(axis=0), NAMES),
        (X - X[3], NAMES),
    ],
    ids=["a fifth", "five times", "polarity", "order", "average", "another reference"],
)
def test_these_change_no_event(detector, found, samples, names):
    again = detector.detect(Recording(samples, 250, names))
    assert [event[:2] for event in again] == [event[:2] for event in found]


def spoiled():
    samples = (
        X
        + RNG.normal(0, 3000, (len(X), 1))
        + 80 * np.sin(2 * np.pi * 60 * np.arange(X.shape[1]) / 250) * RNG.random((len(X), 1))
    )
    samples[2], samples[5] = 0, RNG.normal(0, 300, X.shape[1])
    return Recording(samples, 250, NAMES)


def depth_contacts():
    pairs = eeg2img.Preprocessing(montage="bipolar")(EXAMPLE).data
    return Recording(np.tile(pairs, (12, 1))[:128], 250, [f"LH{n}" for n in range(1, 129)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: Recording(resample_poly(X, 2, 5, axis=1), 100, NAMES),
        lambda: Recording(resample_poly(X, 4, 1, axis=1), 1000, NAMES),
        lambda: eeg2img.Preprocessing(montage="bipolar")(EXAMPLE),
        lambda: Recording(X[::2], 250, NAMES[::2]),
        spoiled,
        depth_contacts,
    ],
    ids=[
        "100 Hz",
        "1000 Hz",
        "bipolar",
        "half the electrodes",
        "offsets, hum and bad channels",
        "128 contacts",
    ],
)
def test_these_hardly_change_it(detector, found, make):
    (event,) = detector.detect(make())
    assert abs(event.onset - found[0].onset) <= 10 and abs(event.duration - found[0].duration) <= 20


def test_the_place_in_the_file_does_not_matter(detector, found):
    moved = detector.detect(Recording(np.roll(X, -20 * 250, axis=1), 250, NAMES))
    assert moved[0].onset == found[0].onset - 20
    # The background is estimated in blocks that count from the file's start, so a move changes each
    # probability by a few hundredths. The event's last window lies 0.01 from the threshold.
    assert found[0].duration - moved[0].duration in (0, 5)
    np.testing.assert_allclose(moved.probabilities[3:-7], found.probabilities[7:-3], atol=0.06)


def test_paths_raws_and_windows_get_the_same_verdicts(detector, found):
    raw = mne.io.read_raw_edf(EXAMPLE.path, verbose="error")
    for given in (EXAMPLE.path, str(EXAMPLE.path), raw):
        np.testing.assert_allclose(
            detector.detect(given).probabilities, found.probabilities, atol=0.01
        )
    one = detector.windows(EXAMPLE)[[9]]
    assert detector.predict_proba(one)[0, 1] == pytest.approx(found.probabilities[9], abs=0.01)


def test_lone_windows_get_an_answer_and_a_warning(detector):
    with pytest.warns(UserWarning, match="too little"):
        probabilities = detector.predict_proba(
            eeg2img.Windows(X[None, :, :1250], sfreq=250, channels=NAMES)
        )
    assert probabilities[0, 1] < detector.alarms_.threshold


def test_a_stream_is_causal_and_finds_the_onset(detector, found):
    def streamed(samples, chunk):
        stream = detector.stream(250, NAMES)
        alarms = [
            alarm
            for n in range(0, samples.shape[1], chunk)
            for alarm in stream.push(samples[:, n : n + chunk])
        ]
        return alarms, list(stream.probabilities), stream

    (alarm,), probabilities, stream = streamed(X, 97)
    assert abs(alarm.onset - found[0].onset) <= 5 and alarm.raised - alarm.onset <= 30
    assert streamed(X, 5000)[:2] == ([alarm], probabilities)
    early = streamed(X[:, : 70 * 250], 97)[1]
    assert early == probabilities[: len(early)] and len(early) > 8
    assert not stream.finish() and len(stream.probabilities) == len(found.probabilities)


def test_the_explanation_is_of_the_network_that_decided(detector, found):
    window = found.peak_window(0)
    against, towards = (detector.explain(window, target=n) for n in (0, 1))
    assert towards.maps.sum() - against.maps.sum() == pytest.approx(
        logit(towards.probabilities[0, 1]), abs=0.01
    )
    by_channel = (towards.per_channel() - against.per_channel()).iloc[0]
    (row,) = np.flatnonzero(found.times == window.onsets[0] + window.seconds / 2)
    # An event's channels are a mean over its windows, so one window is held to its own row.
    assert by_channel.to_numpy() == pytest.approx(found._evidence[row], abs=0.01)


def test_its_own_training_data_is_flagged(detector):
    with pytest.warns(UserWarning, match="was trained on"):
        assert detector.detect(eeg2img.datasets.excerpts()[0]).warnings
    with pytest.warns(UserWarning, match="was trained on"):
        detector.predict_proba(Recording(X, 250, NAMES, name="chb01_03"))


@pytest.mark.slow
def test_it_is_a_starting_point_for_a_new_patient(detector, found):
    tuned = detector.fine_tune(EXAMPLE, epochs=1)
    truth = detector.windows(EXAMPLE).y
    before, after = (
        np.abs(p - truth).mean() for p in (found.probabilities, tuned.predict_proba(EXAMPLE)[:, 1])
    )
    assert after < before
    np.testing.assert_allclose(
        Detector.load(tuned.to_bytes()).predict_proba(EXAMPLE),
        tuned.predict_proba(EXAMPLE),
        atol=1e-3,
    )
    assert len(detector.align_to(EXAMPLE).detect(Recording(X, 250, NAMES))) == 1


def test_the_command_needs_no_tensorflow_even_to_explain(imports_of):
    printed, modules = imports_of("detect", "pretrained", EXAMPLE.path)
    assert "1 event" in printed and "numpy" in modules and "tensorflow" not in modules


@pytest.mark.slow
@pytest.mark.parametrize("pool", ["last", "all"])
def test_litert_gives_the_maps_and_verdicts_of_keras(pool, tmp_path):
    windows, _ = eeg2img.datasets.planted_bursts(12, seed=0)
    network = {"backbone": "resnet-mini", "weights": None, "pool": pool, "litert": True}
    fitted = Detector({"encoders": ["scalogram", "tqwt"], "size": 32, **network}).fit(windows)
    stored = Detector.load(fitted.save(tmp_path / "model.eeg2img"))
    expected, got = fitted.explain(windows), stored.explain(windows)
    assert len(set(expected.targets)) == 2
    np.testing.assert_allclose(got.probabilities, expected.probabilities, atol=1e-4)
    np.testing.assert_allclose(got.maps, expected.maps, atol=1e-3 * np.abs(expected.maps).max())


def test_the_report_names_the_same_channels_everywhere(run, found, tmp_path):
    run("detect", "pretrained", EXAMPLE.path, "--out", tmp_path)
    page, channels = (tmp_path / "report.html").read_text(encoding="utf-8"), found[0].channels
    assert page.count(", ".join(channels)) == 2 and "strongest rhythm" in page
    assert page.count("<img") == 2  # the event's map, and its place on the head
    labels = found.plot_event().axes[0].get_yticklabels()
    assert {label.get_text() for label in labels if label.get_fontweight() == "bold"} == set(
        channels
    )
    title = eeg2img.report.plot_scalp(found, 0).axes[0].get_title("left")
    assert [name for name in channels if name in title] == list(channels)
