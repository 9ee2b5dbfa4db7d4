import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eeg2img.encoders import Waveform
from transfer import TransferClassifier
from transfer._utils import _memory
from transfer._utils._memory import RowStore
from transfer._utils._runtime import keras
from transfer.backbones import _runner
from transfer.training import _top
from transfer.training._labels import hold_out
from transfer.training._ridge import fit_head

RNG = np.random.default_rng(0)
Y = np.array(["dark", "light"] * 20)
IMAGES = (RNG.integers(0, 150, (40, 16, 16, 3)) + 60 * (Y == "light")[:, None, None, None]).astype(
    np.uint8
)


@pytest.fixture
def make(tiny_backbone):
    return lambda **options: TransferClassifier(tiny_backbone, None, **{"epochs": 2, **options})


@pytest.mark.slow
def test_the_seed_decides(make):
    first, again, other = (
        make(trainable="all", seed=s).fit(IMAGES, Y).predict_proba(IMAGES) for s in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_batch_norm_stays_put_unless_asked(make):
    frozen, tuned = (
        make(trainable=which, train_batch_norm=False).fit(IMAGES, Y) for which in ("head", "all")
    )
    for old, new in zip(frozen.model_.layers, tuned.model_.layers, strict=True):
        if old.weights:
            same = all(map(np.array_equal, old.get_weights(), new.get_weights()))
            assert same == isinstance(old, keras.layers.BatchNormalization)


@pytest.mark.slow
def test_running_the_frozen_part_once_changes_nothing(make, monkeypatch):
    options = {
        "trainable": "upper",
        "pool": "all",
        "learning_rate": 1e-3,
        "train_batch_norm": False,
    }
    views = np.stack([IMAGES, IMAGES[:, ::-1]], axis=1)
    monkeypatch.setattr(_memory, "SPILL_BYTES", 0)
    cached = make(**options).fit(views, Y).predict_logits(views)
    monkeypatch.setattr(_top, "split_at_frozen", lambda model: (None, model))
    np.testing.assert_allclose(
        make(**options).fit(views, Y).predict_logits(views), cached, atol=1e-3
    )


def test_early_stopping_keeps_the_best_epoch(make):
    noise = np.random.default_rng(1).permutation(Y)
    classifier = make(
        trainable="all",
        epochs=40,
        patience=2,
        learning_rate=0.03,
        validation=0.3,
        class_weight=None,
        start="random",
    )
    losses = [epoch["val_loss"] for epoch in classifier.fit(IMAGES, noise).history_]
    assert len(losses) == np.argmin(losses) + 3
    labels = (noise == "light").astype(int)
    rows = np.flatnonzero(hold_out(labels, np.arange(40), 0.3, 0))
    kept = -np.log(
        classifier.predict_proba(IMAGES[rows])[np.arange(len(rows)), labels[rows]]
    ).mean()
    assert kept == pytest.approx(min(losses), rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_validation_keeps_groups_whole_and_training_keeps_every_class(seed):
    rng = np.random.default_rng(seed)
    groups = rng.integers(rng.integers(8, 30), size=200)
    y = groups % 2 if seed % 2 else rng.integers(3, size=200)
    validation = hold_out(y, groups, 0.2, seed)
    training = ~validation
    assert not set(groups[training]) & set(groups[validation])
    assert set(y[training]) == set(y[validation]) == set(y)
    assert 0.08 < validation.mean() < 0.4


def test_class_weights_shift_the_verdicts(make):
    options = {"penalty": 1e3, "class_weight": {"dark": 1, "light": 50}}
    assert set(make(**options).fit(IMAGES, Y).predict(IMAGES)) == {"light"}


def test_head_equals_scikit_learn():
    X, y, weights = RNG.normal(3, 2, (90, 7)), np.arange(90) % 3, RNG.uniform(0.5, 2, 90)
    X[:, :3] += 2 * np.eye(3)[y]
    store = RowStore(X.shape)
    store[0:90] = X
    kernel, bias, *_ = fit_head(store, y, weights, np.arange(90), penalty=0.5)
    scaled = StandardScaler().fit_transform(X)
    theirs = Ridge(alpha=0.5 * 7).fit(scaled, np.eye(3)[y] - 1 / 3, weights).predict(scaled)
    ours = X @ kernel + bias
    np.testing.assert_allclose(ours / ours.std(), theirs / theirs.std(), atol=0.02)


def test_head_is_calibrated_where_it_could_learn_the_training_set_by_heart():
    y = np.arange(4000) % 2
    X = np.random.default_rng(0).normal(size=(4000, 600)) + 0.1 * y[:, None]
    store = RowStore((400, 600))
    store[0:400] = X[:400]
    kernel, bias, *_ = fit_head(store, y[:400], np.ones(400), np.arange(400), penalty=0.1)
    p = softmax(X[400:] @ kernel + bias, axis=1)
    assert p.max(axis=1).mean() == pytest.approx((p.argmax(axis=1) == y[400:]).mean(), abs=0.05)


def test_litert_gives_the_logits_of_keras(monkeypatch):
    monkeypatch.setattr(_runner, "_LITERT_PAYS_FROM_PIXELS", 0)
    images = np.tile(IMAGES[:13], (1, 2, 2, 1))
    classifier = TransferClassifier(pool="stem,layer1").fit(images, Y[:13])
    assert classifier.network_.extractor.runner.__dict__["_litert"]
    np.testing.assert_allclose(
        classifier.predict_logits(images), classifier.model_(images), atol=1e-3
    )


def test_pipes_grid_searches_and_pickles(make):
    X = RNG.normal(size=(24, 1, 64)) * np.tile([1, 5], 12)[:, None, None]
    pipeline = make_pipeline(Waveform(sfreq=64, size=16), make())
    search = GridSearchCV(pipeline, {"transferclassifier__pool": ["last", "all"]}, cv=2).fit(
        X, Y[:24]
    )
    assert search.best_score_ > 0.9
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(search)).predict_proba(X), search.predict_proba(X)
    )


@pytest.mark.slow
def test_training_memory_is_flat(make, monkeypatch):
    class Lazy:
        def __init__(self, n):
            self.shape = (n, 64, 64, 3)

        def __getitem__(self, rows):
            return np.tile(IMAGES[rows % 40], (1, 4, 4, 1))

    monkeypatch.setattr(_memory, "SPILL_BYTES", 0)
    peaks = []
    for n in (40, 1100, 4400):  # the first run warms caches up
        tracemalloc.start()
        make(trainable="upper", epochs=1, batch_size=32).fit(Lazy(n), np.arange(n) % 2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_weights_that_cannot_be_had_are_an_error(monkeypatch, tmp_path):
    def offline(fname, origin, **options):
        raise Exception(f"URL fetch failure on {origin}: None -- no route")

    monkeypatch.setattr("keras.src.utils.file_utils.get_file", offline)
    images = np.tile(IMAGES, (1, 2, 2, 1))
    with pytest.raises(ConnectionError, match=r"Fetch https.*vgg16.*notop\.h5.*--weights FILE"):
        TransferClassifier("vgg16").fit(images, Y)
    (tmp_path / "junk.weights.h5").write_text("junk")
    with pytest.raises(ValueError, match="does not hold the weights of vgg16"):
        TransferClassifier("vgg16", tmp_path / "junk.weights.h5").fit(images, Y)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (IMAGES / 255, Y, "0 to 255"),
        (IMAGES[..., 0], Y, "shape"),
        (IMAGES, Y[:5], "one label for each"),
        (IMAGES, ["dark"] * 40, "two classes"),
        (IMAGES * 0, Y, "same features"),
    ],
)
def test_bad_input(make, X, y, message):
    with pytest.raises(ValueError, match=message):
        make().fit(X, y)
