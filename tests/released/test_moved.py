"""The import paths of earlier releases, and the pickles of ``EEGClassifier`` that hold them."""

import importlib
import json
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

import eeg2img
from tests.released.record import windows

PICKLES = sorted(Path(__file__).with_name("stored").glob("pickles/*.pickle.xz"))


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("detector", "Detector"),
        ("detector._classifier", "EEGClassifier"),
        ("windows", "Windows"),
        ("preprocessing", "Preprocessing"),
        ("recipes", "Recipe"),
        ("scoring", "Result"),
        ("study", "Comparison"),
    ],
)
def test_a_former_path_gives_the_very_same_class(package, name):
    assert getattr(importlib.import_module(f"eeg2img.{package}"), name) is getattr(eeg2img, name)


@pytest.mark.parametrize("path", ["eeg2img.detectors", "eeg2img.detector._missing"])
def test_a_path_that_never_was_is_an_error(path):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(path)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: path.name[:7])
def test_a_pickled_classifier_predicts_and_explains_as_it_did(path):
    classifier, X = pickle.loads(lzma.decompress(path.read_bytes())), windows(100, 4).X
    expected = json.loads(path.with_suffix("").with_suffix(".json").read_text())
    np.testing.assert_allclose(classifier.predict_proba(X), expected["probabilities"], atol=1e-4)
    detector = eeg2img.Detector.load(classifier.detector_.to_bytes())
    evidence = detector.explain(classifier.windows(X), target=1).over_time().sum(axis=-1)
    np.testing.assert_allclose(evidence, expected["evidence"], atol=1e-3)
