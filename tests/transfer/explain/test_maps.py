import numpy as np
import pytest

from transfer import EmptyMapWarning, grad_cam, importance_maps
from transfer._utils._runtime import keras
from transfer.explain import enlarge
from transfer.explain._methods import METHODS

layers = keras.layers
IMAGES = np.random.default_rng(0).uniform(0, 1, (3, 16, 16, 3)).astype("float32")
CLASSES = [0, 1, 1]


def body():
    return [
        layers.Conv2D(6, 3, strides=2, activation="relu"),
        layers.Conv2D(12, 3, activation="tanh", name="last"),
    ]


def chain(steps):
    x = image = keras.Input((16, 16, 3))
    for step in steps:
        x = step(x)
    return keras.Model(image, x)


@pytest.fixture(scope="module")
def flat():
    keras.utils.set_random_seed(0)
    return chain(
        [*body(), layers.GlobalAveragePooling2D(), layers.Dense(2, bias_initializer="ones")]
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "build",
    [
        lambda pool: keras.Sequential(
            [keras.Input((16, 16, 3)), *body(), pool, layers.Dense(2, "softmax")]
        ),
        lambda pool: chain([chain(body()), pool, layers.Dense(2), layers.Softmax()]),
        lambda pool: chain(
            [
                lambda x: x * 1.0,
                keras.Sequential(body()),
                keras.Sequential([pool, layers.Dense(2, "softmax")]),
            ]
        ),
        lambda pool: keras.Sequential(
            [
                keras.Input((16, 16, 3)),
                chain(body()),
                pool,
                layers.Dense(2),
                layers.Activation("softmax"),
            ]
        ),
    ],
)
def test_nested_and_sequential_models_agree_with_tf_keras_vis(flat, build):
    from tf_keras_vis.gradcam import Gradcam
    from tf_keras_vis.utils.scores import CategoricalScore

    model = build(layers.GlobalAveragePooling2D())
    grad_cam(model, IMAGES)  # so that the new weights must reach a copy that already exists
    model.set_weights(flat.get_weights())
    cells = Gradcam(flat)(
        CategoricalScore(CLASSES), IMAGES, "last", expand_cam=False, normalize_cam=False
    )
    theirs = enlarge(cells, flat.get_layer("last").output, IMAGES.shape[1:3])
    assert np.max(theirs) > 0
    np.testing.assert_allclose(
        importance_maps(model, IMAGES, CLASSES, layer="last"), theirs, atol=1e-6
    )
    np.testing.assert_allclose(np.sum(model(IMAGES), axis=1), 1, rtol=1e-5)


def test_a_single_sigmoid_has_two_classes():
    model = chain(
        [
            layers.Conv2D(1, 1, use_bias=False),
            layers.GlobalAveragePooling2D(),
            layers.Dense(1, "sigmoid"),
        ]
    )
    model.set_weights([np.array([1.0, 0, 0]).reshape(1, 1, 3, 1), np.ones((1, 1)), np.zeros(1)])
    red = IMAGES[..., 0]
    np.testing.assert_allclose(
        grad_cam(model, IMAGES, 1), red / red.max(axis=(1, 2), keepdims=True), atol=1e-6
    )
    with pytest.warns(EmptyMapWarning, match="3 of 3"):
        assert not grad_cam(model, IMAGES, 0).any()


def test_exact_map_and_bias_sum_to_the_logit(flat):
    maps = importance_maps(flat, IMAGES, CLASSES, method="exact")
    np.testing.assert_allclose(
        maps.sum(axis=(1, 2)) + 1, flat(IMAGES).numpy()[range(3), CLASSES], atol=1e-5
    )


def test_exact_map_refuses_a_nonlinear_head():
    model = chain(
        [
            *body(),
            layers.GlobalAveragePooling2D(),
            layers.Dense(4, "relu", name="hidden"),
            layers.Dense(2),
        ]
    )
    with pytest.raises(ValueError, match="pass through hidden"):
        importance_maps(model, IMAGES, method="exact")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_bright_patch(method, capsys):
    model = chain(
        [layers.Conv2D(1, 1, activation="relu"), layers.GlobalAveragePooling2D(), layers.Dense(2)]
    )
    # The logit is large enough to overflow an exponential.
    model.set_weights([np.ones((1, 1, 3, 1)), -np.ones(1), np.array([[-1e4, 1e4]]), np.zeros(2)])
    image = np.zeros((1, 16, 16, 3))
    image[0, 2:6, 9:13] = 1
    row, column = np.unravel_index(
        importance_maps(model, image, 1, method=method).argmax(), (16, 16)
    )
    assert 2 <= row < 6 and 9 <= column < 13
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": 2}, "from 0 to 1"),
        ({"classes": [0]}, "each of the 3"),
        ({"layer": "lost"}, "Did you mean 'last'"),
        ({"method": "lime"}, "gradcam"),
    ],
)
def test_bad_arguments(flat, options, message):
    with pytest.raises(ValueError, match=message):
        importance_maps(flat, IMAGES, **options)


def test_under_a_head_that_averages_whole_layercam_is_grad_cam_plus_plus(flat):
    first, second = (
        importance_maps(flat, IMAGES, CLASSES, method=name) for name in ("layercam", "gradcam++")
    )
    for one, other in zip(first, second, strict=True):
        assert np.corrcoef(one.ravel(), other.ravel())[0, 1] > 0.999
