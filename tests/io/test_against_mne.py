"""Random recordings and epochs: we read what MNE itself selects, from the object and from its files."""

import warnings
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import eeg2img

RATE, NAMES = 128, ["Fp1", "F3", "C3", "Cz", "C4", "O1"]
MARKS = ["auditory/left", "auditory/right", "visual/left", "visual/right"]
BAD_SPELLINGS = ["BAD_muscle", "BAD-muscle", "BADblink", "bad/eye"]
pytestmark = pytest.mark.filterwarnings("ignore")


def random_raw(rng, joined):
    """Its marks lie on whole samples, and bad spans on quarters, so that no rounding decides."""
    runs, bad_channel = [], str(rng.choice(NAMES))
    date = datetime(int(rng.integers(1986, 2024)), 3, 4, 5, 6, tzinfo=UTC)
    for _ in range(1 + joined):
        X = rng.normal(rng.uniform(-1e-3, 1e-3), 2e-5, (len(NAMES), 60 * RATE))
        first = int(rng.integers(3)) * 10 * RATE
        raw = mne.io.RawArray(X, mne.create_info(NAMES, RATE, "eeg"), first, verbose="error")
        raw.set_meas_date(date).info["bads"] = [bad_channel]
        onsets = np.sort(rng.choice(np.arange(2, 120), 16, replace=False)) / 2
        tied = [NAMES[: rng.integers(3)] for _ in onsets]
        notes = mne.Annotations(onsets, 0, rng.permutation(MARKS * 4), ch_names=tied)
        notes.append(
            rng.integers(55, size=3) + 0.25, rng.integers(3, size=3), rng.choice(BAD_SPELLINGS, 3)
        )
        runs.append(raw.set_annotations(notes))
    return mne.concatenate_raws(runs, verbose="error")


def epochs_of(raw, tmin):
    events, codes = mne.events_from_annotations(
        raw, {m: n for n, m in enumerate(MARKS, 1)}, verbose="error"
    )
    tmax = tmin + 2 - 1 / RATE
    return mne.Epochs(
        raw, events, codes, tmin, tmax, None, "eeg", preload=True, verbose="error"
    ).pick("eeg", exclude="bads")


def as_edf(raw, folder):
    raw.copy().drop_channels(raw.info["bads"]).export(
        folder / "run.edf", physical_range="channelwise", verbose="error"
    )
    return folder / "run.edf"


def as_fif(raw, folder):
    raw.save(folder / "run_raw.fif", verbose="error")
    return folder / "run_raw.fif"


def as_bids(raw, folder):
    import mne_bids

    raw.copy().export(folder / "source.edf", physical_range="channelwise", verbose="error")
    again = mne.io.read_raw_edf(folder / "source.edf", verbose="error")
    again.info["bads"] = raw.info["bads"]
    place = mne_bids.BIDSPath(subject="07", task="look", root=folder / "bids")
    mne_bids.write_raw_bids(again, place, verbose="error")
    return folder / "bids"


@pytest.mark.parametrize("stored", [lambda raw, _: raw, as_fif, as_edf, as_bids])
@pytest.mark.parametrize("seed", range(6))
def test_windows_at_marks_are_mnes_epochs(seed, stored, tmp_path):
    rng = np.random.default_rng(seed)
    raw, tmin = random_raw(rng, joined=seed % 2), float(rng.choice([-0.5, 0, 1]))
    tags = ["left", "right"] if seed % 3 else ["auditory", "visual"]
    theirs = epochs_of(raw, tmin)
    ours = eeg2img.load(stored(raw, tmp_path), classes=tags).windows(seconds=2, offset=tmin)
    assert list(ours.channels) == theirs.ch_names and ours.tmin == tmin
    np.testing.assert_allclose(ours.onsets, (theirs.events[:, 0] - raw.first_samp) / RATE + tmin)
    for tag in tags:
        np.testing.assert_allclose(
            ours.X[ours.labels == tag], 1e6 * theirs[tag].get_data(), atol=0.1
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_list_of_epochs_goes_by_channel_name_everywhere(seed):
    rng = np.random.default_rng(seed)
    raw = random_raw(rng, joined=True)
    first = epochs_of(raw, -0.5)
    shuffled = first.copy().reorder_channels(list(rng.permutation(first.ch_names)))
    twice = 1e6 * np.concatenate([first.get_data()] * 2)
    classifier = eeg2img.EEGClassifier("line-length").fit(first)
    for windows in (
        eeg2img.load([first, shuffled]).windows(),
        classifier.windows([first, shuffled]),
    ):
        assert list(windows.channels) == first.ch_names and windows.tmin == -0.5
        np.testing.assert_allclose(windows.X, twice, atol=1e-3)
    rate = int(rng.choice([64, 100, 250]))
    resampled = eeg2img.load(first).preprocess(resample=rate).windows()
    assert resampled.shape == first.copy().resample(rate, verbose="error").get_data().shape


@pytest.mark.parametrize("steps", [{"bandpass": (0.5, 40)}, {"resample": 100, "notch": 25}])
def test_each_side_of_a_join_is_filtered_as_if_it_stood_alone(steps):
    raw = random_raw(np.random.default_rng(0), joined=True)
    prepare = eeg2img.Preprocessing(**steps)
    whole = eeg2img.read(raw)
    halves = [prepare(eeg2img.Recording(X, RATE)).data for X in np.split(whole.data, 2, axis=1)]
    assert (
        np.abs(prepare(whole).data - np.hstack(halves)).max() < 5
    )  # where the sides are 1,000 apart


def test_a_bad_channel_never_shifts_the_others():
    info, events = mne.create_info(NAMES[:4], RATE, "eeg"), np.c_[[0, 300], [0, 0], [1, 2]]
    X = np.random.default_rng(0).normal(0, 1e-5, (2, 4, 256))
    people = [mne.EpochsArray(X, info.copy(), events, verbose="error") for _ in range(4)]
    for epochs, bad in zip(people, NAMES, strict=False):
        epochs.info["bads"] = [bad]
    windows = eeg2img.load(people).windows()
    np.testing.assert_allclose(windows.X[0, windows.channels.index("Cz")], 1e6 * X[0, 3], atol=1e-3)


def test_epochs_that_name_nobody_are_not_written_up_as_people():
    epochs = epochs_of(random_raw(np.random.default_rng(0), joined=True), 0)
    windows = eeg2img.load([epochs] * 3).windows()
    result = eeg2img.evaluate("line-length", windows, "subject", folds=3)
    assert "was taken for one person" in result.methods()


def test_events_can_be_added_to_a_raws_own_marks():
    example = eeg2img.datasets.example()
    info = mne.create_info(list(example.channels), example.sfreq, "eeg")
    raw = mne.io.RawArray(example.data * 1e-6, info, first_samp=2500, verbose="error")
    raw.set_meas_date(datetime(2020, 1, 1, tzinfo=UTC)).set_annotations(
        mne.Annotations([3], [1], ["rest"])
    )
    events = eeg2img.Detector.pretrained().detect(raw)
    raw.set_annotations(raw.annotations + events.to_mne())
    assert raw.annotations.onset[1] - raw.first_time == pytest.approx(events[0].onset)


@pytest.mark.parametrize(
    "marks",
    [
        [(10, 20, "seizure", ["C3", "C4"])],
        [(10, 15, "seizure", ["C3"]), (12, 18, "seizure", ["C4"])],
        [(10, 0, "Seizure onset", ["C3"]), (30, 0, "End", ["C3"])],
        [
            (10, 0, "sz on", ["C3"]),
            (12, 0, "sz on", ["C4"]),
            (28, 0, "sz off", ["C3"]),
            (30, 0, "sz off", ["C4"]),
        ],
    ],
)
def test_a_seizure_that_is_tied_to_channels_is_one_seizure(marks, tmp_path):
    raw, (*columns, tied) = (
        random_raw(np.random.default_rng(0), joined=False),
        zip(*marks, strict=True),
    )
    raw.set_annotations(mne.Annotations(*map(list, columns), ch_names=tied)).info["bads"] = []
    with warnings.catch_warnings(action="error", category=UserWarning):
        for source in (raw, as_edf(raw, tmp_path)):
            assert eeg2img.read(source).events == ((10, 20, "seizure"),)
