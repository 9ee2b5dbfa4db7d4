"""A trained detector as the backbone of the next."""

import numpy as np
import pytest

import eeg2img
from eeg2img.datasets import planted_bursts

SMALL = {"backbone": "resnet-mini", "weights": None, "size": 32, "encoder": "spectrogram"}


def named(windows, prefix, y=None):
    records = [f"{prefix}{number}" for number in range(len(windows))]
    y = windows.labels if y is None else y
    return eeg2img.Windows(windows.X, y, sfreq=windows.sfreq, records=records, source=prefix)


@pytest.fixture(scope="module")
def learned():
    return named(planted_bursts(24, seed=0)[0], "ward")


@pytest.fixture(scope="module")
def first(learned):
    options = {"trainable": "all", "epochs": 1, "start": "random", "validation": 0}
    return eeg2img.Detector("standard", **SMALL, **options).fit(learned)


@pytest.fixture(scope="module")
def other():
    return named(planted_bursts(24, seed=1)[0], "lab", np.tile(["left", "right", "rest"], 8))


def kernel(detector, layer):
    return detector.network_.get_layer(layer).get_weights()[0]


def test_the_network_goes_on_under_a_new_head(first, other, learned):
    options = {"trainable": "upper", "epochs": 1, "start": "random", "validation": 0}
    second = eeg2img.Detector("standard", backbone=first, **options).fit(other)
    assert set(second.classes_) == {"left", "right", "rest"}
    assert second.images(other).shape[1:] == (32, 32, 3) and second.model_.view_names == (
        "spectrogram",
    )
    assert (kernel(second, "stem_conv1") == kernel(first, "stem_conv1")).all()
    moved = abs(kernel(second, "layer3_0_conv1") - kernel(first, "layer3_0_conv1")).max()
    assert 0 < moved < 0.01

    again = eeg2img.Detector.load(second.to_bytes())
    assert "first trained on ward" in repr(again) and "trained on lab" in repr(again)
    with pytest.raises(ValueError, match="was trained on ward0"):
        again.evaluate(named(learned, "ward", np.tile(["left", "right", "rest"], 8)))


@pytest.mark.parametrize("key", ["backbone", "weights"])
def test_a_file_serves_too_and_both_stages_are_named(first, other, tmp_path, key):
    path = first.save(tmp_path / "ward.eeg2img")
    result = eeg2img.evaluate("standard", other, folds=2, **{key: path})
    assert (kernel(result.detector(), "layer3_0_conv1") == kernel(first, "layer3_0_conv1")).all()
    assert "lab" in result.caption and "first trained on ward" in result.caption
    assert "first trained on ward (all layers, 1 epoch)" in result.methods()
    result.save(tmp_path / "out", report=False)
    path.unlink()
    assert eeg2img.Result.load(tmp_path / "out").caption == result.caption


@pytest.mark.parametrize("prefix", ["ward", "renamed"])
def test_windows_that_it_has_learned_are_no_test(first, learned, prefix):
    grid = {"backbone": [first, None]}
    with pytest.raises(ValueError, match=f"as backbone was trained on {prefix}"):
        eeg2img.compare("standard", named(learned, prefix), grid, folds=2)


def test_in_the_terminal(first, tmp_path, run):
    path = first.save(tmp_path / "ward.eeg2img")
    flags = "--recipe", "standard", "--folds", 2, "--no-report", "--out", tmp_path / "out"
    assert "first trained on ward" in run("evaluate", "simulated", "--backbone", path, *flags)


def test_what_cannot_be_carried_on_is_refused(first, other, learned):
    with pytest.raises(ValueError, match=r"fine_tune keeps .* backbone=detector"):
        first.fine_tune(other)
    with pytest.raises(ValueError, match="no one network"):
        eeg2img.Detector("standard", backbone=eeg2img.Detector("line-length").fit(learned))
    with pytest.raises(ValueError, match="no layer like"):
        eeg2img.Detector("standard", backbone="resnet18", weights=first).fit(other)
