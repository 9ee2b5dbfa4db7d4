"""The recipe ``standard``: the whole network, the textbook Grad-CAM, and its figure."""

from functools import partial

import numpy as np
import pytest
from scipy.special import softmax

import eeg2img
from eeg2img import Detector
from eeg2img.datasets import planted_bursts
from transfer._utils import keras

WINDOWS, _ = planted_bursts(40, seed=0)
UNSEEN, _ = planted_bursts(4, seed=1)


@pytest.fixture(scope="module")
def own_model():
    keras.utils.set_random_seed(0)
    stack = [keras.Input((64, 64, 3)), keras.layers.Rescaling(1 / 255)]
    stack += [keras.layers.Conv2D(n, 3, 2, "same", activation="relu") for n in (8, 16, 32)]
    return keras.Sequential(stack, name="mine")


@pytest.fixture(scope="module")
def detector(own_model):
    return Detector("standard", backbone=own_model).fit(WINDOWS)


def titles_of(figure):
    return [" ".join(ax.get_title("left").split()) for ax in figure.axes if ax.get_title("left")]


@pytest.mark.parametrize(
    ("backbone", "size", "parameters"),
    # As keras.applications counts them without the top.
    [("efficientnetv2-b0", 224, 5_919_312), ("xception", 299, 20_861_480)],
)
@pytest.mark.slow
def test_the_network_is_whole_and_at_its_own_size(backbone, size, parameters):
    detector = Detector("standard", backbone=backbone, trainable="upper")
    assert detector.recipe.settings["size"] == size
    assert detector.summary()["parameters"][:-2].sum() == parameters


@pytest.mark.filterwarnings("ignore")  # tf-keras-vis imports from an old path of SciPy
def test_the_map_of_efficientnet_is_that_of_tf_keras_vis():
    from tf_keras_vis.gradcam import Gradcam
    from tf_keras_vis.utils.scores import CategoricalScore

    detector = Detector("standard").fit(WINDOWS[:12])
    ours = detector.explain(UNSEEN, target=1, shifts=1).maps[:, 0, 0]
    theirs = partial(
        Gradcam(detector.network_),
        CategoricalScore([1] * len(UNSEEN)),
        detector.images(UNSEEN).astype(np.float32),
        penultimate_layer="top_activation",
        seek_penultimate_conv_layer=False,
        normalize_cam=False,
    )
    cells = np.asarray(theirs(expand_cam=False))
    enlarged = keras.ops.image.resize(cells[..., None], (224, 224))[..., 0]
    np.testing.assert_allclose(ours, enlarged, atol=1e-3 * cells.max())
    # Its own enlargement moves the outer cells to the very edge.
    assert np.corrcoef(ours.ravel(), theirs().ravel())[0, 1] > 0.9
    assert [type(layer).__name__ for layer in detector.network_.layers[-3:]] == [
        "GlobalAveragePooling2D",
        "Identity",
        "Dense",
    ]


def test_a_keras_model_keeps_its_weights_and_is_called_what_it_is(detector, own_model):
    images = detector.images(UNSEEN)
    kernel, bias = detector.network_.layers[-1].get_weights()
    logits = np.mean(own_model(images), axis=(1, 2)) @ kernel + bias
    loaded = Detector.load(detector.to_bytes())
    np.testing.assert_allclose(loaded.predict_proba(UNSEEN), softmax(logits, axis=1), atol=1e-4)
    result = eeg2img.holdout("standard", WINDOWS, backbone=own_model)
    for text in (repr(loaded), result.caption, result.methods()):
        assert "Keras model mine" in text and "its own weights" in text and "ImageNet" not in text


def test_training_leaves_the_users_model_alone(own_model):
    before = own_model.get_weights()
    options = {"trainable": "all", "epochs": 1, "validation": 0, "start": "random"}
    trained = Detector("standard", backbone=own_model, **options).fit(WINDOWS)
    assert all(map(np.array_equal, before, own_model.get_weights()))
    assert not np.array_equal(trained.network_.get_weights()[0], before[0])


def test_a_model_with_its_top_is_refused():
    pooled = keras.Sequential([keras.Input((64, 64, 3)), keras.layers.GlobalAveragePooling2D()])
    with pytest.raises(ValueError, match="include_top=False"):
        Detector("standard", backbone=pooled)


@pytest.mark.slow
def test_a_checkpoint_from_the_hub_is_named_in_the_methods():
    result = eeg2img.holdout("standard", WINDOWS, backbone="timm/resnet34.a1_in1k", size=32)
    assert "ResNet-34" in result.methods() and "timm/resnet34.a1_in1k" in result.methods()


def test_the_waveform_is_a_dark_line_on_white(own_model):
    images = (
        Detector("standard", backbone=own_model, encoder="waveform").fit(WINDOWS).images(UNSEEN)
    )
    assert not np.ptp(images, axis=-1).any() and np.median(images) == 255
    assert (images.min(axis=1) < 128).all()  # in every column


def test_the_figure_has_the_image_its_map_and_both_classes(detector):
    figure = detector.plot_gradcam(UNSEEN[[0, 1]], target="burst")
    image_ax, map_ax = figure.axes[2:4]
    heat = detector.explain(UNSEEN[1], target="burst").maps[0, 0, 0]
    np.testing.assert_array_equal(image_ax.images[0].get_array(), detector.images(UNSEEN)[1])
    np.testing.assert_allclose(map_ax.images[1].get_array(), heat / heat.max(), atol=1e-4)
    assert (map_ax.get_xlabel(), map_ax.get_ylabel()) == ("Time (s)", "Frequency (Hz)")
    assert map_ax.get_xlim()[1] == pytest.approx(UNSEEN.shape[2] / UNSEEN.sfreq, abs=0.01)
    assert f"true {UNSEEN.labels[1]}" in titles_of(figure)[2]
    assert f"predicted {UNSEEN.classes[detector.predict(UNSEEN)[1]]}" in titles_of(figure)[3]
    assert "Grad-CAM" in figure.axes[-1].get_xlabel()
    assert [ax.get_ylabel() for ax in figure.axes[4:6]] == ["dB", "dB"]  # each image's own key


@pytest.mark.slow
def test_a_study_draws_each_encoder_and_the_curves_of_what_trained(own_model):
    grid = {"encoder": ["scalogram", "waveform"], "trainable": ["head", "all"]}
    study = eeg2img.compare("standard", WINDOWS, grid, folds=2, backbone=own_model, epochs=2)
    titles = titles_of(study.plot_gradcam(WINDOWS[[0]], trainable="head"))
    assert len(titles) == 4 and "Scalogram" in titles[0] and "Waveform" in titles[2]
    assert len(study.plot_history().axes) == 2 * len(study.plot_history(encoder="waveform").axes)
    with pytest.raises(ValueError, match="trains in epochs"):
        study.plot_history(trainable="head")
