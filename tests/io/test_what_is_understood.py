"""Marks, folders and layouts that could turn a seizure into background, or a patient into a class."""

import unicodedata

import mne
import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img import Dataset, Event, Recording

HEADER = "onset\tduration\teventType\n"


def seizures(recording):
    return [event[:2] for event in recording.events if event.is_seizure]


def raw_of(seconds=60, sfreq=100):
    noise = 2e-5 * np.random.default_rng(0).normal(size=(2, seconds * sfreq))
    return mne.io.RawArray(noise, mne.create_info(["C3", "C4"], sfreq, "eeg"), verbose="error")


@pytest.mark.parametrize(
    "label",
    [
        "focal seizure",
        "ictal",
        "Anfall",
        "Comment/Seizure",
        "SZ",
        "crise",
        "sz_foc_ia",
        "GTCS",
        "Seizure 2",
    ],
)
def test_words_for_a_seizure(label):
    assert Event(0, 1, label).is_seizure


@pytest.mark.parametrize(
    "label",
    [
        "no seizure",
        "post-ictal",
        "postictal",
        "interictal",
        "pre-ictal",
        "seizure-free",
        "non-seizure",
        "kein Anfall",
        "nesz",
        "bckg",
        "eyes closed",
    ],
)
def test_words_for_something_else(label):
    assert not Event(0, 1, label).is_seizure


def test_a_start_and_an_end_without_length_are_one_seizure(write_edf):
    path = write_edf(annotations=[(4, None, "eeg sz start"), (11, None, "eeg sz end")])
    assert seizures(eeg2img.read(path)) == [(4, 7)]


def test_what_follows_a_lone_mark_is_not_learned_as_background(write_edf):
    with pytest.warns(UserWarning):
        windows = eeg2img.load(write_edf(annotations=[(10, None, "Seizure")])).windows(seconds=5)
    assert windows.onsets.tolist() == [0, 5]


def test_the_user_names_other_marks(write_edf):
    path = write_edf(annotations=[(5, 10, "Typ A")])
    assert seizures(eeg2img.read(path, seizure_labels=["typ a"])) == [(5, 10)]
    with pytest.warns(UserWarning, match="No mark.*Typ B"):
        eeg2img.load(path, seizure_labels=["Typ B"])


def test_an_unrelated_note_does_not_make_a_file_free_of_seizures(write_edf):
    data = eeg2img.load(write_edf(annotations=[(1, None, "eyes closed")]))
    assert data.windows(seconds=5).y is None and "eyes closed" in data.summary()


@pytest.mark.parametrize(
    "folders", [("train", "test"), ("patient01", "patient02"), ("sub-a", "sub-b"), ("P1", "P2")]
)
@pytest.mark.filterwarnings("ignore")
def test_folders_for_people_or_splits_are_not_classes(write_edf, tmp_path, folders):
    for folder in folders:
        write_edf(f"{folder}/night.edf")
    assert eeg2img.load(tmp_path).classes == ()


def test_ictal_is_the_positive_class(write_edf, tmp_path):
    write_edf("ictal/a.edf"), write_edf("interictal/b.edf")
    data = eeg2img.load(tmp_path)
    assert data.classes == ("interictal", "ictal") and "ositive" in data.summary()


@pytest.mark.parametrize("column", ["participant_id", "subject_id", "Patient"])
def test_a_manifest_names_subjects_and_spells_labels_in_any_way(write_edf, tmp_path, column):
    write_edf("a.edf"), write_edf("b.edf")
    first, second = (unicodedata.normalize(form, "éveil") for form in ("NFC", "NFD"))
    (tmp_path / "manifest.csv").write_text(
        f"path,label,{column}\na.edf,{first},007\nb.edf,{second},8\n", "utf-8"
    )
    data = eeg2img.load(tmp_path)
    assert data.classes == (first,) and [recording.subject for recording in data] == ["007", "8"]


@pytest.mark.filterwarnings("ignore")
def test_a_file_beside_the_recording_does_not_hide_marks_inside_it(write_edf, tmp_path):
    path = write_edf(annotations=[(5, 10, "seizure")])
    (tmp_path / "night_events.tsv").write_text(HEADER + "1\t1\tblink\n")
    assert seizures(eeg2img.read(path)) == [(5, 10)]


def test_bids_inherits_its_channel_table_and_passes_over_the_rest(write_edf, tmp_path):
    write_edf("sub-01/eeg/sub-01_task-rest_eeg.edf", labels=("C3", "C4", "Cz"))
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-rest_channels.tsv").write_text(
        "name\ttype\tstatus\nC3\tEEG\tgood\nC4\tEEG\tbad\nCz\tECG\tgood\n"
    )
    (tmp_path / "sub-01/eeg/sub-01_task-rest_events.tsv").write_text(
        HEADER + "n/a\tn/a\tnote\n2\t3\tsz\n"
    )
    (tmp_path / "phenotype").mkdir()
    (tmp_path / "phenotype/scores.tsv").write_text("participant_id\tscore\nsub-01\t3\n")
    (recording,) = eeg2img.load(tmp_path)
    assert recording.channels == ("C3",) and seizures(recording) == [(2, 3)]


def test_a_data_frame_is_read_by_its_columns():
    times = np.arange(1000) / 250
    table = pd.DataFrame(
        {"time": times, "C3": 30 * np.sin(40 * times), "C4": 9 * np.cos(70 * times), "label": 0}
    )
    recording = eeg2img.read(table)
    assert (recording.channels, round(recording.sfreq)) == (("C3", "C4"), 250)
    np.testing.assert_allclose(recording.data[0], table["C3"], atol=1e-4)


def test_bad_spans_and_boundaries_are_gaps():
    raw = raw_of().set_annotations(mne.Annotations([11, 32], [2, 0], ["BAD_movement", "boundary"]))
    onsets = eeg2img.load(raw).windows(seconds=5).onsets
    assert sorted(set(range(0, 60, 5)) - set(onsets)) == [10, 30]


def test_a_split_fif_is_one_recording(tmp_path):
    raw_of(400, 1000).save(tmp_path / "long_raw.fif", split_size="2MB", verbose="error")
    assert len(list(tmp_path.glob("*.fif"))) > 1
    assert [recording.duration for recording in eeg2img.load(tmp_path)] == [400]


def test_a_few_files_in_another_montage_do_not_block_the_rest():
    noise = np.random.default_rng(0).normal(size=(2, 1000))
    montages = [("Fp1-F7", "F7-T7")] * 5 + [("F7-CS2", "T7-CS2")]
    data = Dataset(Recording(noise, 100, names, name=f"r{n}") for n, names in enumerate(montages))
    with pytest.warns(UserWarning, match="Skipped 1 recording.*r5"):
        assert data.windows(500).shape == (10, 2, 500)


def test_a_list_of_files_is_a_data_set(write_edf):
    assert [one.name for one in eeg2img.load([write_edf("b.edf"), write_edf("a.edf")])] == [
        "b",
        "a",
    ]
