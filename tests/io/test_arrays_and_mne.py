import zipfile

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

import eeg2img
from eeg2img import Event

DATA = np.random.default_rng(0).normal(0, 50, (3, 1000))


def save_v73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in {"eeg": DATA.T, "Fs": np.array([[250.0]])}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    ("name", "save", "sfreq"),
    [
        ("a.npy", lambda path: np.save(path, DATA), 250),
        ("a.npy", lambda path: np.save(path, DATA.T), 250),
        ("a.npz", lambda path: np.savez(path, anything=DATA, fs=250, t=np.arange(1000)), None),
        (
            "a.mat",
            lambda path: savemat(
                path, {"EEG": {"data": DATA, "srate": 250, "times": np.arange(1000)}}
            ),
            None,
        ),
        ("a.mat", save_v73, None),
    ],
)
def test_array_files(tmp_path, name, save, sfreq):
    save(tmp_path / name)
    recording = eeg2img.read(tmp_path / name, sfreq)
    assert recording.sfreq == 250
    np.testing.assert_allclose(recording.data, DATA, rtol=1e-6)


def test_an_array_in_volts():
    np.testing.assert_allclose(eeg2img.read(DATA / 1e6, 250, unit="V").data, DATA, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("a.npy", lambda path: np.save(path, DATA), "give sfreq"),
        ("a.npy", lambda path: np.save(path, np.array([print])), "objects"),
        ("a.npy", lambda path: np.save(path, np.zeros((800, 1024))), "which axis is time"),
        ("a.npz", lambda path: np.savez(path, a=DATA, b=DATA), "it has a, b"),
        ("a.npz", lambda path: path.write_bytes(b"PK\3\4junk"), "damaged"),
        ("a.mat", lambda path: path.write_bytes(b"junk" * 50), "a.mat"),
        ("a.docx", lambda path: path.write_bytes(b"junk"), "its ending is none of"),
    ],
)
def test_refusals(tmp_path, name, save, message):
    save(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        eeg2img.read(tmp_path / name)


def test_a_zip_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("data.npy", b"small")
        archive.filelist[0].file_size = 3 * 10**9
    with pytest.raises(ValueError, match=r"unpacks to 3\.0 GB"):
        eeg2img.read(tmp_path / "a.npz", 250)


@pytest.fixture
def raw():
    info = mne.create_info(["T3", "heart", "CZ"], 250, ["eeg", "ecg", "eeg"])
    return mne.io.RawArray(DATA / 1e6, info, verbose="error").set_annotations(
        mne.Annotations([2], [1], ["seizure"])
    )


def test_raw_objects_and_their_files(raw, tmp_path):
    raw.crop(1).save(tmp_path / "a_raw.fif", verbose="error")
    for source in (raw, tmp_path / "a_raw.fif"):
        recording = eeg2img.read(source)
        assert (recording.channels, recording.events) == (("T7", "Cz"), (Event(1, 1),))
        np.testing.assert_allclose(recording.data, DATA[[0, 2], 250:], rtol=1e-5)


def test_epochs(raw):
    events = np.array([[0, 0, 2], [500, 0, 1]])
    epochs = mne.Epochs(raw, events, {"seizure": 1, "wake": 2}, 0, 0.996, None, verbose="error")
    windows = eeg2img.load(epochs).windows()
    assert (windows.classes, windows.y.tolist()) == (("wake", "seizure"), [0, 1])
    np.testing.assert_allclose(windows.X[1], DATA[[0, 2], 500:750], rtol=1e-5)
