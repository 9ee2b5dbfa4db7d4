"""Maps of models as people build them. Class 0 reads a bright patch on the left, class 1 a dark one."""

import numpy as np
import pytest

import transfer
from transfer._utils import keras

L = keras.layers
IMAGE = np.zeros((1, 16, 40, 1), "float32")
IMAGE[0, 2:6, 4:10], IMAGE[0, 10:14, 30:36] = 1, -3
FILTERS = np.array([1.0, -1.0]).reshape(1, 1, 1, 2)


def build(before=(), after=(), activation=None):
    body = [L.Conv2D(2, 1, activation="relu", use_bias=False), L.GlobalAveragePooling2D()]
    model = keras.Sequential(
        [keras.Input((16, 40, 1)), *before, *body, L.Dense(2, activation, use_bias=False), *after]
    )
    model.set_weights([FILTERS, np.eye(2)])
    return model


def is_left(maps):
    assert maps.any()
    return maps[0].sum(axis=0).argmax() < 20


def test_a_lambda_layer_is_followed():
    assert is_left(
        transfer.grad_cam(build([L.Lambda(lambda x: x / 2)], activation="softmax"), IMAGE, 0)
    )


def test_logits_are_found_behind_layers_that_change_no_value():
    model = build(
        after=[L.Softmax(), L.Dropout(0.5), L.Identity(), L.Activation("linear"), L.Flatten()]
    )
    np.testing.assert_allclose(
        *(transfer.importance_maps(own, IMAGE, 0) for own in (model, build())), atol=1e-7
    )


def test_the_model_is_explained_as_it_is_now():
    model = build(activation="softmax")
    assert is_left(transfer.grad_cam(model, IMAGE, 0))
    model.pop()
    model.add(L.Dense(2, "softmax", use_bias=False))
    model.set_weights([FILTERS, np.eye(2)[::-1]])
    assert not is_left(transfer.grad_cam(model, IMAGE, 0))


def test_the_exact_map_adds_up_under_mixed_precision():
    keras.mixed_precision.set_global_policy("mixed_float16")
    try:
        total = transfer.importance_maps(build(), IMAGE, 0, method="exact").sum()
    finally:
        keras.mixed_precision.set_global_policy("float32")
    assert total == pytest.approx(24 / 640, rel=0.02)


@pytest.mark.parametrize(
    "method", ["gradcam", "gradcam++", "layercam", "scorecam", "smoothgrad", "exact"]
)
def test_a_map_does_not_depend_on_its_batch(method):
    model, other = build(), 50 * np.random.default_rng(0).random(IMAGE.shape, "float32")
    alone = transfer.importance_maps(model, IMAGE, 0, method=method)
    together = transfer.importance_maps(model, np.concatenate([other, IMAGE]), 0, method=method)
    np.testing.assert_allclose(together[1:], alone, atol=1e-4 * alone.max())


def test_channels_first_is_refused():
    first = {"data_format": "channels_first"}
    stack = [
        keras.Input((1, 16, 40)),
        L.Conv2D(2, 1, **first),
        L.GlobalAveragePooling2D(**first),
        L.Dense(2),
    ]
    with pytest.raises(ValueError, match=r"channels.first"):
        transfer.grad_cam(keras.Sequential(stack), IMAGE.transpose(0, 3, 1, 2), 0)


def test_classes_that_are_digits_in_text_take_weights(tiny_backbone):
    images = np.random.default_rng(0).integers(0, 256, (8, 16, 16, 3), dtype=np.uint8)
    classifier = transfer.TransferClassifier(tiny_backbone, None, class_weight={"1": 1, "2": 5})
    assert classifier.fit(images, ["1", "2"] * 4).classes_.tolist() == ["1", "2"]


@pytest.mark.parametrize(("padding", "row"), [("valid", 5), ("same", 5), ("torch", 4)])
def test_a_cell_lies_over_the_pixel_that_it_saw(padding, row):
    first = [L.ZeroPadding2D(1)] if padding == "torch" else []
    convolution = L.Conv2D(1, 3, 4, padding.replace("torch", "valid"), use_bias=False)
    model = keras.Sequential(
        [
            keras.Input((16, 16, 1)),
            *first,
            convolution,
            L.GlobalAveragePooling2D(),
            L.Dense(2, use_bias=False),
        ]
    )
    model.set_weights([np.pad([[1.0]], 1).reshape(3, 3, 1, 1), np.array([[1.0, 0]])])
    image = np.zeros((1, 16, 16, 1), "float32")
    image[0, row, row + 4] = 1
    assert transfer.grad_cam(model, image, 0).argmax() == image.argmax()


@pytest.mark.parametrize("named", [False, True])
def test_a_model_with_several_inputs(named):
    """The numbers scale the pooled features, so they decide the map, which is worked out by hand."""
    numbers, image = keras.Input((4,), name="numbers"), keras.Input((8, 8, 3), name="image")
    features, head = keras.layers.Conv2D(4, 1, activation="relu")(image), keras.layers.Dense(2)
    logits = head(
        keras.layers.Multiply()([keras.layers.GlobalAveragePooling2D()(features), numbers])
    )
    model = keras.Model({"numbers": numbers, "image": image} if named else [numbers, image], logits)
    rng = np.random.default_rng(0)
    given = {"numbers": rng.normal(size=(3, 4)), "image": rng.random((3, 8, 8, 3), np.float32)}
    maps = transfer.importance_maps(model, given if named else list(given.values()), 1)
    weights = given["numbers"] * head.get_weights()[0][:, 1] / 64
    by_hand = np.einsum("nhwc,nc->nhw", keras.Model(image, features)(given["image"]), weights)
    np.testing.assert_allclose(maps, np.maximum(by_hand, 0), atol=1e-6)


def test_named_outputs_go_by_their_names_and_the_order_in_which_they_were_written():
    image = keras.Input((16, 16, 3))
    pooled = keras.layers.GlobalAveragePooling2D()(keras.layers.ReLU()(image))
    heads = {name: keras.layers.Dense(1, use_bias=False) for name in ("red", "green")}
    model = keras.Model(image, {name: head(pooled) for name, head in heads.items()})
    images = np.zeros((1, 16, 16, 3), np.float32)
    for colour, head in enumerate(heads.values()):
        head.set_weights([np.eye(3)[:, [colour]]])
        images[0, colour, colour, colour] = 255
    for output, place in (("red", 0), (0, 0), ("green", 1), (1, 1)):
        assert transfer.grad_cam(model, images, 1, output=output)[0, place, place] == 1
