"""A model for each person, and each person's scores."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import eeg2img
from eeg2img import Dataset, Recording, Result, Windows
from eeg2img.data import Event


def recording(person, name, onsets, seed):
    """Seizures of 20 s are loud in a, and quiet in b: only a model for each person tells them."""
    X = np.random.default_rng(seed).normal(0, 20, (1, 200 * 64))
    for onset in onsets:
        X[:, onset * 64 : (onset + 20) * 64] *= 0.3 if person == "b" else 3
    events = [Event(onset, 20, "seizure") for onset in onsets]
    return Recording(X, 64, ["Cz"], name=name, subject=person, events=events)


@pytest.fixture(scope="module")
def data():
    files = [("a", [20, 90, 160]), ("a", []), ("b", [40]), ("b", [100]), ("c", [60])]
    return Dataset([recording(who, f"{who}{n}", at, n) for n, (who, at) in enumerate(files)])


@pytest.fixture(scope="module")
def result(data):
    return eeg2img.evaluate("line-length", data.windows(seconds=4, overlap=0.5), within="subject")


def test_each_seizure_is_held_out_with_the_background_around_it(result):
    table = result.predictions
    several = table[table["record"] == "a0"].groupby("fold")["onset"]
    np.testing.assert_allclose(several.min(), [0, 64, 134], atol=2)
    assert table[table["label"] == "seizure"].groupby("subject")["fold"].nunique().tolist() == [
        3,
        2,
    ]
    for fold in result._held_out.folds:
        tested, learned = table[fold.test], table[fold.training]
        assert set(learned["subject"]) == set(tested["subject"])
        pairs = tested.merge(learned, on="record")
        assert ((pairs["onset_x"] - pairs["onset_y"]).abs() >= 4).all()
    assert result.metrics["auc"] > 0.99 and result.metrics["events"]["event"]["sensitivity"] == 1


def test_it_says_that_it_is_patient_specific_and_who_was_left_out(result, tmp_path):
    assert "patient-specific" in result.caption and "we left out c." in result.methods()
    assert "background: c." in result.warnings[1] and "jackknife over seizures" in result.methods()
    page = (result.save(tmp_path) / "report.html").read_text()
    assert "Each person" in page and "--within subject" in page
    assert "tab:people" in (tmp_path / "paper/main.tex").read_text()
    loaded = Result.load(tmp_path)
    assert loaded.methods() == result.methods() and loaded.caption == result.caption
    np.testing.assert_allclose(loaded.per_subject(), result.per_subject())


def test_a_seizure_that_two_files_hold_is_never_on_both_sides(data):
    copy = recording("b", "b2-again", [40], 2)
    windows = Dataset([*data, copy]).windows(seconds=4)
    table = eeg2img.evaluate("line-length", windows, within="subject").predictions
    assert table[table["record"].isin(["b2", "b2-again"])]["fold"].nunique() == 1


def test_other_classes_hold_out_records():
    X = np.random.default_rng(0).normal(size=(60, 256))
    records, y = np.arange(60) // 6, np.array(["left", "right"] * 30)
    windows = Windows(X, y, sfreq=64, records=records, subjects=np.minimum(records // 3, 3))
    study = eeg2img.compare(
        "line-length", windows, {"classifier": ["lda", "svm"]}, within="subject"
    )
    table = next(iter(study.results.values())).predictions
    assert table.groupby("record")["fold"].nunique().tolist() == [1] * 9
    assert table["fold"].nunique() == 9 and "held-out records" in study.caption


def test_each_persons_scores_equal_scikit_learns(data):
    result = eeg2img.evaluate("line-length", data.windows(seconds=4), folds=3)
    table = result.per_subject()
    for person, own in result.predictions.groupby("subject"):
        is_seizure = own["label"] == "seizure"
        assert table.loc[person, ["windows", "n_seizure"]].tolist() == [len(own), is_seizure.sum()]
        assert table.loc[person, "accuracy"] == pytest.approx(
            (own["label"] == own["predicted"]).mean()
        )
        assert table.loc[person, "auc"] == pytest.approx(
            roc_auc_score(is_seizure, own["p_seizure"])
        )


def test_what_cannot_be_done_within_people_is_refused(data):
    with pytest.raises(ValueError, match="nobody has them"):
        eeg2img.evaluate("line-length", Dataset([data[4]]).windows(seconds=4), within="subject")
    with pytest.raises(ValueError, match="leave split out"):
        eeg2img.evaluate("line-length", data.windows(seconds=4), "record", within="subject")
    unnamed = Windows(np.eye(20), np.arange(20) % 2, sfreq=64, records=np.arange(20))
    with pytest.raises(ValueError, match="each window's person"):
        eeg2img.evaluate("line-length", unnamed, within="subject")
