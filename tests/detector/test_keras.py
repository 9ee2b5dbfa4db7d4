"""Leaving for Keras and coming back, and saying what became of a training."""

import multiprocessing
import pickle

import numpy as np
import pandas as pd
import pytest

import eeg2img
import transfer
from eeg2img import Detector
from eeg2img.datasets import planted_bursts
from eeg2img.encoders import Scalogram
from transfer._utils import IdleSettingWarning, keras
from transfer.backbones import BACKBONES

WINDOWS, _ = planted_bursts(40, seed=0)
RUINOUS = {"trainable": "upper", "size": 32, "epochs": 2, "learning_rate": 0.5, "validation": 0.3}


@pytest.fixture(scope="module")
def frozen():
    return Detector("transfer", size=32).fit(WINDOWS)


@pytest.mark.slow
def test_summary_before_fit_is_the_one_after():
    detector = Detector("transfer", trainable="upper", size=32, epochs=1, resolution=None)
    before = detector.summary().set_index("block")[["parameters", "trainable"]]
    after = detector.fit(WINDOWS).summary().set_index("block")[["parameters", "trainable"]]
    pd.testing.assert_frame_equal(before, after)
    trainable = sum(np.prod(weight.shape) for weight in detector.network_.trainable_weights)
    assert before.loc["total", "trainable"] == trainable > before.loc["head", "trainable"] > 0


def test_the_network_on_the_images_gives_the_detectors_probabilities(frozen):
    images = frozen.images(WINDOWS)
    np.testing.assert_array_equal(images, frozen.encoder_.transform(WINDOWS.X[:, 0]))
    probabilities = keras.ops.softmax(frozen.network_(images))
    np.testing.assert_allclose(probabilities, frozen.predict_proba(WINDOWS), atol=1e-4)
    batches, labels = zip(*frozen.image_dataset(WINDOWS, 16).as_numpy_iterator(), strict=True)
    assert (
        np.array_equal(np.concatenate(batches), images)
        and (np.concatenate(labels) == WINDOWS.y).all()
    )


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
def test_after_training_by_hand_all_follow_and_other_folds_do_not(stored):
    result = eeg2img.evaluate("transfer", WINDOWS, folds=2, size=32, litert=stored)
    detector = Detector.load(result.detector(0).to_bytes()) if stored else result.detector(0)
    before, other = detector.explain(WINDOWS[:4]), result.detector(1).predict_proba(WINDOWS)
    network = detector.network_
    network.get_layer("layer2_1_conv2").trainable = True
    network.compile(
        keras.optimizers.Adam(0.02),
        lambda y, logits: keras.losses.sparse_categorical_crossentropy(y, logits, True),
    )
    network.fit(detector.images(WINDOWS), 1 - WINDOWS.y, epochs=2, verbose=0)

    after, copy = (
        one.explain(WINDOWS[:4]) for one in (detector, Detector.load(detector.to_bytes()))
    )
    assert np.abs(after.probabilities - before.probabilities).max() > 0.1
    np.testing.assert_allclose(
        after.probabilities, keras.ops.softmax(network(after.images[:, 0, 0])), atol=1e-3
    )
    np.testing.assert_allclose(copy.probabilities, after.probabilities, atol=1e-3)
    np.testing.assert_allclose(copy.maps, after.maps, atol=1e-3 * np.abs(after.maps).max())
    assert "by hand" in copy.caption
    np.testing.assert_array_equal(result.detector(1).predict_proba(WINDOWS), other)


@pytest.mark.slow
@pytest.mark.parametrize(
    "recipe", [{"extends": "transfer", "trainable": "upper", "size": 32}, "cnn1d"]
)
def test_callbacks_log_and_stop_the_training(recipe, tmp_path):
    class StopAfterTwo(keras.callbacks.Callback):
        def on_epoch_end(self, epoch, logs):
            self.model.stop_training = epoch == 1

    callbacks = [keras.callbacks.CSVLogger(tmp_path / "log.csv"), StopAfterTwo()]
    detector = Detector(recipe, epochs=5).fit(WINDOWS, callbacks=callbacks)
    log, history = pd.read_csv(tmp_path / "log.csv"), pd.DataFrame(detector.history_)
    assert len(history) == 2 and log["val_loss"].tolist() == pytest.approx(
        history["val_loss"].tolist()
    )
    assert pickle.loads(pickle.dumps(detector)).history_ == detector.history_


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Fine-tuning did worse")
def test_all_that_shows_an_undone_training_says_so(tmp_path):
    study = eeg2img.compare(
        "transfer", WINDOWS, {"undo": [True, False], "pool": ["all"]}, folds=2, **RUINOUS
    )
    undone, kept = study.results.values()
    assert study.frame()["folds_undone"].tolist() == [2, 0]
    assert "was undone in all 2 folds" in undone.caption and "2 blocks fine-tuned" in kept.caption
    assert "undone" in repr(undone.detector()) and "undone" not in repr(kept.detector())
    assert "undone" in undone.detector().explain(WINDOWS[:1]).caption
    assert "kept in 2 of 4 runs" in study.methods() and "\N{DAGGER}2" in study.to_markdown()
    assert "\N{DAGGER}2" in [
        text.get_text()[-2:] for text in study.plot_grid("undo", "pool").axes[0].texts
    ]

    for result, epoch in ((undone, 0), (kept, 2)):
        figure = result.detector().plot_history()
        assert result.detector().description in " ".join(figure.get_supxlabel().split())
        brier = figure.axes[2]
        (star,) = [line for line in brier.lines if line.get_label() == "model kept"]
        assert "Brier score" in brier.get_title("left") and star.get_xdata() == [epoch]
        assert min(line.get_xdata()[0] for line in brier.lines) == 0


@pytest.mark.slow
def test_a_validation_that_could_not_run_is_not_claimed():
    two = eeg2img.Windows(WINDOWS.X, WINDOWS.y, sfreq=256, subjects=np.arange(40) // 20)
    with pytest.warns(UserWarning, match="Too few groups"):
        result = eeg2img.evaluate("transfer", two, folds=2, trainable="upper", size=32, epochs=1)
    assert "nothing was set aside" in result.methods() and "Brier" not in result.methods()


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        ("finetune", {"patience": 1}),
        ("finetune", {"penalty": 3}),
        ("transfer", {"undo": False}),
        ("cnn1d", {"patience": 5, "validation": 0}),
    ],
)
def test_a_setting_without_effect_is_named(recipe, settings):
    with pytest.warns(IdleSettingWarning, match=next(iter(settings))):
        Detector(recipe, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "named", [{"keep": ["frequency"]}, {"resolution": "fine"}, {"whiten": True}]
)
def test_a_setting_that_does_not_suit_the_image_is_named(named):
    with pytest.warns(IdleSettingWarning, match=next(iter(named))):
        Detector("transfer", encoder="waveform", size=32, weights=None, **named).fit(WINDOWS)


def test_callbacks_without_epochs_are_named():
    with pytest.warns(IdleSettingWarning, match="callbacks: no effect"):
        Detector("line-length").fit(WINDOWS, callbacks=[keras.callbacks.History()])


def test_an_encoder_object_works_where_its_name_does():
    encoders = [Scalogram(256, 32, fmax=40), Scalogram(256, 32, wavelet="mexh")]
    study = eeg2img.compare("transfer", WINDOWS, {"encoder": encoders}, folds=2)
    assert list(study.results) == ["encoder=scalogram fmax=40", "encoder=scalogram wavelet=mexh"]
    assert (
        study.results["encoder=scalogram fmax=40"].detector().encoder_.get_params()
        == encoders[0].get_params()
    )
    with pytest.raises(ValueError, match=r"\[32, 64\] px"):
        Detector("transfer", encoder=encoders[0], size=64)


def test_weights_that_were_not_loaded_are_not_imagenets(tiny_backbone, monkeypatch):
    monkeypatch.setitem(BACKBONES, "resnet-of-mine", BACKBONES[tiny_backbone])
    with pytest.warns(UserWarning, match="ignores weights"):
        result = eeg2img.holdout("transfer", WINDOWS, backbone="resnet-of-mine", size=32)
    texts = [result.caption, result.methods(), repr(Detector.load(result.detector().to_bytes()))]
    assert not any("ImageNet" in text or "He et al" in text for text in texts)


@pytest.mark.slow
def test_mixed_precision_trains():
    keras.mixed_precision.set_global_policy("mixed_bfloat16")
    try:
        settings = {"epochs": 6, "batch_size": 8, "learning_rate": 3e-3, "validation": 0}
        classifier = transfer.TransferClassifier(
            "resnet-mini", None, "all", start="random", **settings
        )
        images = np.random.default_rng(0).integers(0, 150, (48, 32, 32, 3), dtype=np.uint8)
        images[1::2, 8:16] += 100
        classifier.fit(images[:32], [0, 1] * 16)
        assert classifier.model_.get_layer("stem_conv1").compute_dtype == "bfloat16"
        assert classifier.history_[-1]["loss"] < classifier.history_[0]["loss"] / 2
        assert classifier.predict(images[32:]).tolist() == [0, 1] * 8
    finally:
        keras.mixed_precision.set_global_policy("float32")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_is_refused_at_once(frozen):
    def predict(messages):
        try:
            frozen.predict(WINDOWS[:1])
        except RuntimeError as error:
            messages.put(str(error))

    context = multiprocessing.get_context("fork")
    messages = context.Queue()
    context.Process(target=predict, args=(messages,), daemon=True).start()
    assert "spawn" in messages.get(timeout=30)
