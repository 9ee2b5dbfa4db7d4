"""A results folder of format 1: ``line-length`` on simulated EEG. Never write it again."""

import json
from pathlib import Path

import pandas as pd
import pytest

import eeg2img

STORED = Path(__file__).with_name("stored") / "v1-results"


def entries(data, prefix=""):
    for key, value in data.items():
        yield prefix + key
        if isinstance(value, dict) and key != "versions":
            yield from entries(value, f"{prefix}{key}.")


def test_its_recipe_runs_again_and_writes_every_entry_and_column(tmp_path):
    old = json.loads((STORED / "metrics.json").read_text())
    windows = eeg2img.datasets.simulated(6, 20).windows(old["samples"])
    result = eeg2img.evaluate(old["recipe"], windows, old["split"], old["folds"], old["seed"])
    new = json.loads((result.save(tmp_path, report=False) / "metrics.json").read_text())
    assert set(entries(old)) <= set(entries(new))
    assert new["auc"] == pytest.approx(old["auc"]) and new["confusion"] == old["confusion"]
    tables = [pd.read_csv(folder / "predictions.csv") for folder in (STORED, tmp_path)]
    pd.testing.assert_frame_equal(tables[0], tables[1][tables[0].columns], atol=1e-4)


def test_it_loads_whole_draws_and_saves_again(tmp_path):
    result, stored = eeg2img.Result.load(STORED), json.loads((STORED / "metrics.json").read_text())
    assert result.metrics == stored and f"{100 * stored['auc']:.2f}" in repr(result)
    assert (result.probabilities.argmax(axis=1) == result.windows.y).mean() == stored["accuracy"]
    assert f"{stored['auc']:.3f}" in eeg2img.report.plot_roc(result).axes[0].lines[-1].get_label()
    again = eeg2img.Result.load(result.save(tmp_path))
    pd.testing.assert_frame_equal(again.predictions, result.predictions)
    with pytest.raises(ValueError, match="no EEG"):
        _ = result.windows.X
