import mne
import numpy as np
import pyedflib
import pytest

import eeg2img
from eeg2img import Event
from eeg2img.data.names._channels import normalise


def patch(path, offset, text):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + text + content[offset + len(text) :])


def independent_signals(path):
    """Each signal's rate and microvolts, from pyedflib or, where that refuses the file, MNE."""
    try:
        with pyedflib.EdfReader(str(path)) as file:
            scales = [
                1e6 if file.getPhysicalDimension(n) == "V" else 1
                for n in range(file.signals_in_file)
            ]
            return [
                (file.getSampleFrequency(n), file.readSignal(n) * scale)
                for n, scale in enumerate(scales)
            ]
    except OSError:
        raw = mne.io.read_raw(path, verbose="error")
        return [
            (raw.info["sfreq"], signal * 1e6 if kind == "eeg" else None)
            for signal, kind in zip(raw.get_data(), raw.get_channel_types(), strict=True)
        ]


@pytest.mark.filterwarnings("ignore")
def test_every_real_file_has_the_values_of_an_independent_reader(real_data):
    paths = [*real_data("edf").glob("*.?df"), *real_data("chbmit").glob("*.edf")]
    assert len(paths) == 12
    for path in paths:
        names = eeg2img.read(path, channels="all").channels
        signals = dict(zip(names, independent_signals(path), strict=True))
        together = eeg2img.read(path)
        for name, row in zip(together.channels, together.data, strict=True):
            rate, expected = signals[name]
            if rate != together.sfreq:
                row = eeg2img.read(path, channels=[name]).data[0]
            np.testing.assert_allclose(
                row, expected, rtol=1e-6, atol=1e-3, err_msg=f"{path.name} {name}"
            )


def test_real_channel_lists(real_data):
    siena, chb = (
        eeg2img.read(real_data("edf") / name)
        for name in ("PN00-5_sample.edf", "chb01_01_sample.edf")
    )
    assert list(siena.left_out) == ["EKG EKG", "SPO2", "HR", "1", "2", "MK"]
    assert siena.channels[6:9] == ("T7", "P7", "FC1")
    assert (chb.subject, chb.channels[0]) == ("chb01", "Fp1-F7")
    assert eeg2img.read(real_data("chbmit") / "chb01_03_Seizure.edf").left_out == {
        "T8-P8": "a duplicate"
    }


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EEG FP1-REF", "Fp1"),
        ("EEG T3-LE", "T7"),
        ("t4-t6", "T8-P8"),
        ("Fcz.", "FCz"),
        ("EEG", "EEG"),
        ("LAH 3", "LAH 3"),
    ],
)
def test_names(label, name):
    assert normalise(label) == name


def test_units_dummies_and_other_channels(write_edf):
    labels = ["Cz", "C3", "C4", "-", ".", "EEG EKG1-REF", "Pz", "cz"]
    path = write_edf(labels=labels, units=["uV", "mV", "", "uV", "uV", "uV", "degC", "uV"])
    with pytest.warns(UserWarning, match="microvolts are assumed: C4"):
        recording = eeg2img.read(path)
    assert recording.channels == ("Cz", "C3", "C4", "Cz (2)")
    assert list(recording.left_out) == ["-", ".", "EEG EKG1-REF", "Pz"]
    np.testing.assert_allclose(recording.data.max(axis=1), [10, 20000, 30, 80], rtol=1e-3)
    np.testing.assert_allclose(
        eeg2img.read(path, channels=["c3"], unit="uV").data.max(), 20, rtol=1e-3
    )


def test_annotations_and_paired_markers(write_edf):
    notes = [
        (2, 3, "Seizure"),
        (8, None, "seizure onset"),
        (11, None, "Seizure end"),
        (12, 1, "seizure-free"),
        (18, 9, "sz_foc"),
    ]
    with pytest.warns(UserWarning, match="18 to 27 s lies outside"):
        events = eeg2img.read(write_edf(annotations=notes)).events
    assert [event[:2] for event in events if event.is_seizure] == [(2, 3), (8, 3), (18, 2)]


def test_a_gap_keeps_the_real_time(write_edf):
    path = write_edf(annotations=[(15, 2, "seizure")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(19, 9, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 30))
    path.write_bytes(content.replace(b"+15\x152", b"+45\x152"))
    recording, whole = eeg2img.read(path), eeg2img.read(write_edf("whole.edf"))
    assert (recording.duration, recording.gaps, recording.events) == (
        50,
        ((10, 40),),
        (Event(45, 2),),
    )
    np.testing.assert_array_equal(recording.read(4000, 5000), whole.read(1000, 2000))
    assert eeg2img.load(path).windows(seconds=4).onsets.tolist() == [0, 4, 40, 44]
    np.testing.assert_allclose(recording.describe()["std"], whole.data.std(axis=1), rtol=1e-5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:300]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:800]), "holds none"),
        (lambda path: path.write_text("<html>" * 99), "EDF or BDF header"),
        (lambda path: patch(path, 244, b"1e99    "), "claims a length"),
        (lambda path: patch(path, 244, b"1e-9    "), "claims rates"),
        (lambda path: patch(path, 252, b"9999"), "9999 signals"),
        (lambda path: patch(path, 256 + 2 * 216, b"99999999"), "samples per record"),
    ],
)
def test_damaged_files_are_refused_by_name(write_edf, damage, message):
    damage(path := write_edf())
    with pytest.raises(ValueError, match=rf"night\.edf: .*{message}"):
        eeg2img.read(path)


def test_a_rate_that_contradicts_the_file(write_edf):
    with pytest.raises(ValueError, match="sampled at 100 Hz, not at the 256"):
        eeg2img.read(write_edf(), sfreq=256)


@pytest.mark.parametrize(
    ("damage", "seconds", "message"),
    [
        (lambda content: content[:-500], 18, "claims 20 data records, but it holds 18"),
        (lambda content: content[:236] + b"99999999" + content[244:], 20, "cut short"),
        (lambda content: content[:236] + b"15      " + content[244:], 20, "longer than it says"),
        (lambda content: content[:-1200] + bytes(1200), 17, "last 3 data records are padding"),
    ],
)
def test_what_is_whole_is_read_with_a_warning(write_edf, damage, seconds, message):
    whole = eeg2img.read(path := write_edf()).data
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(UserWarning, match=message):
        np.testing.assert_array_equal(eeg2img.read(path).data, whole[:, : 100 * seconds])
