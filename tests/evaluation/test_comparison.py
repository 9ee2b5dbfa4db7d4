import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import eeg2img
from eeg2img import Detector

KILLED_IN_THE_THIRD_FOLD = """
import os, sys, eeg2img
fit, calls = eeg2img.Detector.fit, []
def fit_or_die(*arguments, **options):
    calls.append(1)
    return os._exit(9) if len(calls) == 3 else fit(*arguments, **options)
eeg2img.Detector.fit = fit_or_die
windows = eeg2img.datasets.simulated(10, 20).windows(512)
eeg2img.evaluate("cnn1d", windows, folds=3, epochs=2, checkpoint=sys.argv[1])
"""


@pytest.fixture(scope="module")
def windows():
    return eeg2img.datasets.simulated(10, 20).windows(512)


@pytest.fixture
def fits(monkeypatch):
    calls, fit = [], Detector.fit
    monkeypatch.setattr(
        Detector, "fit", lambda *given, **more: calls.append(1) or fit(*given, **more)
    )
    return calls


@pytest.mark.slow
def test_resumes_after_a_kill_with_the_same_result(windows, tmp_path, fits):
    assert (
        subprocess.run([sys.executable, "-c", KILLED_IN_THE_THIRD_FOLD, tmp_path]).returncode == 9
    )
    resumed = eeg2img.evaluate("cnn1d", windows, folds=3, epochs=2, checkpoint=tmp_path)
    assert len(fits) == 1 + 3  # and its baseline
    whole = eeg2img.evaluate("cnn1d", windows, folds=3, epochs=2)
    np.testing.assert_array_equal(resumed.probabilities, whole.probabilities)
    assert resumed.metrics == whole.metrics


def test_a_checkpoint_serves_only_its_own_run(windows, tmp_path, fits):
    def count(data=windows, **options):
        before = len(fits)
        eeg2img.evaluate("line-length", data, folds=2, checkpoint=tmp_path, **options)
        return len(fits) - before

    assert [count(), count()] == [2, 0]
    next(tmp_path.iterdir()).write_bytes(b"damaged")
    assert count() == 1
    assert [count(seed=1), count(windows[1:])] == [2, 2]
    assert count(classifier="lda") == 2 + 2  # and its baseline


def test_a_slow_fold_keeps_its_detector(windows, tmp_path, fits, monkeypatch):
    monkeypatch.setattr("eeg2img.evaluation._fold._WORTH_KEEPING_SECONDS", -1)
    eeg2img.evaluate("line-length", windows, folds=2, checkpoint=tmp_path)
    resumed = eeg2img.evaluate("line-length", windows, folds=2, checkpoint=tmp_path)
    second = (resumed.predictions.fold == 1).to_numpy()
    np.testing.assert_allclose(
        resumed.detector(1).predict_proba(windows[second]), resumed.probabilities[second]
    )
    assert len(fits) == 2


@pytest.mark.slow
def test_grid_shares_folds_and_pairs_its_intervals(tmp_path):
    windows = eeg2img.datasets.simulated(24, 20).windows(
        512
    )  # five people could show no difference
    grid = {"features": ["line-length", "line-length", "time,frequency"]}
    comparison = eeg2img.compare("features", windows, grid, classifier="logistic")
    first, twin, better = comparison.table().itertuples()
    assert (twin.difference_low, twin.difference_high) == (0, 0) and twin.high - twin.low > 0.05
    assert 0 < better.difference_low < better.difference < better.difference_high
    assert better.difference == pytest.approx(better.accuracy - first.accuracy)
    assert len({tuple(result.predictions.fold) for result in comparison.results.values()}) == 1
    comparison.save(tmp_path)
    assert pd.read_csv(tmp_path / "comparison.csv").accuracy[2] == pytest.approx(better.accuracy)
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_a_mistake_in_the_grid_stops_it_before_any_training(windows, fits):
    with pytest.raises(ValueError, match="Unknown backbone"):
        eeg2img.compare("fusion", windows, {"backbone": ["resnet18", "resnet"]})
    assert not fits
