"""A sure model's softmax or sigmoid would leave no gradient, however it is written."""

import sys

import numpy as np
import pytest

import transfer
from transfer._utils import keras, tf
from transfer.explain import PartialMapWarning

layers, ops = keras.layers, keras.ops
IMAGE = np.zeros((1, 16, 16, 3), "float32")
IMAGE[0, 2:6, 2:6, 0], IMAGE[0, 10:14, 10:14, 1] = 1, 0.5


def model_with(end, n_units, activation=None):
    image = keras.Input((16, 16, 3))
    features = layers.GlobalAveragePooling2D()(
        layers.Conv2D(2, 1, activation=tf.nn.relu, use_bias=False)(image)
    )
    model = keras.Model(image, end(layers.Dense(n_units, activation, use_bias=False)(features)))
    model.set_weights([np.eye(3, 2)[None, None], 3000 * np.eye(2, n_units)])
    return model


@pytest.mark.parametrize(
    ("n_units", "activation", "end"),
    [
        (2, None, layers.Activation(ops.softmax)),
        (2, None, layers.Lambda(lambda x: ops.softmax(x / 2))),
        (2, None, ops.softmax),
        (2, None, lambda x: ops.exp(x) / ops.sum(ops.exp(x), axis=1, keepdims=True)),
        (2, tf.nn.softmax, layers.Dropout(0.5)),
        (2, "softmax", ops.log),
        (1, tf.math.sigmoid, layers.Flatten()),
        (1, lambda x: 1 / (1 + ops.exp(-x)), layers.Identity()),
        (1, None, layers.Lambda(tf.sigmoid, output_shape=(1,))),
        (1, None, lambda x: 1 / (1 + ops.exp(-x))),
    ],
)
def test_the_map_is_that_of_the_logits(n_units, activation, end):
    model, plain = model_with(end, n_units, activation), model_with(lambda x: x, n_units)
    expected = transfer.grad_cam(plain, IMAGE)
    assert expected[0, 3, 3] == 1
    np.testing.assert_allclose(transfer.grad_cam(model, IMAGE), expected, atol=1e-5)


def test_a_layer_that_the_head_bypasses_says_how_much_it_feeds():
    image = keras.Input((16, 16, 3))
    low = layers.Conv2D(6, 1)(image)
    pooled = [
        layers.GlobalAveragePooling2D()(one) for one in (low, layers.Conv2D(2, 1, name="top")(low))
    ]
    model = keras.Model(image, layers.Dense(2)(layers.Concatenate()(pooled)))
    with pytest.warns(PartialMapWarning, match=r"top .* 2 of the 8 features .*25%"):
        transfer.importance_maps(model, IMAGE)


def test_tf_keras_vis_runs_without_scipys_old_module(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("tf_keras_vis")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "scipy.ndimage.interpolation", None)
    assert (
        transfer.importance_maps(model_with(lambda x: x, 2), IMAGE, method="layercam")[0, 3, 3] > 0
    )
