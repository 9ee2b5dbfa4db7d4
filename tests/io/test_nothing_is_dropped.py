"""No label, channel or recording is dropped or made up."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.signal import lfilter

import eeg2img
from eeg2img.data.names._words import positive_last
from eeg2img.data.readers import read_events

VALUES = np.random.default_rng(0).normal(0, 20, (1024, 2)).round(2)
TABLE = pd.DataFrame(VALUES, columns=["C3", "C4"])


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_workbooks_and_parquet_are_read_beside_csv(tmp_path, ending):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    write = TABLE.to_excel if ending == "xlsx" else TABLE.to_parquet
    write(tmp_path / f"b.{ending}", index=False)
    recordings = {one.name: one for one in eeg2img.load(tmp_path, sfreq=256)}
    assert sorted(recordings) == ["a", "b"] and recordings["b"].channels == ("C3", "C4")
    np.testing.assert_allclose(recordings["b"].data.T, VALUES, atol=1e-4)


def test_a_file_of_another_format_does_not_vanish(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    (tmp_path / "paper.pdf").write_bytes(VALUES.tobytes())
    assert len(eeg2img.load(tmp_path, sfreq=256)) == 1
    (tmp_path / "b.xdf").write_bytes(VALUES.tobytes())
    with pytest.raises(ValueError, match=r"b\.xdf may be a recording"):
        eeg2img.load(tmp_path, sfreq=256)


def test_a_folder_of_images_is_pointed_to_the_classifier_for_images(tmp_path):
    (tmp_path / "a.png").write_bytes(b"a picture")
    with pytest.raises(ValueError, match="TransferClassifier"):
        eeg2img.load(tmp_path)


@pytest.mark.parametrize("given", ["", "labels.csv"])
@pytest.mark.parametrize(
    ("sheet", "n_seizure"),
    [
        ("file,start,end,label\na.npy,1,2,seizure\na.npy,4,6,seizure\nb.npy,0,8,background", 3),
        ("filename,label\na.npy,seizure\nb.npy,normal", 8),
    ],
)
def test_a_sheet_of_labels_is_read_either_way(tmp_path, given, sheet, n_seizure):
    for name in "ab":
        np.save(tmp_path / f"{name}.npy", VALUES)
    (tmp_path / "labels.csv").write_text(sheet)
    labels = eeg2img.load(tmp_path / given, sfreq=128).windows(128).labels
    assert (len(labels), (labels == "seizure").sum()) == (16, n_seizure)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("癫痫发作", "gbk"), ("発作", "cp932"), ("приступ", "cp1251"), ("судороги", "cp1251")),
        *(("záchvat", "cp1250"), ("crise não", "cp1252"), ("Anfall µV", "cp1252")),
    ],
)
@pytest.mark.parametrize("n_others", [0, 300])
def test_a_seizures_mark_survives_its_code_page(tmp_path, word, encoding, n_others):
    table = f"onset\tduration\ttrial_type\n60\t20\t{word}\n" + "1\t2\tbckg\n" * n_others
    events = []
    for name in ("utf-8", encoding):
        (path := tmp_path / "a_events.tsv").write_bytes(table.encode(name))
        events.append(read_events(path))
    assert events[0] == events[1] and events[1][0].is_seizure


def test_numbers_that_pandas_holds_as_objects():
    table = TABLE.astype(object)
    np.testing.assert_allclose(eeg2img.read(table, sfreq=256).data.T, VALUES, atol=1e-4)
    table.loc[500, "C4"] = "-"
    with pytest.raises(ValueError, match="row 500 of C4 has '-'"):
        eeg2img.read(table, sfreq=256)


def test_ratings_beside_a_cell_array_are_no_eeg(tmp_path):
    trials = np.empty(20, object)
    trials[:] = [VALUES.T] * 20
    scipy.io.savemat(tmp_path / "s.mat", {"trials": trials, "valence": VALUES[:20, 0]})
    with pytest.raises(ValueError, match="trials is a cell array"):
        eeg2img.load(tmp_path / "s.mat", sfreq=256)


def test_time_must_run_one_way_in_all_rows():
    smooth = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(0, 8, (2000, 2100)))[:, 100:]
    table = pd.DataFrame(
        np.vstack([smooth[:, :16], smooth[:16].T]), columns=[f"X{n}" for n in range(16)]
    )
    with pytest.raises(ValueError, match="across 50% of its rows"):
        eeg2img.load(table.assign(y=np.repeat([0, 1], 2000)), sfreq=256)


def test_a_pause_is_blamed_on_its_own_line():
    times = np.arange(1024) / 256 + 700 * (np.arange(1024) >= 600)
    with pytest.raises(ValueError, match="line 601"):
        eeg2img.read(TABLE.assign(time=times))


def test_a_pickle_is_named_and_not_opened(tmp_path):
    (tmp_path / "s01.dat").write_bytes(pickle.dumps({"data": VALUES}, protocol=2))
    with pytest.raises(ValueError, match="Python pickle"):
        eeg2img.load(tmp_path / "s01.dat", sfreq=128)


@pytest.mark.parametrize("marker", [0, 1])
def test_brainflows_last_column_is_no_eeg(tmp_path, marker):
    rng, table = np.random.default_rng(0), np.zeros((1000, 24))
    table[:, 0], table[:, 12], table[:, 22] = (
        np.arange(1000) % 256,
        192,
        1.7e9 + np.arange(1000) / 250,
    )
    table[:, 1:9], table[::50, 9:12] = rng.normal(0, 20, (1000, 8)), rng.normal(0, 0.5, (20, 3))
    table[300, 23] = marker
    np.savetxt(tmp_path / "cyton.csv", table, "%.6f", "\t")
    with pytest.warns(UserWarning, match="left out as no EEG"):
        recording = eeg2img.read(tmp_path / "cyton.csv", sfreq=250)
    np.testing.assert_allclose(recording.data.T, table[:, 1:9], atol=1e-4)


def test_labels_of_any_number_type():
    for y in (np.array([0.0, 1.0]), np.array([0, 1], object)):
        assert list(eeg2img.Windows(VALUES.T, y, sfreq=128, classes=["a", "b"]).labels) == [
            "a",
            "b",
        ]
    with pytest.raises(ValueError, match="continuous"):
        eeg2img.Windows(VALUES, VALUES[:, 0], sfreq=128)
    assert positive_last(["focal", "nonfocal"]) == ["nonfocal", "focal"]
