"""Merging BatchNorm into convolutions changes neither outputs nor gradients."""

import numpy as np
import pytest

from transfer._utils import keras, run_folded, tf
from transfer._utils._folding import _foldable

layers = keras.layers
IMAGES = np.random.default_rng(0).normal(size=(3, 12, 12, 3)).astype(np.float32)


def network(norm_trains):
    def norm(**options):
        return layers.BatchNormalization(trainable=norm_trains, **options)

    x = image = keras.Input((12, 12, 3))
    for convolution in (
        layers.Conv2D(4, 3, strides=2, padding="same"),
        layers.Conv2D(6, 1, use_bias=False),
        layers.DepthwiseConv2D(3, depth_multiplier=2, padding="same", dilation_rate=2),
        layers.SeparableConv2D(4, 3),
    ):
        x = layers.Activation("tanh")(norm()(convolution(x)))
    x = norm(scale=False, center=False)(layers.Conv2D(4, 1, strides=2)(x))
    x = norm()(layers.Conv2D(4, 1, activation="tanh")(x))  # cannot be merged
    read_twice = layers.Conv2D(4, 1)(x)  # nor can this
    model = keras.Model(image, norm()(read_twice) + read_twice)
    rng = np.random.default_rng(1)
    model.set_weights(
        [
            rng.uniform(0.5, 2, one.shape)
            if "variance" in one.name
            else rng.normal(0, 0.5, one.shape)
            for one in model.weights
        ]
    )
    return model


@pytest.mark.parametrize(
    ("norm_trains", "training", "n_merged"), [(False, True, 5), (True, False, 5), (True, True, 0)]
)
def test_outputs_and_gradients_are_those_of_keras(norm_trains, training, n_merged):
    model = network(norm_trains)
    assert len(_foldable(model, training)) == n_merged
    assert_same_as_keras(model, training)


def test_a_kernel_that_is_wider_than_its_map():
    image = keras.Input((12, 12, 3))
    x = layers.DepthwiseConv2D(5, padding="same")(layers.AveragePooling2D((6, 4))(image))
    assert_same_as_keras(keras.Model(image, layers.BatchNormalization()(x)), training=True)


def assert_same_as_keras(model, training):
    start, found = model.get_weights(), []
    for run in (
        lambda: model(IMAGES, training=training),
        lambda: run_folded(model, IMAGES, training),
    ):
        model.set_weights(start)
        with tf.GradientTape() as tape:
            output = run()
            loss = tf.reduce_sum(tf.sin(output))
        found.append([output, *tape.gradient(loss, model.trainable_weights), *model.get_weights()])
    for expected, folded in zip(*found, strict=True):
        np.testing.assert_allclose(folded, expected, rtol=1e-3, atol=1e-4)
