"""What is kept from one call to the next."""

import numpy as np
import pytest

import eeg2img
from eeg2img.encoders import ENCODERS, Waveform
from transfer import TransferClassifier
from transfer._utils import keras
from transfer._utils._kept import Shelf
from transfer.backbones import BACKBONES, Backbone, _runner, register_backbone

IMAGES = np.random.default_rng(0).integers(256, size=(8, 32, 32, 3), dtype=np.uint8)
Y = np.arange(8) % 2


@pytest.mark.parametrize("seed", range(5))
def test_a_shelf_gives_back_what_it_got_and_stays_under_its_caps(seed):
    rng, shelf, rows = np.random.default_rng(seed), Shelf(10_000, 30_000), {}
    for key in range(200):
        rows[key] = rng.normal(size=rng.integers(1, 400))
        shelf.put([key], [rows[key]])
    kept = {key: row for key in rows if (row := shelf.get(key)) is not None}
    for key, row in kept.items():
        np.testing.assert_array_equal(row, rows[key])
    assert 25_000 < sum(row.nbytes for row in kept.values()) <= 40_000 and 199 in kept


def test_rows_beyond_the_memory_are_not_computed_again():
    shelf, asked = Shelf(2_000, 10**6), []

    def compute(missing):
        asked.extend(missing)
        return np.array(missing)[:, None] * np.ones(100)

    for _ in range(2):
        assert shelf.rows(range(50), compute)[:, 0].tolist() == list(range(50))
    assert asked == list(range(50))


def test_other_weights_under_the_same_name_give_other_features(tmp_path):
    def build(input_shape, weights):
        network = keras.Sequential(
            [keras.Input(input_shape), keras.layers.Conv2D(4, 3, use_bias=False)]
        )
        if weights:
            network.load_weights(weights)
        return network

    register_backbone("from-a-file", Backbone(build, (0,) * 3, (1,) * 3, min_size=8))
    path, features, network = tmp_path / "mine.weights.h5", [], build((32, 32, 3), None)
    for _ in range(2):
        network.set_weights([2 * weight for weight in network.get_weights()])
        network.save_weights(path)
        fitted = TransferClassifier(backbone="from-a-file", weights=path).fit(IMAGES, Y)
        features.append(fitted.features(IMAGES))
    del BACKBONES["from-a-file"]
    np.testing.assert_allclose(features[1], 2 * features[0], rtol=1e-4)


def test_a_users_encoder_is_asked_again(monkeypatch, tiny_backbone, new_bursts):
    class Changing(Waveform):
        gain = 1

        def measure(self, signals):
            return self.gain * signals

    monkeypatch.setitem(ENCODERS, "changing", Changing)
    detector = eeg2img.Detector(
        "standard", encoder="changing", backbone=tiny_backbone, weights=None, size=32
    )
    before = detector.fit(new_bursts[0]).features(new_bursts[0])
    Changing.gain = 0.1
    assert not np.allclose(detector.features(new_bursts[0]), before)


def test_a_network_is_converted_once_for_all_processes(monkeypatch):
    monkeypatch.setattr(_runner, "_LITERT_PAYS_FROM_PIXELS", 0)
    model = TransferClassifier(weights=None, last_block="stem").trunk((32, 32, 3)).model
    (first,) = _runner.Runner(model, b"digest")(IMAGES)
    later = _runner.Runner(model, b"digest")
    monkeypatch.setattr(later, "flatbuffer", None)
    np.testing.assert_array_equal(later(IMAGES)[0], first)
    assert later._litert and "_traced" not in vars(later)
    np.testing.assert_allclose(first, model(IMAGES), atol=1e-4)


def test_a_size_that_cannot_fit_is_refused_before_anything_is_drawn(monkeypatch, new_bursts):
    monkeypatch.setattr(Waveform, "measure", None)
    detector = eeg2img.Detector(
        "standard", encoder="waveform", size=4096, trainable="all", batch_size=512
    )
    with pytest.raises(MemoryError, match="size of 4096 px"):
        detector.fit(new_bursts[0])
