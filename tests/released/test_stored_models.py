"""Model files written by earlier releases must open whole, and predict as they did.

Each was trained on simulated bursts, and has its predictions for ``signals()`` beside it. Never
write them again: add new ones when the format version rises.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Windows
from eeg2img.models._archive import FORMAT_VERSION

STORED = sorted(Path(__file__).with_name("stored").glob("*.eeg2img"))


def signals():
    """From a formula, so that no change to the simulator or to NumPy's generators can alter them."""
    times = np.arange(256) / 128
    background = sum(
        40 / k * np.sin(2 * np.pi * (1.7 * k * times + k**2 / 7)) for k in range(1, 30)
    )
    burst = np.sin(2 * np.pi * 20 * times) * (abs(times - 1) < 0.25)
    return Windows([background + size * burst for size in (0, 25, 50, 100)], sfreq=128)


def test_the_current_format_has_a_stored_file():
    assert any(path.name.startswith(f"v{FORMAT_VERSION}-") for path in STORED)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_opens_predicts_and_explains(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    detector = Detector.load(path)
    assert detector.classes_ == ("background", "burst")
    np.testing.assert_allclose(
        detector.predict_proba(signals())[:, 1], expected["p_burst"], atol=0.01
    )
    importance = detector.explain(signals()[3], target="burst").over_time().sum()
    assert importance == pytest.approx(expected["importance"], abs=0.05)


@pytest.mark.parametrize("name", ["v2-baseline", "v2-first-ready-made"])
def test_montage_baseline_and_context_stay_as_they_were(name):
    """These two have their probabilities for the example recording beside them."""
    path = STORED[0].parent / f"continuous/{name}.eeg2img"
    found = Detector.load(path).detect(eeg2img.datasets.example())
    np.testing.assert_allclose(
        found.probabilities, json.loads(path.with_suffix(".json").read_text()), atol=0.01
    )
