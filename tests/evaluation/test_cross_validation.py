import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img import Windows
from eeg2img.evaluation._splits import make_folds
from transfer.backbones._features import FeatureExtractor


def relabelled(windows, y=None, X=None):
    return Windows(
        windows.X if X is None else X,
        windows.y if y is None else y,
        sfreq=windows.sfreq,
        records=windows.records,
    )


@pytest.mark.slow
def test_labels_shuffled_by_record_give_chance(bonn_windows, quick_recipe):
    shuffled = np.random.default_rng(0).permutation(bonn_windows.y[::4]).repeat(4)
    windows = relabelled(bonn_windows, shuffled)
    assert 0.4 < eeg2img.evaluate(quick_recipe, windows, folds=3).metrics["accuracy"] < 0.6


@pytest.mark.slow
def test_bonn_d_against_e(bonn_windows, quick_recipe):
    assert eeg2img.holdout(quick_recipe, bonn_windows).metrics["accuracy"] > 0.94


@pytest.mark.slow
def test_nothing_about_a_test_window_reaches_the_others(tiny_recipe, new_bursts):
    windows = new_bursts[0]
    options = {"folds": 2, "trainable": "all", "epochs": 2}
    first = eeg2img.holdout(tiny_recipe, windows, **options)
    X = windows.X.copy()
    X[np.isin(windows.records, first.windows.records[1:])] *= (
        50  # much more would be refused as a unit
    )
    second = eeg2img.holdout(tiny_recipe, relabelled(windows, X=X), **options)
    np.testing.assert_allclose(second.probabilities[0], first.probabilities[0], atol=1e-6)


def test_frozen_features_are_computed_once(tiny_recipe, new_bursts, monkeypatch):
    computed, compute = [], FeatureExtractor._compute
    monkeypatch.setattr(
        FeatureExtractor,
        "_compute",
        lambda self, pixels, *more: computed.append(len(pixels)) or compute(self, pixels, *more),
    )
    eeg2img.clear_cache()
    result = eeg2img.evaluate(tiny_recipe, new_bursts[0], folds=4)
    assert sum(computed) == 2 * 40  # by the network, and by the control that has none
    eeg2img.evaluate(tiny_recipe, new_bursts[0], folds=2)
    assert sum(computed) == 2 * 40
    last = eeg2img.evaluate(tiny_recipe, new_bursts[0], folds=2, pool="last")
    last.explain(method="exact", shifts=1)
    assert sum(computed) == 3 * 40  # the last feature map gives predictions and maps at once
    assert result.predictions.record.tolist() == new_bursts[0].records.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_folds_keep_records_whole_and_classes_balanced(seed):
    records = np.random.default_rng(seed).integers(40, size=300)
    windows = Windows(np.zeros((300, 16)), records % 2, sfreq=1, records=records)
    folds = make_folds(windows, "record", 5, seed).fold_of
    assert len(set(zip(records, folds, strict=True))) == len(set(records))
    assert all(abs(windows.y[folds == fold].mean() - windows.y.mean()) < 0.12 for fold in range(5))


@pytest.mark.parametrize(
    ("records", "y", "options", "message"),
    [
        ("aabbccdd", [0, 0, 0, 0, 1, 1, 1, 1], {}, "5 folds need at least 5 records"),
        ("abcdefgg", [0, 0, 0, 0, 0, 0, 1, 1], {}, "Class 1 occurs in only one"),
        ("abcdefgh", [0] * 8, {}, "two classes"),
        ("abcdefgh", [0, 1] * 4, {"split": "random"}, "Choose from"),
        ("abcdefgh", [0, 1] * 4, {"folds": 1}, "at least 2"),
        ([""] * 8, [0, 1] * 4, {}, "needs to know each window's record"),
    ],
)
def test_impossible_splits(records, y, options, message):
    with pytest.raises(ValueError, match=message):
        X = np.random.default_rng(0).normal(size=(8, 256))
        eeg2img.evaluate("fusion", Windows(X, y, sfreq=1, records=list(records)), **options)


def test_fewer_than_five_groups_give_no_interval():
    result = eeg2img.evaluate("line-length", eeg2img.datasets.simulated(8).windows(1024), folds=2)
    assert result.metrics["intervals"]["auc"] is None and "too few for a 95% interval" in repr(
        result
    )
    # Each of these recordings holds a seizure, and counts once.
    assert result.metrics["per_record"]["n"] == 8


def test_a_split_by_source_holds_out_whole_corpora():
    parts = [
        eeg2img.datasets.simulated(4, seed=n, sfreq=rate, n_channels=2 + n)
        for n, rate in enumerate((256, 200, 128))
    ]
    for number, part in enumerate(parts):
        part.name = f"hospital{number}"
        for recording in part:
            recording.name, recording.subject = (
                f"{number}{recording.name}",
                f"{number}{recording.subject}",
            )
    with pytest.warns(UserWarning, match="rates"):
        windows = eeg2img.load(parts).windows(seconds=4)
    result = eeg2img.evaluate("line-length", windows, "source")
    assert result.predictions["fold"].tolist() == [int(name[0]) for name in windows.records]
    with pytest.raises(ValueError, match="several corpora"):
        eeg2img.evaluate("line-length", parts[0], "source")


def test_each_fold_that_trains_gets_callbacks_of_its_own(tiny_recipe, tmp_path):
    from transfer._utils import keras

    def logger(fold):
        return [keras.callbacks.CSVLogger(tmp_path / f"{fold}.csv")]

    windows, _ = eeg2img.datasets.planted_bursts(24, seed=0)
    recipe = {**tiny_recipe, "epochs": 2, "start": "random", "validation": 0, "trainable": "all"}
    grid = {"trainable": ["upper", "head", "all"]}
    study = eeg2img.compare(recipe, windows, grid, folds=2, callbacks=logger)
    for number, history in enumerate(
        history
        for name in ("upper", "all")
        for history in study.results[f"trainable={name}"].histories
    ):
        logged = pd.read_csv(tmp_path / f"{number}.csv")["loss"]
        np.testing.assert_allclose(logged, [epoch["loss"] for epoch in history])
    assert number == 3 and "CSVLogger" in study.methods()
    with pytest.raises(TypeError, match="lambda fold"):
        eeg2img.evaluate(recipe, windows, folds=2, callbacks=logger(0))


def test_saving_and_drawing_train_nothing_and_change_nothing(tiny_recipe, tmp_path, monkeypatch):
    windows, _ = eeg2img.datasets.planted_bursts(24, seed=0)
    recipe = {**tiny_recipe, "epochs": 1, "start": "random", "validation": 0, "trainable": "all"}
    monkeypatch.setattr("eeg2img.evaluation._fold._MOST_IN_MEMORY", 0)
    study = eeg2img.compare(recipe, windows, {"trainable": ["head", "all"]}, folds=2)
    result = study.results["trainable=all"]
    before = result.finding(), repr(result.metrics), study.finding()
    monkeypatch.setattr(eeg2img.Detector, "fit", lambda *_, **__: pytest.fail("it trained"))
    study.save(tmp_path / "study"), result.save(tmp_path / "result")
    study.plot_gradcam(trainable="all")
    assert (result.finding(), repr(result.metrics), study.finding()) == before
    second = (result.predictions["fold"] == 1).to_numpy()
    again = result.detector(1).predict_proba(windows[second])
    np.testing.assert_allclose(again, result.probabilities[second], atol=1e-5)
