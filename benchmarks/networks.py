"""Explaining, training and predicting against plain Keras and tf-keras-vis, on ResNet-18 at 96 px."""

import warnings
from collections.abc import Iterator

import numpy as np

import eeg2img
from benchmarks._race import Row, best_time, correlation
from eeg2img import Windows
from eeg2img.encoders import Scalogram
from transfer import TransferClassifier, grad_cam
from transfer._utils import keras, tf
from transfer.explain._geometry import enlarge

_TOP_BLOCKS, _LAST_MAP = "layer4", "layer4_1_out"


def run(windows: Windows) -> Iterator[Row]:
    images = Scalogram(windows.sfreq, 96).fit_transform(windows.X[:, 0])
    assert windows.y is not None
    classifier = TransferClassifier().fit(images[::4], windows.y[::4])
    yield from _grad_cam(classifier, images[::3][:256])
    # All different, since an image that recurs would not go through the network again.
    shifted = np.concatenate([np.roll(images, step, axis=2) for step in range(7)])
    yield _prediction(classifier, shifted[:5000])
    yield _training(images, windows.y)
    yield _step(windows)


def _grad_cam(classifier: TransferClassifier, images: np.ndarray) -> Iterator[Row]:
    model, pixels = classifier.model_, images.astype(np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tf_keras_vis.gradcam import Gradcam
        from tf_keras_vis.utils.scores import CategoricalScore

        def peer() -> np.ndarray:
            # In batches of 32, as ours.
            parts = np.split(pixels, len(pixels) // 32)
            return np.concatenate(
                [
                    Gradcam(model)(
                        CategoricalScore(1),
                        part,
                        _LAST_MAP,
                        False,
                        expand_cam=False,
                        normalize_cam=False,
                    )
                    for part in parts
                ]
            )

        ours, maps = best_time(lambda: grad_cam(model, images, 1))
        theirs, expected = best_time(peer, 2)
    expected = enlarge(expected, model.get_layer(_LAST_MAP).output, images.shape[1:3])
    compiled = tf.function(model)
    forward, _ = best_time(
        lambda: [compiled(part).numpy() for part in np.split(pixels, len(pixels) // 32)]
    )
    agreement = correlation(
        maps, expected / np.maximum(expected.max(axis=(1, 2), keepdims=True), 1e-30)
    )
    yield Row("Grad-CAM of 256 images", "tf-keras-vis", ours, theirs, len(images), 4, agreement)
    yield Row(
        "Grad-CAM of 256 images",
        "the compiled forward pass alone",
        ours,
        forward,
        len(images),
        1 / 1.5,
        agreement,
    )


def _prediction(classifier: TransferClassifier, images: np.ndarray) -> Row:
    """One run each, so both sides build their graph."""
    ours, logits = best_time(lambda: classifier.predict_logits(images), 1)
    theirs, expected = best_time(lambda: classifier.model_.predict(images, verbose=0), 1)
    return Row(
        "prediction of 5,000 images",
        "Keras predict",
        ours,
        theirs,
        len(images),
        0.9,
        correlation(logits, expected),
    )


def _training(images: np.ndarray, y: np.ndarray) -> Row:
    """One run each. Both build their network; ours also fits the head, which the peer is given."""
    options = {"trainable": _TOP_BLOCKS, "epochs": 10, "validation": 0, "class_weight": None}
    ours, tuned = best_time(lambda: TransferClassifier(**options).fit(images, y), 1)
    start = TransferClassifier().fit(images, y).model_

    def peer() -> keras.Model:
        model = keras.models.clone_model(start)
        model.set_weights(start.get_weights())
        for layer in model.layers:
            layer.trainable = bool(tuned.model_.get_layer(layer.name).trainable_weights)
        model.compile(
            keras.optimizers.Adam(1e-4),
            keras.losses.SparseCategoricalCrossentropy(from_logits=True),
        )
        model.fit(images, y, batch_size=32, epochs=10, verbose=0)
        return model

    theirs, model = best_time(peer, 1)
    # The two shuffle differently, so they end close together, not equal.
    agreement = correlation(tuned.predict_logits(images), model.predict(images, verbose=0))
    return Row(
        "10 epochs of the top two blocks, 800 images",
        "Keras fit",
        ours,
        theirs,
        10 * len(images),
        0.9,
        agreement,
        0.95,
    )


def _step(windows: Windows) -> Row:
    """The time that further steps of finetune take, beside bare Keras steps on ready images."""
    steps, times = 80, []
    for count in (5, 5, 5 + steps):  # the first run loads what the others find loaded
        detector = eeg2img.Detector("finetune", epochs=1, steps_per_epoch=count)
        times.append(best_time(lambda bound=detector: bound.fit(windows), 1)[0])
    model, y = detector.network_, windows.y[::50]
    images = detector.images(windows[::50]).astype(np.float32)
    agreement = correlation(model(images), detector.model_.logits(windows.X[::50]))
    model.compile(
        keras.optimizers.AdamW(), keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    )
    model.train_on_batch(images, y)
    theirs, _ = best_time(lambda: [model.train_on_batch(images, y) for _ in range(steps)], 1)
    return Row(
        "a step of finetune, with encoding",
        "a bare Keras step",
        times[2] - times[1],
        theirs,
        steps,
        1 / 1.15,
        agreement,
    )
