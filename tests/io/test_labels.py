import numpy as np
import pytest

import eeg2img
from eeg2img import Event
from eeg2img.data.readers import read_events

TUSZ_HEAD = "# duration = 20.00 secs\n#\nchannel,start_time,stop_time,label,confidence\n"
SUMMARY = (
    "Channel 1: C3\n\nFile Name: chb21_01.edf\nNumber of Seizures in File: 0\n\nFile Name: chb21_02.edf\n"
    "Number of Seizures in File: 1\nSeizure 1 Start Time:  4 seconds\nSeizure 1 End Time: 10 seconds\n"
)
SIDECARS = {
    "sub-7_run-1_eeg.edf": (
        "sub-7_run-1_events.tsv",
        "onset\tduration\teventType\n0\t4\tbckg\n4\t6\tsz_foc\n12\tn/a\timpd\n",
        "sub-7",
    ),
    "aaaaaaac_s001_t000.edf": (
        "aaaaaaac_s001_t000.csv_bi",
        TUSZ_HEAD + "TERM,4.0000,10.0000,seiz,1.0\n",
        "aaaaaaac",
    ),
    "aaaaaaad_s001_t000.edf": (
        "aaaaaaad_s001_t000.csv",
        TUSZ_HEAD + "FP1-F7,4,8,fnsz,1\nF7-T3,5,10,fnsz,1\nF7-T3,12,14,nesz,1\n",
        "aaaaaaad",
    ),
    "00000258_s002_t000.edf": (
        "00000258_s002_t000.tse",
        "version = tse_v1.0.0\n\n0 4 bckg 1\n4 10 gnsz 1\n10 20 bckg 1\n",
        "00000258",
    ),
    "chb21_02.edf": ("chb21-summary.txt", SUMMARY, "chb01"),
}


@pytest.mark.parametrize("name", SIDECARS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_corpus_layouts(write_edf, tmp_path, name, encoding):
    sidecar, text, subject = SIDECARS[name]
    write_edf(f"train/patient/{name}").with_name(sidecar).write_text(text, encoding, newline="\r\n")
    (tmp_path / "README.txt").write_text("1 2 3")
    (tmp_path / "train" / "patient" / f"._{name}").write_bytes(b"\0")
    (recording,) = data = eeg2img.load(tmp_path)
    assert (recording.name, recording.subject) == (name[:-4], subject)
    assert [event[:2] for event in recording.events if event.is_seizure] == [(4, 6)]
    assert data.windows(seconds=2).y.tolist() == [0, 0, 1, 1, 1, 0, 0, 0, 0, 0]


def test_real_annotations(real_data):
    seizures = [
        [event for event in read_events(path) if event.is_seizure]
        for path in sorted(real_data("annotations").iterdir())
    ]
    assert seizures == [[], [Event(57975, 72, "sz_foc_ia_nm")], [Event(1732, 40)]]


def test_real_summaries(real_data):
    from eeg2img.data.readers._sidecars import read_summary
    from eeg2img.data.readers._text import read_lines

    summaries = [
        read_summary(read_lines(path)) for path in sorted(real_data("chbmit").glob("summaries/*"))
    ]
    assert summaries[0]["chb01_03.edf"] == [Event(2996, 40)]
    assert sum(len(events) for summary in summaries for events in summary.values()) == 23


def test_siena(real_data):
    data = eeg2img.load(real_data("siena"))
    windows = data.windows(seconds=5)
    assert (len(data), data.to_frame().seizures.sum(), len(set(windows.subjects))) == (30, 28, 10)
    assert windows.shape == (673, 17, 1250)
    for recording in data:  # their channels come in differing orders
        first = windows[windows.records == recording.name].X[0, windows.channels.index("Cz")]
        np.testing.assert_array_equal(first, recording.data[recording.channels.index("Cz"), :1250])


def test_a_folder_for_each_class(tmp_path):
    for folder in ("ictal", "interictal", "non-seizure"):
        (tmp_path / folder).mkdir()
        np.savetxt(tmp_path / folder / "01.txt", np.arange(50) % 7)
        (tmp_path / folder / ".DS_Store").write_bytes(b"\0\0\0\1")
    np.savetxt(tmp_path / "ictal" / "02.TXT", np.arange(50) % 7)
    (tmp_path / "ictal" / "notes.txt").write_text("Recorded at home")
    with pytest.warns(UserWarning, match="notes.txt"):
        data = eeg2img.load(tmp_path, sfreq=10)
    assert data.classes == ("interictal", "non-seizure", "ictal")
    assert [(rec.name, rec.label) for rec in data][:2] == [("ictal/01", "ictal"), ("02", "ictal")]


def test_marks_inside_the_files_beat_the_folders(write_edf, tmp_path):
    write_edf("monday/a.edf", annotations=[(0, 10, "seizure")])
    write_edf("tuesday/b.edf")
    assert (
        eeg2img.load(tmp_path).windows(seconds=10).labels.tolist()
        == ["seizure"] + ["background"] * 3
    )


@pytest.mark.filterwarnings("ignore:study.csv is not UTF-8")
def test_manifest(write_edf, tmp_path):
    write_edf("x/a.edf"), write_edf("b.edf")
    (tmp_path / "study.csv").write_text(
        "My study\nPath;Label;Subject\nx\\a.edf;seizure;Zoë\nb.edf;wake;007\n", "cp1252"
    )
    data = eeg2img.load(tmp_path / "study.csv")
    assert data.to_frame().iloc[:, :3].to_numpy().tolist() == [
        ["a", "Zoë", "seizure"],
        ["b", "007", "wake"],
    ]
    assert data.classes == ("wake", "seizure")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("manifest.csv", "path,label\nlost.edf,x", "Line 2 .* not there"),
        ("manifest.csv", "path,label\nnight.edf,x\nnight.edf,y", "second time"),
        ("manifest.csv", "path,sfreq\nnight.edf,0", "manifest.csv: sfreq must be"),
        ("manifest.csv", "path,subject\nnight.edf,p1\nb.edf,P1", "both 'p1' and 'P1'"),
        ("night_events.tsv", "onset\tduration\n1\t2", "no column eventType"),
        ("night_events.tsv", "onset\tduration\teventType\n00:01\t2\tsz", "line 2 has '00:01'"),
        ("night_events.tsv", "onset\tduration\teventType\n1,234\t2\tsz", "decimals or thousands"),
        ("night_events.tsv", "onset\tduration\teventType\n5\t-2\tsz", "ends before"),
        ("night_events.tsv", "", "empty"),
        ("x-summary.txt", "File Name: night.edf\nNumber of Seizures in File: 1", "does not match"),
    ],
)
def test_bad_labels(write_edf, tmp_path, name, text, message):
    write_edf().with_name(name).write_text(text)
    with pytest.raises(ValueError, match=message):
        eeg2img.load(tmp_path)


def test_a_recording_without_annotations_is_not_taken_for_background(write_edf, tmp_path):
    write_edf("a.edf").with_name("a_events.tsv").write_text("onset\tduration\teventType\n0\t10\tsz")
    write_edf("b.edf")
    with pytest.warns(UserWarning, match="without labels: b"):
        assert set(eeg2img.load(tmp_path).windows(100).records) == {"a"}


@pytest.mark.parametrize(("first", "length"), [("End", 8), ("Seizure end", 4)])
def test_a_bare_end_lengthens_only_a_seizure_that_the_same_word_ended(write_edf, first, length):
    marks = [(2, None, "Seizure onset"), (6, None, first), (10, None, "End")]
    events = eeg2img.read(write_edf(annotations=marks)).events
    assert [event[:2] for event in events if event.is_seizure] == [(2, length)]


def test_a_seizure_without_an_onset_is_refused(tmp_path):
    path = tmp_path / "night_events.tsv"
    path.write_text("onset\tduration\teventType\nn/a\t10\tsz\n")
    with pytest.raises(ValueError, match="line 2 has no onset"):
        eeg2img.data.readers.read_events(path)


@pytest.mark.parametrize(
    ("labels", "positive"),
    [
        (["left", "right"], "right"),
        (["13Hz", "17Hz", "21Hz"], None),
        (["healthy", "interictal", "ictal"], "ictal"),
    ],
)
def test_a_summary_names_a_positive_class_only_where_there_is_one(labels, positive):
    X = np.random.default_rng(0).normal(size=(3, 512))
    data = eeg2img.Dataset(
        eeg2img.Recording(X[n], 128, name=label, label=label) for n, label in enumerate(labels)
    )
    lines = dict(line.split(": ", 1) for line in data.summary().splitlines())
    assert lines.get("Positive class") == positive == data.windows(256).positive
