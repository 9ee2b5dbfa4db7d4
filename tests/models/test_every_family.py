import numpy as np
import pytest

import eeg2img
import eeg2img.models
from eeg2img.datasets import planted_bursts
from eeg2img.models.classical import _CLASSIFIERS
from transfer._utils._runtime import keras

TRAINING, _ = planted_bursts(160, 178, sfreq=128, seed=0)
UNSEEN, _ = planted_bursts(40, 178, sfreq=128, seed=1)
QUICK = {
    "cnn1d": {"epochs": 6, "batch_size": 16},
    "bilstm": {"epochs": 25, "batch_size": 32, "units": 16, "learning_rate": 0.01},
    "line-length": {},
    "features": {"features": "time,frequency"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK)
def test_learns_reloads_and_is_explained_over_time(name, tmp_path):
    samples = 40 if name == "bilstm" else 178  # an LSTM takes long to learn over many steps
    training, _ = planted_bursts(300, samples, sfreq=80, seed=0)
    unseen, bursts = planted_bursts(40, samples, sfreq=80, seed=1)
    detector = eeg2img.Detector(name, **QUICK[name]).fit(training)
    assert (detector.predict(unseen) == unseen.y).mean() >= 0.85
    loaded = eeg2img.Detector.load(detector.save(tmp_path / "model"))
    np.testing.assert_allclose(
        loaded.predict_proba(unseen), detector.predict_proba(unseen), atol=1e-6
    )

    explanation = loaded.explain(unseen[1:20:2], target="burst")
    peaks = explanation.times[explanation.over_time()[:, 0].argmax(axis=1)]
    assert np.mean((bursts[1:20:2, 0] <= peaks) & (peaks <= bursts[1:20:2, 1])) >= 0.7
    assert explanation.plot(index=0).axes[0].get_xlabel() == "Time (s)"


@pytest.mark.slow
def test_report_of_a_model_without_images(tmp_path):
    eeg2img.evaluate("line-length", UNSEEN, folds=2).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "line length, per window" in page and "Grad-CAM" not in page


@pytest.mark.parametrize(
    ("variant", "lengths", "dense", "dropout"),
    [
        ("M7", [139, 70, 51, 26, 17, 9], [64, 32], 0.2),
        ("M6", [139, 70, 51, 26, 17, 9], [32, 16], 0.5),
        ("M1", [174, 87, 85, 43, 41, 21], [32, 16], 0.2),
        ("M4", [174, 87, 85, 43, 41, 21], [64, 32], 0.5),
    ],
)
def test_cnn1d_has_the_layers_of_the_paper(variant, lengths, dense, dropout):
    model = eeg2img.models.FAMILIES["cnn1d"]({"variant": variant}, 173.61, 0)
    signal = keras.Input((178, 1))
    layers = keras.Model(signal, model.build(signal, 5)).layers
    sized = [
        layer.output.shape
        for layer in layers
        if isinstance(layer, keras.layers.Conv2D | keras.layers.MaxPooling2D)
    ]
    assert [shape[1::2] for shape in sized] == list(
        zip(lengths, [20, 20, 40, 40, 80, 80], strict=True)
    )
    assert [layer.units for layer in layers if isinstance(layer, keras.layers.Dense)] == [*dense, 5]
    assert layers[-2].rate == dropout


@pytest.mark.parametrize("classifier", _CLASSIFIERS)
@pytest.mark.parametrize("selection", ["anova", "pca"])
def test_every_classifier_and_selection(classifier, selection):
    detector = eeg2img.Detector(
        "features",
        features="time,frequency",
        classifier=classifier,
        selection=selection,
        n_selected=5,
    )
    assert (detector.fit(TRAINING).predict(UNSEEN) == UNSEEN.y).mean() >= 0.9


def test_augmented_copies_train_but_never_validate(monkeypatch):
    seen = {}
    monkeypatch.setattr(
        eeg2img.models.FAMILIES["cnn1d"],
        "fit",
        lambda _, *arguments: seen.update(arguments=arguments),
    )
    eeg2img.Detector("cnn1d", augment="polarity+noise", validation=0.25).fit(UNSEEN)
    windows, groups, validation = seen["arguments"]
    assert (validation[:40].sum(), validation[40:].sum(), len(windows)) == (10, 0, 70)
    assert not set(groups[validation]) & set(groups[~validation])
    pairs = zip(windows.X[40:, 0], UNSEEN.X[~validation[:40], 0], strict=True)
    likeness = np.array([np.corrcoef(*pair)[0, 1] for pair in pairs])
    assert np.abs(likeness) == pytest.approx(1 / np.sqrt(1 + 0.05**2), abs=5e-4)
    assert likeness.min() < 0 < likeness.max()
    np.testing.assert_array_equal(windows.y[40:], UNSEEN.y[~validation[:40]])


def test_a_network_of_signals_takes_a_step_of_training():
    windows = eeg2img.datasets.simulated(2, 10).windows(178)
    (epoch,) = eeg2img.Detector("cnn1d", epochs=1, validation=0).fit(windows).history_
    assert 0 < epoch["loss"] < 10
