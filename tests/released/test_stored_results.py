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
