"""A head that keeps rows and channels: in NumPy, in Keras, in training and in its maps."""

import numpy as np
import pytest

from transfer import TransferClassifier, importance_maps
from transfer._utils import RowStore, _memory, keras
from transfer.head import Head, Pooling
from transfer.training import _ridge, fit_head

Y = np.arange(48) % 2


def stripes(rows=(3, 11), seed=0):
    """Noise with a bright stripe, whose height is the class."""
    images = np.random.default_rng(seed).integers(0, 100, (len(Y), 24, 24, 3)).astype(np.uint8)
    images[np.arange(len(Y)), np.array(rows)[Y] + 4] = 255
    return images


def test_the_margin_is_the_mirror_image_and_is_cut_off_again():
    pooling, image = Pooling(keeps_rows=True, margin=(0, 3)), keras.Input((4, 6, 3))
    wide = pooling.mirror(image)
    model = keras.Model(image, [wide, pooling.pool(wide, "pixels", (4, 6, 3))])
    pixels = np.random.default_rng(0).random((2, 4, 6, 3))
    mirrored, features = model(pixels)
    np.testing.assert_allclose(
        mirrored, np.pad(pixels, ((0, 0), (0, 0), (3, 3), (0, 0)), "symmetric"), 1e-6
    )
    np.testing.assert_allclose(features, pixels.mean(axis=2).reshape(2, -1), 1e-5)


def test_logits_by_hand():
    kernel = np.array([[[[1.0, -1.0]]], [[[10.0, -10.0]]]])  # two channels, one view, one feature
    head = Head(kernel, np.array([[0.0, 2.0], [0.0, 4.0]]))
    assert head.logits(np.array([[[[1.0]], [[2.0]]]])).tolist() == [[10.5, -7.5]]
    with pytest.raises(ValueError, match="each of 2 channels"):
        head.logits(np.ones((1, 3, 1, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("trainable", ["head", "all"])
def test_only_a_head_that_keeps_channels_tells_them_apart(tiny_backbone, trainable):
    def swapped(seed):
        pair = np.stack([stripes((3, 3), seed), stripes((3, 3), seed + 1) // 3], axis=1)
        return np.where(Y[:, None, None, None, None], pair, pair[:, ::-1])[:, :, None]

    options = {"validation": 0, "epochs": 1} if trainable == "all" else {}
    kept, pooled = (
        TransferClassifier(tiny_backbone, None, trainable, keep_channels=keep, **options)
        .fit(swapped(0), Y)
        .score(swapped(2), Y)
        for keep in (True, False)
    )
    assert kept > 0.9 and pooled < 0.75


def test_keras_numpy_and_the_exact_map_agree(tiny_backbone):
    images = np.stack([stripes(), stripes(seed=1)], axis=1)[:, :, None]
    options = {"keep_rows": True, "keep_channels": True, "margin": (2, 4), "pool": "all"}
    classifier = TransferClassifier(tiny_backbone, None, **options).fit(images, Y)
    model, head = classifier.model_, Head.of(classifier.model_, "mean")
    by_channel = [model(images[:, channel, 0])[channel].numpy() for channel in (0, 1)]
    np.testing.assert_allclose(
        classifier.predict_logits(images), np.mean(by_channel, axis=0), atol=1e-3
    )
    maps = importance_maps(model, images[:, 1, 0], 0, method="exact", output=1)
    np.testing.assert_allclose(
        maps.sum(axis=(1, 2)) + head.bias[1, 0], by_channel[1][:, 0], atol=2e-3
    )


@pytest.mark.parametrize("trainable", ["head", "all"])
def test_a_view_that_does_not_keep_its_rows_has_one_weight_a_filter(tiny_backbone, trainable):
    images = np.stack([stripes(), stripes(seed=1)], axis=1)
    options = {"validation": 0, "epochs": 1} if trainable == "all" else {}
    classifier = TransferClassifier(
        tiny_backbone, None, trainable, keep_rows=[True, False], **options
    )
    kept, averaged = (
        classifier.fit(images, Y).network_.head().kernel[..., 0].reshape(2, 3, 16)
    )  # bands, filters
    assert (
        np.ptp(averaged, axis=0).max() < 1e-4 * np.abs(averaged).max() < np.ptp(kept, axis=0).max()
    )


def test_a_table_on_disk_and_in_blocks_gives_the_same_head(monkeypatch):
    X = np.random.default_rng(0).normal(size=(48, 100)) + Y[:, None]

    def solved():
        table = RowStore(X.shape)
        table[0:48] = X
        return fit_head(table, Y, np.ones(48), np.arange(48), 0.1).kernel

    whole = solved()
    monkeypatch.setattr(_memory, "SPILL_BYTES", 0)
    monkeypatch.setattr(_ridge, "_VALUES_PER_BLOCK", 48 * 30)
    np.testing.assert_allclose(solved(), whole, atol=1e-5)


def test_the_penalty_is_small_where_features_must_cancel_and_large_where_they_add_up():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    noise = rng.normal(size=(200, 1))
    cancelling = np.hstack([5 * noise + y[:, None], 5 * noise]) + 0.1 * rng.normal(size=(200, 2))
    adding = rng.normal(size=(200, 200)) + 0.15 * y[:, None]
    picked = []
    for X in (cancelling, adding):
        table = RowStore(X.shape)
        table[0:200] = X
        picked.append(fit_head(table, y, np.ones(200), np.arange(200), "auto").penalty)
    assert picked[0] == 0.05 and picked[1] >= 2
