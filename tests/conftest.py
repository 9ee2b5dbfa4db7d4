import gc
import os
from pathlib import Path

import pytest

import eeg2img
from eeg2img.datasets import planted_bursts

gc.set_threshold(200_000)  # as the command line does, since it speeds TensorFlow up


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEG2IMG_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def real_data():
    """A function from a name to its folder of real recordings, which skips where there is none."""
    root = os.environ.get("EEG2IMG_DATA")

    def folder(name):
        if not root or not Path(root, name).is_dir():
            pytest.skip(f"needs real recordings in $EEG2IMG_DATA/{name}")
        return Path(root, name)

    return folder


@pytest.fixture(scope="session")
def bonn_windows(real_data):
    return eeg2img.datasets.bonn("D-E", folder=real_data("bonn")).windows(1024)


@pytest.fixture(scope="session")
def quick_recipe():
    """Real ImageNet weights, but so few blocks and pixels that a fit takes seconds."""
    return {"encoders": ["scalogram", "tqwt"], "size": 64, "pool": "block1,block2,block3"}


@pytest.fixture(scope="session")
def burst_detector(quick_recipe):
    return eeg2img.Detector(quick_recipe).fit(planted_bursts(120, seed=0)[0])


@pytest.fixture(scope="session")
def new_bursts():
    return planted_bursts(40, seed=1)


@pytest.fixture(scope="session")
def tiny_backbone():
    """The name of a registered network of three convolutions, which builds in an instant."""
    import transfer
    from transfer.support._runtime import keras

    def build(input_shape, weights):
        stack = [keras.Input(input_shape)]
        for filters in (8, 16, 16):
            convolution = keras.layers.Conv2D(filters, 3, strides=2, padding="same")
            stack += [convolution, keras.layers.BatchNormalization(), keras.layers.ReLU()]
        return keras.Sequential(stack)

    transfer.register_backbone("tiny", transfer.Backbone(build, (127,) * 3, (64,) * 3, min_size=8))
    return "tiny"


@pytest.fixture(scope="session")
def tiny_recipe(tiny_backbone):
    return {"backbone": tiny_backbone, "weights": None, "size": 32, "pool": "all"}
