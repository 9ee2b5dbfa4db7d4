"""Keras's callbacks and global settings do here what they do in any ``fit``."""

import numpy as np
import pytest

import transfer
from transfer import TransferClassifier
from transfer._utils import keras, tf

callbacks = keras.callbacks
Y = np.arange(32) % 2
IMAGES = np.random.default_rng(0).integers(0, 150, (32, 16, 16, 3), np.uint8)
IMAGES[Y == 1, 4:8] += 100


@pytest.fixture
def fit(tiny_backbone):
    def fit(*given, **settings):
        settings = {"epochs": 3, "validation": 0.25, "start": "random", **settings}
        classifier = TransferClassifier(tiny_backbone, None, "all", **settings)
        return classifier.fit(IMAGES, Y, callbacks=given)

    return fit


class Watch(callbacks.Callback):
    """Notes the rate of each epoch, and how far the kernels moved; with a ``rate``, it sets that."""

    def __init__(self, rate=None):
        super().__init__()
        self.rate, self.rates = rate, []

    def kernels(self):
        return np.concatenate([np.ravel(one) for one in self.model.weights if len(one.shape) > 1])

    def on_train_begin(self, logs=None):
        self.start = self.kernels()

    def on_epoch_begin(self, epoch, logs=None):
        if self.rate is not None:
            self.model.optimizer.learning_rate = self.rate
        self.rates.append(float(self.model.optimizer.learning_rate))

    def on_train_end(self, logs=None):
        self.change = self.kernels() - self.start


def test_a_rate_that_a_callback_sets_takes_effect_or_is_refused(fit):
    fit(still := Watch(0.0))
    fit(moving := Watch())
    assert not still.change.any() and moving.change.any()
    with pytest.raises(ValueError, match="warmup=None"):
        fit(Watch(0.0), warmup=0.1)


def test_keras_schedulers_replace_the_recipes_schedule(fit):
    fit(callbacks.LearningRateScheduler(lambda epoch: 1e-3 / 2**epoch), one := Watch(), warmup=0.1)
    assert one.rates == pytest.approx([1e-3, 5e-4, 2.5e-4])
    fit(callbacks.ReduceLROnPlateau(patience=1, min_delta=9), other := Watch(), warmup=0.1)
    assert other.rates == pytest.approx([1e-4, 1e-4, 1e-5])


@pytest.mark.parametrize("monitor", ["val_accuracy", "val_brier"])
def test_the_best_epoch_is_saved_as_a_plain_model(fit, monitor, tmp_path):
    best = callbacks.ModelCheckpoint(tmp_path / "best.keras", monitor, save_best_only=True)
    scores = [epoch[monitor] for epoch in fit(best, learning_rate=0.01).history_]
    assert best.best == pytest.approx((max if "accuracy" in monitor else min)(scores))
    assert keras.models.load_model(tmp_path / "best.keras")(IMAGES).shape == (32, 2)


def test_a_training_that_was_cut_off_goes_on_where_it_stopped(fit, tmp_path):
    def cut_off(epoch, logs):
        if epoch == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backup = callbacks.BackupAndRestore(str(tmp_path / "backup"))
        fit(backup, callbacks.LambdaCallback(on_epoch_begin=cut_off))
    resumed = fit(callbacks.BackupAndRestore(str(tmp_path / "backup")))
    assert [epoch["epoch"] for epoch in resumed.history_] == [3]


def test_half_precision_scales_its_loss_saves_and_does_not_stick(fit):
    # Gradients this faint would underflow in half precision.
    options = {"epochs": 1, "validation": 0, "train_batch_norm": False, "focal_gamma": 12.0}
    keras.mixed_precision.set_global_policy("mixed_float16")
    try:
        half = fit(in_half := Watch(), **options)
    finally:
        keras.mixed_precision.set_global_policy("float32")
    full = fit(in_full := Watch(), **options)
    assert np.corrcoef(in_half.change, in_full.change)[0, 1] > 0.95
    assert isinstance(in_half.model.optimizer, keras.optimizers.LossScaleOptimizer)
    assert "float16" in {layer.compute_dtype for layer in half.model_.layers}
    assert {layer.compute_dtype for layer in full.model_.layers} == {"float32"}
    np.testing.assert_allclose(half.predict_proba(IMAGES), full.predict_proba(IMAGES), atol=0.01)


def test_channels_first_is_refused(fit):
    keras.config.set_image_data_format("channels_first")
    try:
        with pytest.raises(RuntimeError, match="channels_last"):
            fit()
    finally:
        keras.config.set_image_data_format("channels_last")


def test_tensors_are_images_but_scaled_pixels_are_not(fit):
    classifier = fit(epochs=1)
    expected = classifier.predict_proba(IMAGES)
    np.testing.assert_array_equal(classifier.predict_proba(tf.constant(IMAGES)), expected)
    with pytest.raises(ValueError, match="0 to 255"):
        classifier.predict(1.2 * IMAGES / IMAGES.max())


def test_weights_that_are_not_numbers_give_no_map(fit):
    model = fit(epochs=1).model_
    model.set_weights([np.nan * weight for weight in model.get_weights()])
    with pytest.raises(ValueError, match="NaN"):
        transfer.grad_cam(model, IMAGES[:2], 1)


@pytest.mark.parametrize(
    "first",
    [keras.layers.CenterCrop(32, 32), keras.layers.Resizing(32, 32)],
    ids=["crop", "resize"],
)
def test_a_map_lies_on_its_cause_behind_a_preprocessing_layer(first):
    images = np.zeros((2, 64, 64, 3), np.float32)
    images[:, 17:20, 44:47] = 255
    stack = [
        keras.layers.Conv2D(2, 3, padding="same", kernel_initializer="ones"),
        keras.layers.GlobalAveragePooling2D(),
        keras.layers.Dense(2, kernel_initializer="ones"),
    ]
    heat = transfer.grad_cam(keras.Sequential([keras.Input((64, 64, 3)), first, *stack]), images, 1)
    assert np.unravel_index(heat[0].argmax(), (64, 64)) == pytest.approx((18, 45), abs=2)


def test_the_history_names_the_epoch_that_a_callback_of_ones_own_restored(fit):
    class BackToTheSecond(callbacks.Callback):
        def on_epoch_end(self, epoch, logs=None):
            if epoch == 1:
                self.best_weights = self.model.get_weights()

        def on_train_end(self, logs=None):
            self.model.set_weights(self.best_weights)

    assert [epoch["kept"] for epoch in fit(BackToTheSecond()).history_] == [0, 1, 0]


@pytest.mark.parametrize("keep_channels", [False, True])
def test_a_step_takes_no_more_channels_than_fit(tiny_backbone, monkeypatch, keep_channels):
    monkeypatch.setattr(transfer.training._top, "_VALUES_PER_STEP", 90_000)
    taken, draw = set(), transfer.training.Batches._draw

    def spy(self, rows, weights, varier=None):
        batch = draw(self, rows, weights, varier)
        taken.add((bool(varier), batch[0][0].shape[1]))
        return batch

    monkeypatch.setattr(transfer.training.Batches, "_draw", spy)
    images = IMAGES[:, None, None].repeat(6, axis=1)
    if keep_channels:  # odd channels show the other class, which shared weights could not learn
        images[:, 1::2] = images[::-1, 1::2]
    settings = {"epochs": 12, "batch_size": 8, "learning_rate": 1e-2, "start": "random"}
    classifier = TransferClassifier(
        tiny_backbone, None, "all", keep_channels=keep_channels, **settings
    )
    classifier.fit(images, Y)
    assert taken == {(True, 2), (False, 6)} and classifier.channels_per_step_ == 2
    by_channel = classifier.contributions(images).sum(axis=2).argmax(axis=-1)
    assert (by_channel == Y[:, None]).mean() > 0.9
