"""Sensors, MNE's objects, lost samples and paths, as people have them."""

import io
import sys

import mne
import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img.cli import main
from eeg2img.data.readers import subject_of

RNG = np.random.default_rng(0)
X = RNG.normal(0, 20, (3, 1000)).round(2)
INFO = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")


def epochs_of(n, **options):
    events = np.c_[200 * np.arange(n), np.zeros(n, int), 1 + np.arange(n) % 2]
    data = RNG.normal(0, 2e-5, (n, 3, 200))
    return mne.EpochsArray(
        data, INFO, events, event_id={"a": 1, "b": 2}, verbose="error", **options
    )


@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        (
            "EEG C3-A2,C4:M1,EEG(sec),LOC-A2,E1-M2,Chin1-Chin2,LAT,RAT,Flow,THOR RES,Snore",
            "C3-A2 C4-M1 EEG(sec)",
        ),
        ("EEG,E1,E2,Leg/L,R Leg,PTAF,Thermistor,Chest,Position,CFlow,EtCO2,OX stat", "EEG"),
        ("E1,E2,E3,E4,E17", "E1 E2 E3 E4 E17"),
        ("LAT1,LAT2,LAT3,RAT1,RAT2,RAT3", "LAT1 LAT2 LAT3 RAT1 RAT2 RAT3"),
    ],
)
def test_the_sensors_of_a_sleep_laboratory(write_edf, labels, kept):
    assert eeg2img.read(write_edf(labels=labels.split(","))).channels == tuple(kept.split())


@pytest.mark.parametrize(
    ("column", "why"),
    [
        (np.full(1000, 4.0), "a constant"),
        (np.repeat(RNG.normal(80, 9, 20), 50), "it moves in steps"),
        (RNG.normal(1, 0.01, 1000), "far from the others"),
    ],
)
def test_a_column_without_a_name_is_judged_by_its_signal(column, why):
    with pytest.warns(UserWarning, match=f"ch4 .{why}"):
        assert len(eeg2img.read(np.vstack([X, column]), 100).channels) == 3
    named = pd.DataFrame(np.vstack([X, column]).T, columns=["C3", "Cz", "C4", "Pz"])
    assert len(eeg2img.read(named, 100).channels) == 4


@pytest.mark.parametrize("rows", [slice(300, 350), slice(0, 20)])
@pytest.mark.parametrize("form", ["array", "frame", "empty cells", "NA", "empty rows", "raw"])
def test_lost_samples_become_gaps(form, rows, tmp_path):
    lost = X.copy()
    lost[slice(None) if form == "empty rows" and rows.start else 2, rows] = np.nan
    frame = pd.DataFrame(lost.T, columns=INFO.ch_names)
    frame.to_csv(tmp_path / "a.csv", index=False, na_rep="NA" * (form == "NA"))
    given = {
        "array": lost,
        "frame": frame,
        "raw": mne.io.RawArray(1e-6 * lost, INFO, verbose="error"),
    }
    with pytest.warns(UserWarning, match=f"{rows.stop - rows.start} samples lost"):
        recording = eeg2img.read(given.get(form, tmp_path / "a.csv"), 100)
    assert recording.gaps == ((rows.start / 100, rows.stop / 100),)
    np.testing.assert_allclose(
        recording.data[np.isfinite(lost)], lost[np.isfinite(lost)], atol=1e-4
    )
    filtered = eeg2img.load(recording).preprocess(bandpass=(1, 30)).windows(100)
    assert len(filtered) == 9 and np.isfinite(filtered.X).all()


def test_a_channel_that_is_all_lost_does_not_take_the_others_with_it():
    with pytest.warns(UserWarning, match="ch2: mostly NaN"):
        recording = eeg2img.read(X * [[1], [np.nan], [1]], 100)
    assert (recording.channels, recording.gaps) == (("ch1", "ch3"), ())


@pytest.mark.parametrize("preload", [True, False])
def test_later_changes_in_place_do_not_reach_what_was_read(preload, tmp_path):
    mne.io.RawArray(1e-6 * X, INFO, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    raw, array = (
        mne.io.read_raw_fif(tmp_path / "a_raw.fif", preload=preload, verbose="error"),
        X.copy(),
    )
    recordings = eeg2img.read(raw), eeg2img.read(array, 100)
    raw.crop(2).pick(["C4"]).load_data(verbose="error").apply_function(lambda x: 0 * x)
    array[:] = 0
    for recording in recordings:
        np.testing.assert_allclose(recording.data, X, atol=1e-3)


@pytest.mark.parametrize("y", [None, np.arange(10) % 2])
def test_lazy_epochs_with_rejections(y):
    data = RNG.normal(0, 2e-5, (3, 2000))
    data[:, 250] = 1e-2
    raw, events = mne.io.RawArray(data, INFO, verbose="error"), epochs_of(10).events
    epochs = mne.Epochs(raw, events, None, 0, 1.99, None, reject={"eeg": 1e-3}, verbose="error")
    assert len(eeg2img.EEGClassifier("line-length").fit(epochs, y).predict(epochs)) == 9


def test_who_an_epoch_belongs_to():
    joined = epochs_of(8, metadata=pd.DataFrame({"Subject ID": np.repeat([3, 12], 4)}))
    assert eeg2img.load(joined).windows().subjects.tolist() == ["3"] * 4 + ["12"] * 4
    several = eeg2img.load([epochs_of(6), epochs_of(6)]).windows()
    assert eeg2img.evaluate("line-length", several, folds=2).split == "subject"
    alone = eeg2img.evaluate("line-length", eeg2img.load(epochs_of(12)).windows(), folds=2)
    assert "really by window" in " ".join(alone.warnings) and "by window" in alone.methods()


def test_who_a_raw_belongs_to():
    raws = [mne.io.RawArray(1e-6 * X, INFO.copy(), verbose="error") for _ in range(3)]
    for raw, person in zip(raws, "aab", strict=True):
        raw.info["subject_info"] = {"his_id": person}
    assert [recording.subject for recording in eeg2img.load(raws)] == list("aab")


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("S042R11", "S042"),
        ("SC4132E0-PSG", "SC413"),
        ("ST7011J0-PSG", "ST701"),
        ("A03T", "A03"),
        ("S001", None),
    ],
)
def test_the_file_names_of_public_sets(name, subject):
    assert subject_of(name) == subject


def test_a_tilde_is_the_home_folder_wherever_something_is_written(tmp_path, monkeypatch, run):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    data = eeg2img.datasets.simulated(4, 20)
    result = eeg2img.evaluate("line-length", data.windows(256), folds=2, checkpoint="~/folds")
    result.save("~/result", report=False)
    result.detector().save("~/model.eeg2img")
    detector = eeg2img.Detector.load("~/model.eeg2img")
    detector.detect(data[0]).save("~/events.tsv")
    eeg2img.rank_for_review(detector, data, 1).save("~/review")
    data[0].plot().savefig("~/page.pdf")
    run("audit", "simulated", "--no-scores", "--out=~/audit")
    assert [own.name for own in tmp_path.iterdir()] == ["home"] and len(
        list(tmp_path.glob("home/[!.]*"))
    ) == 7


def test_redirected_output_holds_any_letter(write_edf, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["info", str(write_edf("\N{LATIN CAPITAL LETTER L WITH STROKE}ukasz.edf"))])
    assert "\N{LATIN CAPITAL LETTER L WITH STROKE}ukasz" in sys.stdout.buffer.getvalue().decode()


def test_a_cache_that_cannot_be_written_is_no_failed_connection(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EEG2IMG_CACHE", str(tmp_path / "file/cache"))
    monkeypatch.delenv("EEG2IMG_DATA", raising=False)
    with pytest.raises(PermissionError, match=r"Cannot write to .*EEG2IMG_CACHE"):
        eeg2img.load("bonn:D-E")


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_a_figure_shows_through_pyplot():
    from matplotlib import pyplot

    figure = eeg2img.read(X, 100).plot()
    figure.show()
    assert pyplot.gcf() is figure
    pyplot.close("all")
