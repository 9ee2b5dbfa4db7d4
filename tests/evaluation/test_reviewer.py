"""Controls, learning curves, other data, disturbances, features and tuning, on planted signals."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold

import eeg2img
from eeg2img import Detector, Windows
from eeg2img.data import Disturbance
from eeg2img.report._embedding import describe_neighbours

QUICK = {"size": 32, "last_block": "layer1", "margin": 0}
TIMES = np.arange(256) / 128


def rhythms(n_records=24, seed=0, amplitude=30, hertz=12, prefix="r", classes=("quiet", "rhythm")):
    """Three windows a record; every second record has the rhythm."""
    rng, records = np.random.default_rng(seed), np.arange(3 * n_records) // 3
    y = records % 2
    X = rng.normal(0, 10, (len(y), 256))
    X += amplitude * y[:, None] * np.sin(2 * np.pi * (hertz * TIMES + rng.random((len(y), 1))))
    names = [f"{prefix}{record}" for record in records]
    people = [f"{prefix}p{record // 2}" for record in records]
    about = {"records": names, "subjects": people, "onsets": 2.0 * (np.arange(len(y)) % 3)}
    return Windows(X, y, sfreq=128, classes=classes, **about)


@pytest.fixture(scope="module")
def result():
    return eeg2img.evaluate("transfer", rhythms(), folds=3, **QUICK)


@pytest.fixture
def fits(monkeypatch):
    """The windows of each training, but for the controls that every result has."""
    seen, fit = [], Detector.fit

    def spy(self, windows, *more, **named):
        if (
            self.recipe.name != "line-length"
            and self.recipe.settings.get("backbone") != "no-network"
        ):
            seen.append(windows)
        return fit(self, windows, *more, **named)

    monkeypatch.setattr(Detector, "fit", spy)
    return seen


@pytest.mark.slow
def test_controls_share_their_folds_and_say_what_each_part_added(tmp_path, compiled):
    study = eeg2img.controls("transfer", rhythms(amplitude=4), folds=3, **QUICK)
    accuracy = study.frame().set_index("model")["accuracy"]
    assert list(accuracy.index) == ["pretrained", "random weights", "no network", "features"]
    assert len({tuple(one.predictions["fold"]) for one in study.results.values()}) == 1
    first = study.finding().split(". ")[0]
    for control in ("random weights", "no network"):
        assert (
            f"{100 * (accuracy['pretrained'] - accuracy[control]) + 0:+.1f} points (95% CI" in first
        )
    assert eeg2img.Comparison.load(study.save(tmp_path)).finding() == study.finding()
    assert set(pd.read_csv(tmp_path / "comparison.csv")["reference"]) == {"pretrained"}
    compiled(tmp_path / "paper")


def test_without_a_network_the_features_are_the_means_of_the_rows():
    windows = rhythms(8)
    detector = Detector("transfer", backbone=None, size=18).fit(windows)
    expected = detector.images(windows).mean(axis=2).reshape(len(windows), -1) / 127.5 - 1
    np.testing.assert_allclose(detector.features(windows), expected, atol=1e-4)
    assert "no network" in repr(Detector.load(detector.to_bytes()))


def test_a_learning_curve_draws_whole_records_from_the_training_part(fits, tmp_path):
    windows = rhythms()
    curve = eeg2img.learning_curve("transfer", windows, [4, 2], repeats=2, folds=2, **QUICK)
    table = curve.frame()
    assert list(table) == ["model", "size", "accuracy", "low", "high"]
    assert table["size"].tolist() == [2, 4, 2, 4] and (table["low"] <= table["accuracy"]).all()
    pretrained, random = np.split(np.array([set(one.records) for one in fits]), 2)
    assert list(pretrained) == list(random) and pretrained[0] != pretrained[2]
    assert all(small < large for small, large in zip(*np.split(pretrained, 2), strict=True))
    assert [np.bincount(one.y).tolist() for one in fits[:8]] == [[6, 6]] * 4 + [[12, 12]] * 4
    folds = eeg2img.evaluate("line-length", windows, folds=2).predictions.groupby("fold")["record"]
    assert not any(set(tested) & pretrained[4 + fold] for fold, tested in folds)
    assert len(list(curve.save(tmp_path / "curve").glob("[!.]*"))) == 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            lambda w: eeg2img.learning_curve("transfer", w, [2, 50]),
            "size 50 is larger than the data",
        ),
        (lambda w: eeg2img.learning_curve("transfer", w, [0]), "size"),
        (lambda w: eeg2img.controls("transfer", w, weights=None), "pretrained network"),
        (lambda w: eeg2img.controls("line-length", w), "pretrained network"),
        (lambda w: eeg2img.tune("transfer", w, {"encoder.q": [1, 2]}), "option of the scalogram"),
        (lambda w: eeg2img.tune("transfer", w, {"sise": [32, 48]}), "sise"),
        (lambda w: eeg2img.tune("transfer", w, {"encoder.fmin": [1, 500]}), "500"),
        (lambda w: eeg2img.tune("transfer", w, {"size": [32]}, inner=30), "inner"),
    ],
)
def test_bad_input_is_refused_before_anything_trains(call, cause, fits):
    with pytest.raises(ValueError, match=cause):
        call(rhythms())
    assert not fits


def test_other_data_is_scored_with_its_classes_mapped_by_name(result, tmp_path):
    detector = Detector.load(result.detector().to_bytes())
    other = rhythms(12, seed=1, amplitude=8, prefix="o", classes=("b", "a"))
    with pytest.raises(ValueError, match="Say which is which"):
        detector.evaluate(other)
    scored = detector.evaluate(other, classes={"a": "rhythm", "b": "quiet"})
    swapped = detector.evaluate(other, classes={"b": "rhythm", "a": "quiet"})
    expected = np.mean(detector.predict(other) == other.y)
    assert scored.metrics["accuracy"] == pytest.approx(expected) == 1 - swapped.metrics["accuracy"]
    assert "tested unchanged" in scored.methods() and "-fold" not in scored.methods()
    assert eeg2img.Result.load(scored.save(tmp_path, report=False)).caption == scored.caption


def test_training_records_are_refused_under_any_name():
    windows, other = rhythms(8), rhythms(8, seed=1, prefix="o")
    detector = Detector.load(Detector("line-length").fit(windows).to_bytes())
    with pytest.raises(ValueError, match="trained on r0"):
        detector.evaluate(windows)
    other.signals[9:12] = 2 * windows.X[:3]
    with pytest.raises(ValueError, match="trained on o3, or on copies"):
        detector.evaluate(other)
    assert len(detector.evaluate(other[~detector.was_trained_on(other)]).windows) == 21


@pytest.mark.parametrize("kind", ["noise", "mains"])
def test_a_disturbance_has_the_stated_ratio(kind):
    windows = rhythms()
    added = Disturbance(kind, 10)(windows).X - windows.X
    assert 10 * np.log10(windows.X.var() / added.var()) == pytest.approx(10, abs=0.2)
    peak = np.fft.rfftfreq(256, 1 / 128)[np.abs(np.fft.rfft(added[0, 0])).argmax()]
    assert (peak == 50) == (kind == "mains")


def test_a_disturbance_comes_before_the_filters():
    windows = eeg2img.datasets.simulated(4, 30).preprocess(notch=50).windows(1024)
    left = Disturbance("mains", 0)(windows).X - windows.X
    assert (
        left.std() < 0.05 * windows.X.std() < (Disturbance("noise", 0)(windows).X - windows.X).std()
    )


def test_robustness_trains_nothing_and_falls_to_chance_in_noise(result, fits):
    curve = result.robustness(rhythms(), snr=[40, -30], gains=[1], mains=[20])
    accuracy = curve.frame().set_index(["disturbance", "level"])["accuracy"]
    assert not fits and accuracy["gain", 1] == result.scorer()[0] == accuracy["noise", 40] == 1
    assert accuracy["noise", -30] < 0.65 and len(curve.plot().axes) == 3
    with pytest.raises(ValueError, match="factor"):
        result.robustness(gains=[0])


def test_the_embedding_and_the_feature_maps_show_what_was_asked(result):
    by_class, by_person = result.plot_embedding().axes
    assert [len(dots.get_offsets()) for dots in by_class.collections] == [36, 36]
    assert len(by_person.collections) == 12
    figure = result.detector().plot_feature_maps(rhythms()[3], "stem", count=3)
    assert sum("Filter" in ax.get_title("left") for ax in figure.axes) == 3
    with pytest.raises(ValueError, match="layer1_0"):
        result.detector().plot_feature_maps(rhythms()[3], "layer9")


def test_features_that_tell_who_and_not_what_are_found_out():
    people, labels = np.repeat(np.arange(4), 2), np.tile([0, 1], 4)
    text = describe_neighbours((10 * people + labels)[:, None], {"class": labels, "person": people})
    assert "class for 0% (chance 43%)" in text and "person for 100% (chance 14%)" in text


def test_tuning_finds_the_band_that_holds_the_rhythm(tmp_path):
    grid, settings = {"encoder.fmax": [8, 50]}, {"backbone": None, "size": 24}
    tuned = eeg2img.tune("transfer", rhythms(amplitude=8, hertz=35), grid, folds=3, **settings)
    assert tuned.chosen == [{"encoder.fmax": 50}] * 3 and tuned.scorer()[0] > 0.95
    assert tuned.detector(1).encoder_.fmax == 50 and "nested" in tuned.methods()
    assert eeg2img.Result.load(tuned.save(tmp_path, report=False)).chosen == tuned.chosen


def test_no_training_of_a_tuned_fold_meets_its_test_windows(fits):
    grid = {"classifier": ["lda", "knn"]}
    tuned = eeg2img.tune("line-length", rhythms(amplitude=0), grid, folds=2, inner=2, name="tuned")
    assert len(fits) == 2 * (2 * 2 + 1)
    for fold, people in tuned.predictions.groupby("fold")["subject"]:
        assert not any(set(people) & set(one.subjects) for one in fits[5 * fold : 5 * fold + 5])
    assert not tuned.above_chance


def test_the_same_keys_serve_scikit_learn():
    windows, settings = rhythms(amplitude=8, hertz=35), {"backbone": None, "size": 24}
    classifier = eeg2img.EEGClassifier("transfer", 128, settings=settings)
    search = GridSearchCV(classifier, {"encoder.fmax": [8, 50]}, cv=GroupKFold(2))
    search.fit(windows.X, windows.y, groups=windows.subjects)
    assert clone(search.best_estimator_).get_params()["encoder.fmax"] == 50
    assert search.best_estimator_.detector_.encoder_.fmax == 50 and "encoder.fmax" not in settings


@pytest.mark.slow
def test_each_question_has_its_command(run, tmp_path):
    quick = ["simulated", "--set", "size=32", "--set", "last_block=layer1", "--folds", 2, "--out"]
    assert "Pretraining added" in run("controls", *quick, tmp_path / "c", "--no-report")
    assert "With 2 records" in run(
        "learning-curve", *quick, tmp_path / "l", "--records", 2, "--repeats", 1
    )
    assert "Fold 1 chose" in run(
        "tune", *quick, tmp_path / "t", "--grid", "encoder.fmin=1,2", "--inner", 2
    )
    run(
        "evaluate",
        *quick,
        tmp_path / "e",
        "--recipe",
        "transfer",
        "--robustness",
        "--embedding",
        "--no-report",
    )
    drawn = {path.name for path in (tmp_path / "e").glob("*.pdf")}
    assert drawn == {"robustness.pdf", "embedding.pdf", "feature-maps.pdf"}
    run("train", "simulated", "--recipe", "line-length", "--all", "--out", tmp_path / "m")
    assert "was trained on" in run(
        "validate", tmp_path / "m", "simulated", "--out", tmp_path / "v", status=1
    )
