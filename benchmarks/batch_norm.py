"""Whether batch normalisation explains why Luo et al. got 69.37% with the upper layers trained.

In the Keras of their time, a frozen layer still used each batch's statistics in training, and only
in testing ImageNet's. This trains the same network in plain Keras, in that way and in today's.
"""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import train_test_split

import eeg2img
from benchmarks._data import imagenet_weights
from eeg2img.encoders import TQWTImage
from transfer._utils import keras

_N_LOWER, _EPOCHS, _SIZE = 100, 8, 71


def run() -> Iterator[str]:
    windows = eeg2img.load("bonn:D-E").windows(1024)
    training, test = train_test_split(
        np.arange(800), test_size=0.2, stratify=windows.y, random_state=0
    )
    encoder = TQWTImage(windows.sfreq, _SIZE, scaling="min-max").fit(windows.X[training])
    images, y = encoder.transform(windows.X[:, 0]) / np.float32(127.5) - 1, windows.y
    yield f"Bonn D-E, split by window, Xception with ImageNet weights, {_EPOCHS} epochs, seed 0.\n"
    yield "| In training, frozen layers use | Training accuracy | Test: best epoch | Test: last epoch |"
    yield "|---|--:|--:|--:|"
    for name, as_then in (("ImageNet's statistics", False), ("each batch's statistics", True)):
        history = (
            _network(as_then)
            .fit(
                images[training],
                y[training],
                64,
                _EPOCHS,
                verbose=0,
                validation_data=(images[test], y[test]),
            )
            .history
        )
        scores = history["accuracy"][-1], max(history["val_accuracy"]), history["val_accuracy"][-1]
        yield f"| {name} | {' | '.join(f'{100 * score:.2f}' for score in scores)} |"


def _network(as_then: bool) -> keras.Model:
    keras.utils.set_random_seed(0)
    trunk = keras.applications.Xception(
        False, imagenet_weights("xception"), input_shape=(_SIZE, _SIZE, 3), pooling="avg"
    )
    for layer in trunk.layers[:_N_LOWER]:
        if as_then and isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 1.0  # the stored statistics stay ImageNet's
            layer.gamma.trainable = layer.beta.trainable = False
        else:
            layer.trainable = False
    model = keras.Model(trunk.input, keras.layers.Dense(2, "softmax")(trunk.output))
    model.compile(
        keras.optimizers.Adam(1e-4), "sparse_categorical_crossentropy", metrics=["accuracy"]
    )
    return model
