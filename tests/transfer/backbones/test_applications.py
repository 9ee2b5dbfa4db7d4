"""The networks of keras.applications by their names, and models of the user's own."""

import sys

import numpy as np
import pytest

from transfer import TransferClassifier
from transfer._utils import keras, model_from_bytes, model_to_bytes
from transfer.backbones import BACKBONES, backbone_name

SLOW = ("InceptionV3", "ConvNeXtTiny", "MobileNetV3Small", "EfficientNetB0", "ResNet101")


@pytest.mark.parametrize(
    "name", ["MobileNet", *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
def test_features_are_those_of_keras_after_its_own_preprocessing(name, tmp_path):
    construct, size = getattr(keras.applications, name), 139 if name == "InceptionV3" else 80
    theirs = construct(include_top=False, weights=None, input_shape=(size, size, 3))
    images = np.random.default_rng(0).integers(0, 256, (4, size, size, 3), dtype=np.uint8)
    scaled = sys.modules[construct.__module__].preprocess_input(images.astype("float32"))
    for layer in theirs.layers:  # or the signal would die out in a network with random weights
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
    theirs(scaled, training=True)
    theirs.save_weights(path := tmp_path / "own.weights.h5")
    expected = np.mean(theirs(scaled), axis=(1, 2))

    ours = TransferClassifier(name.lower(), weights=path).fit(images, [0, 1, 0, 1])
    assert expected.std(axis=0).mean() > 1e-3
    np.testing.assert_allclose(ours.features(images)[:, 0], expected, atol=0.02 * expected.std())
    reopened = model_from_bytes(model_to_bytes(ours.model_))
    np.testing.assert_allclose(reopened(images), ours.predict_logits(images), atol=0.05)


def test_names_are_matched_in_any_spelling():
    assert backbone_name("EfficientNetV2B0") == "efficientnetv2-b0"
    assert backbone_name("mobile_net") == "mobile_net"
    assert backbone_name("MOBILENET") == "MobileNet"
    assert (BACKBONES["MobileNet"].size, BACKBONES["MobileNet"].min_size) == (224, 32)


def test_a_model_is_known_by_all_that_it_computes():
    def name(scale=1.0, joins=0):
        keras.utils.set_random_seed(0)
        image = keras.Input((8, 8, 3))
        first = keras.layers.Rescaling(scale)(image)
        second = keras.layers.Conv2D(3, 1)(first)
        joined = keras.layers.Add()([second, (image, first)[joins]])
        return backbone_name(keras.Model(image, joined, name="mine"))

    assert name() == name() and len({name(), name(scale=1 / 255), name(joins=1)}) == 3
