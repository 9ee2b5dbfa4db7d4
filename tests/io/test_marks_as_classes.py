"""Classes that are marks inside recordings. MNE's Epochs are the independent answer."""

import warnings

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import eeg2img

RNG = np.random.default_rng(0)
TRIALS = [(round(4.1 * n + 0.013, 3), 4.1, ["T0", "T1", "T0", "T2"][n % 4]) for n in range(12)]
STAGES = [f"Sleep stage {name}" for name in "W1234"]
pytestmark = pytest.mark.usefixtures("quiet_mne")


@pytest.fixture
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def write(path, marks=None, seconds=52, **options):
    signals = [
        edfio.EdfSignal(RNG.normal(0, 20, 160 * seconds), 160, label=name, physical_dimension="uV")
        for name in ("C3..", "C4..")
    ]
    notes = marks and [edfio.EdfAnnotation(*mark) for mark in marks]
    edfio.Edf(signals, annotations=notes, **options).write(path)
    return path


def assert_equal_to_epochs(windows, raw, events, ids, offset=0.0):
    end = (round(offset * 160) + windows.shape[2] - 1) / 160
    epochs = mne.Epochs(raw, events, ids, offset, end, None, picks="eeg", preload=True)
    np.testing.assert_allclose(windows.X, 1e6 * epochs.get_data(), atol=1e-3)
    assert [ids[label] for label in windows.labels] == epochs.events[:, 2].tolist()


@pytest.mark.parametrize(("seconds", "offset"), [(4, 0), (3, 0.5), (4, -0.21)])
def test_annotations(tmp_path, seconds, offset):
    path = write(tmp_path / "a.edf", TRIALS)
    windows = eeg2img.load(path, classes=["T1", "T2"]).windows(seconds=seconds, offset=offset)
    raw = mne.io.read_raw_edf(path)
    assert_equal_to_epochs(
        windows, raw, *mne.events_from_annotations(raw, {"T1": 1, "T2": 2}), offset
    )


def test_a_trigger_channel_in_a_cropped_fif_with_a_bad_stretch(tmp_path):
    data = RNG.normal(0, 2e-5, (3, 4800))
    data[2] = 0
    for n in range(1, 12):
        data[2, 400 * n : 400 * n + 30] = 1 + n % 2
    raw = mne.io.RawArray(
        data, mne.create_info(["C3", "C4", "STI 014"], 160, ["eeg", "eeg", "stim"])
    )
    raw.set_annotations(mne.Annotations([10.2], [0.1], "BAD_blink")).crop(1).save(
        tmp_path / "a_raw.fif"
    )
    with pytest.warns(UserWarning, match="Dropped 1 windows that touch a gap"):
        windows = eeg2img.load(tmp_path / "a_raw.fif", classes={"left": 1, "right": 2}).windows(
            seconds=1
        )
    assert_equal_to_epochs(windows, raw, mne.find_events(raw), {"left": 1, "right": 2})


def test_the_status_channel_of_a_bdf(tmp_path):
    status = np.full(3200, 1 << 20)  # the amplifier's own bit
    for n in range(1, 6):
        status[480 * n : 480 * n + 8] += 10 + n % 2
    whole = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(RNG.normal(0, 20, 3200), 160, label="C3", physical_dimension="uV"),
        edfio.BdfSignal(
            1.0 * status, 160, label="Status", physical_range=whole, digital_range=whole
        ),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    raw = mne.io.read_raw_bdf(tmp_path / "a.bdf")
    windows = eeg2img.load(tmp_path / "a.bdf", classes=[10, 11]).windows(seconds=2)
    assert_equal_to_epochs(windows, raw, mne.find_events(raw), {"10": 10, "11": 11})


def test_bids_trials_that_touch_stay_apart(tmp_path):
    write(tmp_path / "sub-01_task-mi_eeg.edf")
    rows = [
        "onset\tduration\ttrial_type\tvalue",
        "0\t3\tleft\t1",
        "3\t3\tleft\t1",
        "9\tn/a\tn/a\t7",
    ]
    (tmp_path / "sub-01_task-mi_events.tsv").write_text("\n".join(rows))
    windows = eeg2img.load(tmp_path, classes=["left", "7"]).windows(seconds=2)
    assert (windows.onsets.tolist(), windows.labels.tolist()) == ([0, 3, 9], ["left", "left", "7"])


def test_a_column_of_labels():
    frame = pd.DataFrame(
        {"C3": RNG.normal(0, 20, 1000), "label": np.repeat([0, 1, 0], [300, 450, 250])}
    )
    windows = eeg2img.load(frame, 100, classes={"rest": 0, "task": 1}).windows(seconds=2)
    assert (windows.onsets.tolist(), windows.y.tolist()) == ([0, 3, 5, 7.5], [0, 1, 1, 0])


def test_a_hypnogram_beside_each_night_with_stages_merged(tmp_path):
    for night in ("001", "002", "011"):
        write(tmp_path / f"SC4{night}E0-PSG.edf", seconds=300)
        marks = [edfio.EdfAnnotation(60 * n, 60, stage) for n, stage in enumerate(STAGES)]
        edfio.Edf([], annotations=marks).write(tmp_path / f"SC4{night}EH-Hypnogram.edf")
    windows = eeg2img.load(tmp_path, classes={"wake": STAGES[0], "N3": STAGES[3:]}).windows(
        seconds=30
    )
    assert windows.onsets[:6].tolist() == [0, 30, 180, 210, 240, 270]
    assert np.bincount(windows.y).tolist() == [6, 12] and set(windows.subjects) == {
        "SC400",
        "SC401",
    }


def test_what_is_dropped_is_counted_and_said(tmp_path):
    path = write(tmp_path / "a.edf", [(1, 1, "a"), (5, 9, "a"), (20, None, "b"), (51, None, "b")])
    with pytest.warns(
        UserWarning, match="1 marks shorter than a window, 1 windows that reach beyond"
    ):
        windows = eeg2img.load(path, classes=["a", "b"]).windows(seconds=4)
    assert windows.onsets.tolist() == [5, 9, 20] and sum(windows.dropped.values()) == 2


def test_with_nothing_to_learn_from_the_marks_and_the_call_are_named(tmp_path, run):
    path = write(tmp_path / "a.edf", TRIALS)
    assert """classes=['T0', 'T1', 'T2']), or --class "T0" --class""" in run("info", path)
    assert "'T0' (6), 'T1' (3)" in run("evaluate", path, "--out", tmp_path / "out", status=1)
    with pytest.raises(ValueError, match=r"no mark 'T3'. Its marks are: 'T0' \(6\)"):
        eeg2img.load(path, classes=["T1", "T3"])
    with pytest.raises(ValueError, match="Use shorter windows"):
        eeg2img.load(path, classes=["T1", "T2"]).windows(seconds=6)


@pytest.mark.slow
def test_the_model_keeps_its_classes_and_never_speaks_of_seizures(tmp_path, run):
    (tmp_path / "data").mkdir()
    paths = [write(tmp_path / f"data/S00{n}R04.edf", TRIALS) for n in (1, 2, 3)]
    cutting = ["--class", "left=T1", "--class", "right=T2", "--window", "3s", "--offset", 0.5]
    out = tmp_path / "out"
    said = run(
        "train", paths[0].parent, *cutting, "--recipe", "line-length", "--folds", 3, "--out", out
    )
    table = run("predict", out / "model.eeg2img", paths[0])
    said += table + (out / "report.html").read_text("utf-8")
    assert "split by subject" in said and "seizure" not in said.lower()
    assert table.splitlines()[0].endswith("p_left,p_right") and ",4.6125,left," in table
    with warnings.catch_warnings(action="ignore"):
        found = eeg2img.Detector.load(out).detect(write(tmp_path / "plain.edf"), threshold=0.01)
    assert set(found.to_frame()["eventType"]) == {"right"}


def test_classes_also_choose_among_labelled_recordings():
    recordings = [
        eeg2img.Recording(RNG.normal(size=99), 50, name=name, label=name) for name in "abc"
    ]
    with pytest.warns(UserWarning, match="of other classes: c"):
        data = eeg2img.load(eeg2img.Dataset(recordings), classes={"second": "b", "first": "a"})
    assert data.windows(99).y.tolist() == [1, 0] and recordings[0].label == "a"
