"""One suite over the table of backbones. Each loads a weights file that the test saves itself."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import transfer
from transfer._utils._keras_file import model_to_bytes
from transfer._utils._runtime import keras
from transfer.backbones import blocks_of
from transfer.backbones._freezing import block_of_each
from transfer.backbones._network import _scale
from transfer.backbones._table import BACKBONES, list_backbones

NAMES = list_backbones()
ONE_OF_EACH_FAMILY = (
    "resnet18",
    "efficientnetv2-b0",
    "xception",
    "densenet121",
    "vgg16",
)
KERAS_MODULES = {
    "xception": "xception",
    "resnet50": "resnet",
    "resnet50v2": "resnet_v2",
    "densenet121": "densenet",
    "vgg16": "vgg16",
    "vgg19": "vgg19",
    **{name: "efficientnet_v2" for name in NAMES if name.startswith("efficientnetv2")},
}

RELOAD_EACH_FOLDER_NAMED = """
import gc; gc.set_threshold(200_000)
import pathlib, sys, numpy as np, transfer
from transfer._utils._keras_file import model_from_bytes
from transfer.explain._geometry import enlarge
from transfer._utils import keras
from tf_keras_vis.gradcam import Gradcam
from tf_keras_vis.utils.scores import CategoricalScore
for line in sys.stdin:
    folder, classes = pathlib.Path(line.strip()), [0, 1, 0, 1]
    model = model_from_bytes((folder / "model").read_bytes())
    images = np.load(folder / "images.npy").astype("float32")
    layer = [layer for layer in model.layers if len(layer.output.shape) == 4][-1]
    score = CategoricalScore(classes)
    cells = Gradcam(model)(score, images, layer, False, expand_cam=False, normalize_cam=False)
    theirs = enlarge(cells, layer.output, images.shape[1:3])
    ours = transfer.importance_maps(model, images, classes)
    np.savez(folder / "out.npz", logits=model(images), ours=ours, theirs=theirs)
    print("done", flush=True)
"""


@pytest.fixture(scope="module")
def other_process():
    """A process that has built no network of its own, shared because TensorFlow starts slowly."""
    command = [sys.executable, "-W", "ignore", "-c", RELOAD_EACH_FOLDER_NAMED]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        yield process


@pytest.mark.parametrize("name", NAMES)
def test_input_scaling_equals_keras(name):
    pixels = np.random.default_rng(0).uniform(0, 255, (2, 4, 4, 3)).astype("float32")
    if name not in KERAS_MODULES:  # timm's ResNets are scaled as Keras scales its DenseNet
        expected = keras.applications.densenet.preprocess_input(pixels.copy())
    else:
        expected = getattr(keras.applications, KERAS_MODULES[name]).preprocess_input(pixels.copy())
    np.testing.assert_allclose(_scale(pixels, BACKBONES[name]), expected, atol=1e-4)


def lively_network(backbone, images):
    """Random weights under which these images neither die nor explode on their way up."""
    keras.utils.set_random_seed(0)
    network = backbone.build(input_shape=images.shape[1:], weights=None)
    for layer in network.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
            if "project" in layer.name:  # or rounding errors grow block by block
                layer.gamma.assign(0.05 * layer.gamma)
        elif isinstance(layer, keras.layers.Dropout):
            layer.rate = 0.0
    network(_scale(images.astype("float32"), backbone), training=True)
    return network


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", NAMES if os.environ.get("EEG2IMG_EVERY_BACKBONE") else ONE_OF_EACH_FAMILY
)
def test_freezes_trains_reloads_and_explains(name, tmp_path, other_process):
    backbone = BACKBONES[name]
    size = max(backbone.min_size, 64)
    images = np.random.default_rng(2).integers(0, 256, (4, size, size, 3), dtype=np.uint8)
    original = lively_network(backbone, images)
    original.save_weights(tmp_path / "start.weights.h5")
    blocks = block_of_each(original.layers[1:], backbone.blocks)
    listed = [(block.name, block.n_layers, block.parameters) for block in blocks_of(name)]
    sizes = pd.DataFrame(
        {"block": blocks, "size": [own.count_params() for own in original.layers[1:]]}
    )
    assert listed == list(
        sizes.groupby("block", sort=False)["size"].agg(["count", "sum"]).itertuples()
    )
    # Late enough to keep the backward pass short, yet with frozen layers on both sides.
    middle = list(dict.fromkeys(blocks))[-2]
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
    print(tmp_path, file=other_process.stdin, flush=True)
    assert other_process.stdout.readline() == "done\n"
    fresh = np.load(tmp_path / "out.npz")
    np.testing.assert_allclose(fresh["logits"], classifier.model_(images), atol=1e-5)
    assert np.corrcoef(fresh["ours"].ravel(), fresh["theirs"].ravel())[0, 1] > 0.999
