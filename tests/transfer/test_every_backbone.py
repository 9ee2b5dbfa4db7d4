"""One suite over the table of backbones. Each loads a weights file that the test saves itself."""

import subprocess
import sys

import numpy as np
import pytest

import transfer
from transfer._backbones import BACKBONES
from transfer._freezing import block_of_each
from transfer._keras_file import model_to_bytes
from transfer._network import _scale
from transfer._runtime import keras

NAMES = list(BACKBONES)
KERAS_MODULES = {
    "xception": "xception",
    "resnet50": "resnet",
    "resnet50v2": "resnet_v2",
    "densenet121": "densenet",
    "vgg16": "vgg16",
    "vgg19": "vgg19",
    **{name: "efficientnet_v2" for name in NAMES if name.startswith("efficientnetv2")},
}

IN_A_FRESH_PROCESS = """
import sys, pathlib, numpy as np, transfer
from transfer._keras_file import model_from_bytes
folder = pathlib.Path(sys.argv[1])
model, images = model_from_bytes((folder / "model").read_bytes()), np.load(folder / "images.npy")
from tf_keras_vis.gradcam import Gradcam
from tf_keras_vis.utils.scores import CategoricalScore
layer = [layer for layer in model.layers if len(layer.output.shape) == 4][-1]
classes = [0, 1, 0, 1]
theirs = Gradcam(model)(CategoricalScore(classes), images.astype("float32"), layer, False, normalize_cam=False)
ours = transfer.importance_maps(model, images, classes)
np.savez(folder / "out.npz", logits=model(images), ours=ours, theirs=theirs)
"""


@pytest.mark.parametrize("name", NAMES)
def test_input_scaling_equals_keras(name):
    pixels = np.random.default_rng(0).uniform(0, 255, (2, 4, 4, 3)).astype("float32")
    if name == "efficientnet-lite0":
        expected = (pixels - 127) / 128
    else:
        expected = getattr(keras.applications, KERAS_MODULES[name]).preprocess_input(pixels.copy())
    np.testing.assert_allclose(_scale(pixels, BACKBONES[name]), expected, atol=1e-4)


def lively_network(backbone, size):
    """Random weights under which the signal neither dies nor explodes on its way up."""
    keras.utils.set_random_seed(0)
    network = backbone.build(input_shape=(size, size, 3), weights=None)
    for layer in network.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
    pixels = np.random.default_rng(1).uniform(0, 255, (8, size, size, 3)).astype("float32")
    network(_scale(pixels, backbone), training=True)
    return network


@pytest.mark.parametrize("name", NAMES)
def test_freezes_trains_reloads_and_explains(name, tmp_path):
    backbone = BACKBONES[name]
    size = max(backbone.min_size, 64)
    original = lively_network(backbone, size)
    original.save_weights(tmp_path / "start.weights.h5")
    blocks = block_of_each(original.layers[1:], backbone.blocks)
    # Late enough to keep the backward pass short, yet with frozen layers on both sides.
    middle = list(dict.fromkeys(blocks))[-2]
    images = np.random.default_rng(2).integers(0, 256, (4, size, size, 3), dtype=np.uint8)
    classifier = transfer.TransferClassifier(
        name,
        tmp_path / "start.weights.h5",
        middle,
        epochs=1,
        validation=0,
        train_batch_norm=True,
        learning_rate=1e-5,
    ).fit(images, [0, 1, 1, 0])

    before = [
        (block, layer)
        for block, layer in zip(blocks, original.layers[1:], strict=True)
        if layer.weights
    ]
    after = [
        layer
        for layer in classifier.model_.layers[:-1]
        if layer.weights and layer.name != "input_bgr"
    ]
    for (block, old), new in zip(before, after, strict=True):
        same = [
            np.array_equal(a, b) for a, b in zip(old.get_weights(), new.get_weights(), strict=True)
        ]
        assert (
            (not same[0] and (len(same) < 4 or not any(same[2:]))) if block == middle else all(same)
        ), new.name

    (tmp_path / "model").write_bytes(model_to_bytes(classifier.model_))
    np.save(tmp_path / "images.npy", images)
    subprocess.run([sys.executable, "-W", "ignore", "-c", IN_A_FRESH_PROCESS, tmp_path], check=True)
    fresh = np.load(tmp_path / "out.npz")
    np.testing.assert_allclose(
        fresh["logits"], classifier.predict_logits(images), rtol=0.01, atol=2e-3
    )
    assert np.corrcoef(fresh["ours"].ravel(), fresh["theirs"].ravel())[0, 1] > 0.999
