import subprocess
import sys

import numpy as np
import pytest
from scipy.special import softmax

from transfer import TransferClassifier
from transfer._utils._runtime import keras, tf
from transfer.training._loss import smoothing_focal_loss

# A process of its own, because devices can only be divided before TensorFlow first runs.
ON_TWO_DEVICES = """
import numpy as np, eeg2img, transfer
from transfer._utils import tf
from transfer.training._learner import Learner

(cpu,) = tf.config.list_physical_devices("CPU")
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
strategy = tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"])
windows = eeg2img.datasets.planted_bursts(33, 256)[0]  # so that the last batch has one window

def fit(epochs=3):
    options = {"size": 32, "pool": "stem", "trainable": "stem", "batch_size": 16, "validation": 0}
    options["train_batch_norm"] = False  # or each device would take statistics from its own part
    return eeg2img.Detector("finetune", epochs=epochs, learning_rate=1e-3, **options).fit(windows)

alone, devices, step = fit(), set(), Learner.train_step
def spy(self, batch):
    devices.add(tf.identity(batch[1]).device)
    return step(self, batch)
Learner.train_step = spy
with transfer.training_on(strategy):
    mirrored = fit()
    print(len(devices), abs(mirrored.predict_proba(windows) - alone.predict_proba(windows)).max())
    small = eeg2img.Detector("cnn1d", epochs=6, batch_size=8, validation=0).fit(windows)
with transfer.training_on(tf.distribute.MirroredStrategy(strategy.extended.worker_devices)):
    fit(1)  # a notebook's cell that is run again
print(abs(fit(1).predict_proba(windows) - alone.predict_proba(windows)).max())
print(small.history_[-1]["loss"] / small.history_[0]["loss"])
"""


@pytest.mark.slow
def test_two_devices_learn_what_one_does():
    done = subprocess.run([sys.executable, "-c", ON_TWO_DEVICES], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    n_devices, from_one_device, from_less_training, loss_ratio = map(float, done.stdout.split())
    assert n_devices == 2 and from_one_device < 1e-3 and from_less_training > 1e-2
    assert loss_ratio < 0.9


def test_a_strategy_scope_is_refused_with_the_cure():
    with (
        tf.distribute.OneDeviceStrategy("CPU:0").scope(),
        pytest.raises(ValueError, match="training_on"),
    ):
        TransferClassifier().fit(np.zeros((2, 32, 32, 3), np.uint8), [0, 1])


@pytest.mark.parametrize(("gamma", "smoothing"), [(0, 0), (2, 0), (0, 0.1), (2, 0.1), (0.5, 0.3)])
def test_equations_21_and_22_smoothing_focal_loss(gamma, smoothing):
    logits, y = np.array([[2, 0, -1], [0.5, 1, 3]], np.float32), np.array([0, 1])
    p, q = softmax(logits, axis=1), np.full((2, 3), smoothing / 3)
    q[[0, 1], y] += 1 - smoothing
    found = smoothing_focal_loss(y, logits, gamma, smoothing)
    np.testing.assert_allclose(found, -(q * (1 - p) ** gamma * np.log(p)).sum(axis=1), rtol=1e-5)
    peer = keras.losses.categorical_focal_crossentropy(
        np.eye(3)[y], logits, 1, gamma, True, smoothing
    )
    np.testing.assert_allclose(found, peer, rtol=1e-5)


def test_a_certain_prediction_has_a_gradient_that_is_finite_and_if_wrong_large():
    logits = tf.Variable([[100.0, 0], [100, 0]])
    with tf.GradientTape() as tape:
        loss = smoothing_focal_loss([0, 1], logits, 0.5, 0)
    np.testing.assert_allclose(tape.gradient(loss, logits), [[0, 0], [1, -1]], atol=1e-4)


def test_smoothing_keeps_a_network_from_certainty(tiny_backbone):
    images = np.random.default_rng(0).integers(0, 60, (32, 16, 16, 3), np.uint8)
    images[16:] += 150
    options = {"epochs": 40, "learning_rate": 0.02, "validation": 0, "label_smoothing": 0.4}
    classifier = TransferClassifier(tiny_backbone, None, "all", **options).fit(
        images, np.arange(32) // 16
    )
    # The least that the loss can be: the entropy of the smoothed target.
    assert classifier.history_[-1]["loss"] == pytest.approx(
        -0.8 * np.log(0.8) - 0.2 * np.log(0.2), abs=0.01
    )
