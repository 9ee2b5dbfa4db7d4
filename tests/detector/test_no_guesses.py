"""A detector does the right thing with what it is given, or refuses it."""

import io
import json
import zipfile

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Windows
from eeg2img.models.image.channel_matching import match_channels

RNG = np.random.default_rng(0)


def louder(y, gain=1.0):
    X = gain * RNG.normal(0, 20, (len(y), 256)) * (1 + 3 * np.array(y)[:, None])
    return Windows(X, y, sfreq=128, classes=["background", "seizure"])


@pytest.fixture(scope="module")
def detector():
    return Detector("line-length").fit(louder([0, 1] * 20))


@pytest.mark.parametrize("gain", [1e-6, 1e-3, 1e3])
@pytest.mark.parametrize("call", ["predict", "explain", "align_to"])
def test_another_unit_is_refused(detector, call, gain):
    with pytest.raises(ValueError, match="unit"):
        getattr(detector, call)(louder([0, 1], gain))


def test_aligning_heeds_the_labels(detector):
    patient = louder([0] * 12 + [1] * 50, gain=3)
    assert (detector.align_to(patient).predict(patient) == patient.y).mean() > 0.95
    with pytest.raises(ValueError, match="has none"):
        detector.align_to(patient[12:])


def test_channels_are_matched_across_references_or_refused():
    mixing = match_channels(["C3", "C4"], ["EEG C4-M1", "C3-A2"], strict=False)
    assert mixing.tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="lacks C3, C4"):
        match_channels(["C3", "C4"], ["O1", "O2"], strict=False)


@pytest.mark.parametrize(
    "edit", [{"classes": ["a", "b", "c"]}, {"channels": None}, {"sfreq": "256"}, {"samples": 0}]
)
def test_a_manifest_that_does_not_fit_its_model_is_refused(detector, edit):
    source, edited = zipfile.ZipFile(io.BytesIO(detector.to_bytes())), io.BytesIO()
    manifest = json.loads(source.read("manifest.json"))
    manifest["data"].update(edit)
    with zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, json.dumps(manifest) if "manifest" in name else source.read(name))
    with pytest.raises(ValueError, match="damaged"):
        Detector.load(edited.getvalue())


@pytest.mark.parametrize(
    "named", [{"encoder": "tqwt"}, {"backbone": "xception"}, {"trainable": "all"}]
)
def test_naming_a_part_of_the_method_means_transfer(named):
    assert Detector(**named).recipe.name == "transfer"
    assert eeg2img.Recipe.default_for(eeg2img.datasets.simulated(2), **named).name == "transfer"
