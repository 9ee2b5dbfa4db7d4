"""Ordinary situations with BIDS folders, hospital EDF files and tables, and the limits."""

import json
from datetime import date

import edfio
import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img._utils import safe_filename
from eeg2img.events import Detection
from eeg2img.report.pages._corpus import detect_all

NOISE = np.random.default_rng(0).normal(0, 30, (2, 9000))


def bids(folder, events):
    (home := folder / "sub-01/eeg").mkdir(parents=True)
    np.save(home / "sub-01_task-x_eeg.npy", NOISE)
    (home / "sub-01_task-x_events.tsv").write_text(events)
    return home / "sub-01_task-x_eeg.npy"


def edf(path, mark="note"):
    signal = edfio.EdfSignal(NOISE[0], 100, label="Cz", physical_dimension="uV")
    about = edfio.Recording(startdate=date(1995, 3, 4))
    edfio.Edf([signal], recording=about, annotations=[edfio.EdfAnnotation(5, 10, mark)]).write(path)
    return path


def test_events_without_names_are_read(tmp_path):
    with pytest.warns(UserWarning, match="all are called 'event'"):
        assert eeg2img.read(bids(tmp_path, "onset\tduration\n10\t8\n"), 128).marks == (
            (10, 8, "event"),
        )


def test_a_free_column_does_not_hide_trial_type(tmp_path):
    path = bids(tmp_path, "onset\tduration\ttrial_type\tevent_type\n10\t8\tleft\tstimulus\n")
    assert eeg2img.read(path, 128).marks == ((10, 8, "left"),)


def test_levels_are_inherited_and_the_nearest_count(tmp_path):
    path = bids(tmp_path, "onset\tduration\ttrial_type\n10\t8\t1\n40\t8\t2\n")
    levels = {"trial_type": {"Levels": {"1": "rest", "2": {"Description": "focal seizure"}}}}
    (tmp_path / "task-x_events.json").write_text(json.dumps(levels))
    assert [event.onset for event in eeg2img.read(path, 128).events if event.is_seizure] == [40]
    for classes in (["1", "2"], ["rest", "focal seizure"]):
        assert len(eeg2img.load(path, 128, classes=classes).windows(seconds=4)) == 4
    levels["trial_type"]["Levels"] = {"1": "seizure", "2": "rest"}
    path.with_name("sub-01_task-x_events.json").write_text(json.dumps(levels))
    assert [event.onset for event in eeg2img.read(path, 128).events if event.is_seizure] == [10]


@pytest.mark.parametrize(("word", "encoding"), [("приступ", "cp1251"), ("癫痫发作", "gbk")])
def test_marks_in_another_code_page_are_read_or_named(word, encoding, tmp_path):
    path = edf(tmp_path / "night.edf", filler := "Q" * len(word.encode(encoding)))
    content = path.read_bytes()
    path.write_bytes(content.replace(filler.encode(), word.encode(encoding)))
    assert eeg2img.read(path).seizure_marks == [word]
    path.write_bytes(content.replace(filler.encode(), b"\xe0" * len(filler)))
    with pytest.warns(UserWarning, match="garbled"):
        eeg2img.read(path)


@pytest.mark.parametrize("stated", [b"Startdate 04-MAR-1975", b"an old tape          "])
def test_a_recording_of_1975_is_not_from_the_future(stated, tmp_path):
    content = (path := edf(tmp_path / "night.edf")).read_bytes()
    path.write_bytes(
        content.replace(b"Startdate 04-MAR-1995", stated).replace(b"04.03.95", b"04.03.75")
    )
    assert eeg2img.read(path).start.year == 1975


@pytest.mark.parametrize("as_file", [False, True])
def test_a_column_of_words_gives_marks(as_file, tmp_path):
    table = pd.DataFrame({"Cz": NOISE[0], "stage": ["W"] * 3000 + ["N2"] * 6000})
    table.to_csv(tmp_path / "night.csv", index=False)
    data = eeg2img.load(tmp_path / "night.csv" if as_file else table, 100, classes=["W", "N2"])
    assert data.windows(seconds=30).labels.tolist() == ["W", "N2", "N2"]


def test_a_manifest_may_have_a_row_of_units(tmp_path):
    np.save(tmp_path / "a.npy", NOISE)
    (tmp_path / "manifest.csv").write_text("path,label,sfreq\n-,-,Hz\na.npy,rest,128\n")
    with pytest.warns(UserWarning, match="row of units"):
        assert eeg2img.load(tmp_path / "manifest.csv")[0].sfreq == 128


def test_no_file_is_named_as_a_windows_device():
    assert list(map(safe_filename, ["CON", "aux", "COM1", "control"])) == [
        "CON_",
        "aux_",
        "COM1_",
        "control",
    ]


@pytest.mark.parametrize(
    "flags", [["--seeds", 10**9], ["--seeds", 10**5], ["--size", 10**5], ["--resample", 1e9]]
)
def test_a_slip_of_the_hand_is_refused(flags, run, tmp_path):
    assert "may be at most" in run("compare", "simulated", *flags, "--out", tmp_path, status=1)


def test_an_endless_grid_is_refused():
    with pytest.raises(ValueError, match="variants may be at most 1,000, not 5,000"):
        eeg2img.compare(
            "transfer", eeg2img.datasets.simulated(4), {"penalty": list(range(1, 5001))}
        )


def test_what_was_not_examined_has_a_type_of_szcore_and_is_read_back(tmp_path):
    flat = eeg2img.Recording(np.zeros((2, 128 * 120), np.float32), 128, ["C3", "C4"])
    with pytest.warns(UserWarning, match="not examined"):
        path = eeg2img.Detector.pretrained().detect(flat).save(tmp_path / "flat_events.tsv")
    assert pd.read_csv(path, sep="\t")["eventType"].tolist() == ["bckg"]
    assert eeg2img.data.readers.read_events(path) == [(0, 120, "not_examined")]


def test_an_interrupted_detection_goes_on(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    for number, name in enumerate("abc"):
        np.save(tmp_path / f"data/{name}.npy", np.roll(NOISE, 999 * number))
    data, scanned, scan = eeg2img.load(tmp_path / "data", 128), [], Detection._scan

    def scan_or_stop(detection, *arguments):
        scanned.append(detection.recording.name)
        if scanned == ["a", "b", "c"]:
            raise KeyboardInterrupt
        return scan(detection, *arguments)

    monkeypatch.setattr(Detection, "_scan", scan_or_stop)
    with pytest.raises(KeyboardInterrupt):
        detect_all(eeg2img.Detector.pretrained(), data, tmp_path / "out")
    before = (tmp_path / "out/a_probabilities.csv").read_text()
    assert len(detect_all(eeg2img.Detector.pretrained(), data, tmp_path / "out")) == 3
    assert (
        scanned == ["a", "b", "c", "c"]
        and (tmp_path / "out/a_probabilities.csv").read_text() == before
    )
