"""Every way in takes a table, an array and its labels alike."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img.encoders import Waveform

RNG = np.random.default_rng(0)
SAMPLES, Y = RNG.integers(-80, 80, (20, 178)), np.arange(20) % 2
TABLE = pd.DataFrame(SAMPLES)
DOORS = {
    "Windows": lambda X: eeg2img.Windows(X, sfreq=128).X,
    "encoder": lambda X: Waveform(128, 32).fit_transform(X),
    "classifier": lambda X: eeg2img.EEGClassifier("line-length", 128).fit(X, Y).predict_proba(X),
}


@pytest.mark.parametrize("door", DOORS.values(), ids=DOORS)
def test_index_and_label_columns_objects_and_axes(door):
    with_index = TABLE.rename(columns=str).reset_index(names="Unnamed: 0")
    for X in (TABLE, with_index, SAMPLES.astype(object)):
        np.testing.assert_array_equal(door(X), door(SAMPLES))
    with pytest.raises(ValueError, match="'label'"):
        door(TABLE.assign(label=Y))
    with pytest.raises(ValueError, match=r"transpose\(0, 2, 1\)"):
        door(RNG.normal(size=(20, 256, 23)))


def test_a_dense_cap_may_have_more_channels_than_samples():
    X = RNG.normal(size=(4, 128, 100)).cumsum(axis=2)
    assert eeg2img.Windows(X, sfreq=128).shape == X.shape


def test_numbers_that_are_classes_stay_labels():
    assert "".join(eeg2img.Windows(SAMPLES[:3], [0, 0, 1], sfreq=1, classes=[1, 0]).labels) == "001"


@pytest.mark.parametrize("index", [False, True])
def test_the_header_that_pandas_numbers_beside_a_label(index, tmp_path):
    TABLE.assign(label=Y).to_csv(tmp_path / "windows.csv", index=index)
    windows = eeg2img.load(tmp_path / "windows.csv", 128).windows()
    assert np.array_equal(windows.X[:, 0], SAMPLES) and np.array_equal(windows.y, Y)


def test_that_header_above_three_channels_of_integers(tmp_path):
    (TABLE.T.iloc[:, :3] + 4000).to_csv(tmp_path / "far.csv", index=False)
    assert np.array_equal(eeg2img.read(tmp_path / "far.csv", 128).data, SAMPLES[:3] + 4000)
    TABLE.T.iloc[:, :3].to_csv(tmp_path / "near.csv", index=False)
    with pytest.raises(ValueError, match="a header or a sample"):
        eeg2img.read(tmp_path / "near.csv", 128)


def test_the_uci_table_keeps_its_records_when_given_by_path(tmp_path):
    ids = [f"X{piece}.V1.{record}" for record in range(5) for piece in range(1, 24)]
    table = pd.DataFrame(RNG.integers(-99, 99, (115, 178)), ids, [f"X{n}" for n in range(1, 179)])
    table.assign(y=np.repeat([1, 2, 3, 4, 5], 23)).sample(frac=1).to_csv(tmp_path / "data.csv")
    windows = eeg2img.load(tmp_path / "data.csv").windows()
    assert len(set(windows.records)) == 5 and windows.classes[-1] == "1"
    assert np.array_equal(windows.X[windows.labels == "1", 0], table[:23])


def test_bonn_in_one_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "archive.zip", "w") as archive:
        for name in (f"{letter}{number:03}" for letter in "FS" for number in range(1, 101)):
            archive.writestr(f"Dataset/{name}.txt", "1\n" * 4097)
    assert len(eeg2img.datasets.bonn("D-E", folder=tmp_path)) == 200


def test_linked_folders_are_read_once(tmp_path):
    for folder in ("data/healthy", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
        np.save(tmp_path / folder / "a.npy", RNG.normal(0, 20, 256))
    (tmp_path / "data/seizure").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere/back").symlink_to(tmp_path / "data")
    assert [one.label for one in eeg2img.load(tmp_path / "data", 128)] == ["healthy", "seizure"]


@pytest.mark.parametrize(("column", "onset"), [("trial_type", 30), ("value", 70)])
def test_reading_and_scoring_explain_a_code_by_its_own_column(column, onset, tmp_path):
    np.save(recording := tmp_path / "sub-01_task-a_eeg.npy", RNG.normal(0, 20, 12000))
    levels = {column: {"Levels": {"1": "seizure", "2": "eye blink"}}}
    (tmp_path / "task-a_events.json").write_text(json.dumps(levels))
    rows = "onset\tduration\ttrial_type\tvalue\n30\t10\t1\t2\n70\t10\t2\t1\n"
    (truth := tmp_path / "sub-01_task-a_events.tsv").write_text(rows)
    (found := tmp_path / "found.tsv").write_text(f"onset\tduration\teventType\n{onset}\t10\tsz\n")
    assert [one.onset for one in eeg2img.read(recording, 100).events if one.is_seizure] == [onset]
    assert eeg2img.detection.score_files(truth, found, 120, (0, 0))["event"]["f1"] == 1


def test_the_marker_column_of_a_brainflow_export_is_no_channel(tmp_path):
    eeg, markers = np.random.default_rng(0).normal(0, 30, (2500, 8)), np.zeros(2500)
    markers[::250] = [1, 2] * 5
    counter, clock = np.arange(2500) % 256, 1.7e9 + np.arange(2500) / 250
    np.savetxt(tmp_path / "a.csv", np.column_stack([counter, eeg, clock, markers]), "%.6f", "\t")
    np.testing.assert_allclose(eeg2img.read(tmp_path / "a.csv", sfreq=250).data, eeg.T, atol=1e-4)
