"""Adapting a detector, and choosing and reading back windows for review."""

import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img import Detector, Windows
from eeg2img._labelling import spread_out
from eeg2img.cli import main
from transfer.training._adaptation import align, moments

FEATURES = {"model": "features", "features": "time,frequency", "classifier": "logistic"}
IMAGES = {"encoder": "spectrogram", "size": 32, "pool": "stem,layer1"}


def patient(seed, n_windows=60, gain=1, hertz=8, every=2):
    """Noise, with a rhythm in one window of ``every``."""
    rng, y = np.random.default_rng(seed), (np.arange(n_windows) % every == 1).astype(int)
    X = rng.normal(size=(n_windows, 192)) * rng.uniform(0.9, 1.1, (n_windows, 1))
    X += (
        2
        * y[:, None]
        * np.sin(2 * np.pi * hertz * np.arange(192) / 96 + 7 * rng.random((n_windows, 1)))
    )
    records = [f"p{seed}-{number // 4}" for number in range(n_windows)]
    onsets = 2 * (np.arange(n_windows) % 4)
    return Windows(
        10 * gain * X, y, sfreq=96, classes=["calm", "fit"], records=records, onsets=onsets
    )


def accuracy(detector, windows):
    return (detector.predict(windows) == windows.y).mean()


def test_alignment_undoes_a_known_change_whatever_the_share_of_the_classes():
    rng = np.random.default_rng(0)
    source = rng.normal(size=(4000, 1, 3))
    changed = (source + np.where(np.arange(4000) % 2, 12, 0)[:, None, None] * [1, 0, 0]) * 1.5 - 2
    scale, shift = align(moments(source), changed, lambda x: 1.0 * (x[:, 0] < 6))
    np.testing.assert_allclose([scale, shift], [[1 / 1.5] * 3, [2 / 1.5] * 3], atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["line-length", IMAGES], ids=["features", "images"])
def test_aligning_needs_no_labels_and_leaves_the_original_alone(recipe, tmp_path):
    # Line length hardly sees the slow rhythm, so that recipe gets a fast one.
    hertz = 30 if recipe == "line-length" else 8
    detector = Detector.load(Detector(recipe).fit(patient(0, hertz=hertz)).save(tmp_path / "model"))
    unlabelled, later = patient(1, 60, 0.4, hertz, every=6), patient(2, 60, 0.4, hertz)
    before = detector.predict_proba(later)
    unlabelled.y = None
    aligned = Detector.load(detector.align_to(unlabelled).save(tmp_path / "aligned"))
    assert accuracy(aligned, later) >= 0.95 > 0.75 > accuracy(detector, later)
    np.testing.assert_array_equal(detector.predict_proba(later), before)
    assert aligned.was_trained_on(unlabelled).all() and not aligned.was_trained_on(later).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "recipe",
    [
        FEATURES,
        {**IMAGES, "keep": ["frequency"]},  # or else a rhythm at another frequency is nothing new
        {**IMAGES, "keep": ["frequency"], "trainable": "layer1_1", "epochs": 1},
        {"model": "cnn1d", "epochs": 8, "batch_size": 8, "learning_rate": 1e-3},
    ],
    ids=["features", "head", "layers", "cnn1d"],
)
def test_a_few_labels_teach_a_new_kind_of_seizure_and_the_old_is_kept(recipe):
    detector = Detector(recipe).fit(patient(0))
    few, later = patient(1, 16, hertz=37), patient(2, hertz=37)
    tuned = detector.fine_tune(few.with_labels(few.labels, ["fit", "calm"]), epochs=20)
    assert accuracy(tuned, later) >= 0.9 > 0.75 > accuracy(detector, later)
    assert accuracy(tuned, patient(3)) >= 0.85


def test_what_cannot_be_adapted_says_why():
    detector, windows = Detector("line-length").fit(patient(0)), patient(1)
    with pytest.raises(ValueError, match="at least two classes"):
        detector.fine_tune(windows[::2])
    with pytest.raises(ValueError, match=r"keeps the detector.s classes.* has x"):
        detector.fine_tune(windows.with_labels(windows.y, ["calm", "x"]))


def test_picks_skip_a_near_twin_of_what_is_picked():
    places, worth = np.array([[0.0], [0.01], [1], [5]]), np.array([1, 0.99, 0.8, 0.001])
    assert spread_out(places, worth, 9) == [0, 2, 1, 3]


def test_review_takes_uncertain_windows_and_ignores_their_labels():
    detector, pool = Detector("line-length").fit(patient(0)), patient(1, 200)
    review = eeg2img.rank_for_review(detector, pool, 5)
    doubt = np.abs(detector.predict_proba(pool)[:, 1] - 0.5)
    assert review.rows[0] == doubt.argmin() and doubt[review.rows].max() < np.median(doubt)
    assert not any(review.table["label"])
    relabelled = eeg2img.rank_for_review(detector, pool.with_labels(1 - pool.y), 5)
    np.testing.assert_array_equal(relabelled.rows, review.rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("p1-0,2,", "label column is empty"),
        ("p1-0,2,fitt", "Did you mean 'fit'"),
        ("p1-0,3,fit", "not one window"),
        ("p1-0,2,fit\np1-0,2,calm", "second, different label"),
    ],
)
def test_a_faulty_review_sheet(rows, message, tmp_path):
    (tmp_path / "review.csv").write_text(f"record,onset,label\n{rows}\n")
    with pytest.raises(ValueError, match=message):
        eeg2img.read_review(
            tmp_path / "review.csv", Detector("line-length").fit(patient(0)), patient(1)
        )


def test_a_sheet_with_fractional_onsets_survives_decimal_commas(tmp_path):
    detector = Detector("line-length").fit(eeg2img.datasets.simulated(4).windows(300))
    night = eeg2img.datasets.simulated(1, seed=1)
    review = eeg2img.rank_for_review(detector, night, 4)
    sheet = review.save(tmp_path)
    pd.read_csv(sheet).assign(label="seizure").to_csv(sheet, sep=";", decimal=",", index=False)
    found = eeg2img.read_review(sheet, detector, night)
    np.testing.assert_array_equal(found.onsets, review.windows.onsets)


def test_review_then_adapt_on_the_command_line(tmp_path, monkeypatch, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(list(arguments))
        return end.value.code

    monkeypatch.chdir(tmp_path)
    detector = Detector("line-length").fit(patient(0))
    detector.save("model")
    np.save("=night.npy", patient(1).X.ravel())
    data = ["model", "=night.npy", "--sfreq", "96"]
    assert run("review", *data, "--count", "3") == 0
    sheet = pd.read_csv("eeg2img-review/review.csv")
    assert list(sheet["record"]) == ["'=night"] * 3
    assert (tmp_path / "eeg2img-review/review.html").read_text("utf-8").count('id="clip-') == 3

    sheet["label"] = ["Fit", "", "calm"]
    sheet.to_csv("eeg2img-review/review.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    found = eeg2img.read_review(
        "eeg2img-review/review.csv", detector, eeg2img.read("=night.npy", 96)
    )
    assert (list(found.labels), list(found.onsets)) == (["fit", "calm"], list(sheet["onset"][::2]))
    for flags, verb in (
        ([], "aligned to"),
        (["--labels", "eeg2img-review/review.csv"], "fine-tuned on"),
    ):
        assert run("adapt", *data, *flags) == 0
        assert f"{verb} =night" in repr(Detector.load("eeg2img-adapted/model.eeg2img"))
    labelled = (tmp_path / "eeg2img-review/review.csv").read_bytes()
    assert (
        run("review", *data, "--count", "1") == 0 and "review-earlier-1" in capsys.readouterr().out
    )
    assert (tmp_path / "eeg2img-review-earlier-1/review.csv").read_bytes() == labelled
