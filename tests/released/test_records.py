"""The model and the study in each record open whole."""

import json

import numpy as np
import pandas as pd
import pytest

import eeg2img
from tests.released.record import RECORDS, answers_of, write_record

WITH_FILES = sorted(path.parent for path in RECORDS.glob("*/transfer.eeg2img"))
each_record = pytest.mark.parametrize("record", WITH_FILES, ids=lambda folder: folder.name)


def assert_answers(detector, record):
    expected = json.loads((record / "transfer.json").read_text())
    for name, values in answers_of(detector).items():
        np.testing.assert_allclose(values, expected[name], atol=2e-3, err_msg=name)


@each_record
def test_the_stored_model_predicts_and_explains_as_it_did(record):
    detector = eeg2img.Detector.load(record / "transfer.eeg2img")
    assert_answers(detector, record)
    assert_answers(eeg2img.Detector.load(detector.to_bytes()), record)


@each_record
def test_the_saved_study_gives_its_scores_and_its_text(record, tmp_path):
    study = eeg2img.Comparison.load(record / "study")
    stored = pd.read_csv(record / "study/comparison-scores.csv", index_col="variant")
    pd.testing.assert_frame_equal(study.frame()[["accuracy", "auc"]], stored[["accuracy", "auc"]])
    assert "24 windows" in study.methods() and "ImageNet" in study.to_latex()
    again = eeg2img.Comparison.load(study.save(tmp_path))
    pd.testing.assert_frame_equal(again.frame(), study.frame())


def test_a_record_is_never_written_again():
    with pytest.raises(FileExistsError):
        write_record(WITH_FILES[0])
