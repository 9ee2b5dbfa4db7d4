"""Changing one entry changes that entry alone, and the caption names the network as built."""

import warnings

import numpy as np
import pytest

from eeg2img import Recipe, list_recipes
from transfer import TransferClassifier, list_backbones
from transfer.backbones import BACKBONES, blocks_of, outline
from transfer.backbones._outline import measure_blocks

IMAGE_RECIPES = [name for name in list_recipes() if Recipe.load(name).model == "image"]
BUILT_IN = [name for name in list_backbones() if name != "tiny"]


@pytest.mark.parametrize("name", IMAGE_RECIPES)
def test_a_backbone_brings_only_its_block_names_and_smallest_size(name):
    before = Recipe.load(name).settings
    for backbone in BUILT_IN:
        with warnings.catch_warnings(action="error"):
            recipe = Recipe.load(name, backbone=backbone, weights=None)
        recipe.check()
        changed = {key for key in before if before[key] != recipe.settings[key]}
        assert changed <= {"backbone", "weights", "pool", "last_block", "size"}
        native = 299 if backbone == "xception" else 224
        size = native if name == "standard" else max(before["size"], BACKBONES[backbone].min_size)
        assert recipe.settings["size"] == size
        assert f"{recipe.settings['size']} px" in recipe.caption


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backbone", "cut", "upper"),
    [
        ("resnet18", "ResNet-18 (first 4 of 8 blocks", "last 2 blocks"),
        ("xception", "Xception (first 4 of 14 blocks", "last block"),
        ("efficientnetv2-b0", "EfficientNetV2-B0 (first 5 of 21 blocks", "last 2 blocks"),
    ],
)
def test_the_caption_names_the_network_as_built(backbone, cut, upper):
    recipe = Recipe.load("transfer", backbone=backbone, trainable="upper")
    layers = {key: recipe.settings[key] for key in ("pool", "last_block")}
    built = TransferClassifier(backbone, trainable="upper", **layers).summary()
    millions = built["parameters"].sum() / 1e6
    assert recipe.caption == (
        f"transfer: {cut}, {millions:.2f} M parameters) with ImageNet weights, "
        f"{upper} fine-tuned, on scalograms of 72 px"
    )
    assert 0.65 < built["trainable"].sum() / built["parameters"].sum() < 0.9


@pytest.mark.parametrize("backbone", BUILT_IN)
def test_upper_is_the_same_stage_in_every_network(backbone):
    cut = Recipe.load("transfer", backbone=backbone).settings["last_block"]
    stages = {block.name: block.stage for block in blocks_of(backbone)}
    assert {stages[name] for name in outline(backbone, "upper", "all", cut).trained} == {3}
    assert max(stages[name] for name in outline(backbone, "lower", "all", cut).trained) == 2


@pytest.mark.parametrize("backbone", ["resnet18", "resnet-fine", "vgg16"])
def test_the_list_of_blocks_is_true(backbone):
    """The slow test of every backbone checks the others."""
    assert blocks_of(backbone) == measure_blocks(BACKBONES[backbone])


def test_what_is_given_is_never_replaced():
    with pytest.raises(ValueError, match="at least 71 px"):
        Recipe.load("packed", backbone="xception", size=48).check()
    with pytest.warns(UserWarning, match="not cut there"):
        assert (
            Recipe.load("finetune", backbone="xception", trainable="block13").settings["last_block"]
            is None
        )


def test_weights_by_backbone():
    files = {"xception": "a.weights.h5"}
    found = [
        Recipe.load("transfer", backbone=name, weights=files) for name in ("xception", "resnet18")
    ]
    assert [recipe.settings["weights"] for recipe in found] == ["a.weights.h5", "imagenet"]
    with pytest.raises(ValueError, match="Did you mean 'xception'"):
        Recipe.load("transfer", weights={"xcepton": "a.weights.h5"})


@pytest.mark.slow
def test_efficientnetv2_gives_the_features_of_keras_applications(tmp_path):
    """From a file of RANDOM weights. The network scales its input itself, and must do so only once."""
    from transfer._utils import keras

    images = np.random.default_rng(0).integers(0, 256, (4, 72, 72, 3), np.uint8)
    keras.utils.set_random_seed(0)
    whole = keras.applications.EfficientNetV2B0(False, None, input_shape=(72, 72, 3))
    whole.save_weights(tmp_path / "b0.weights.h5")
    theirs = keras.Model(whole.input, whole.get_layer("block3b_add").output)
    expected = np.mean(
        theirs(keras.applications.efficientnet_v2.preprocess_input(images)), axis=(1, 2)
    )
    ours = TransferClassifier("efficientnetv2-b0", tmp_path / "b0.weights.h5", last_block="stage3")
    np.testing.assert_allclose(
        ours.fit(images, [0, 1, 0, 1]).features(images)[:, 0],
        expected,
        atol=1e-4 * abs(expected).max(),
    )
