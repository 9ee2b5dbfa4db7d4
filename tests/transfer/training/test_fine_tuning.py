"""Fine-tuning starts from the solved head, and never ends below it without a word."""

import numpy as np
import pytest

from transfer import TransferClassifier
from transfer._utils import RowStore, StartKeptWarning
from transfer.training import _ridge
from transfer.training._ridge import fit_head, recalibrated

RNG = np.random.default_rng(0)
Y = np.arange(60) % 2
IMAGES = (RNG.integers(0, 150, (60, 16, 16, 3)) + 25 * Y[:, None, None, None]).astype(np.uint8)
RUINOUS = {"trainable": "all", "learning_rate": 30.0, "epochs": 1, "batch_size": 60}


@pytest.mark.slow
@pytest.mark.parametrize("train_batch_norm", [False, True])
def test_a_ruinous_training_is_undone_with_a_warning(tiny_backbone, train_batch_norm):
    head = TransferClassifier(tiny_backbone, None).fit(IMAGES, Y)
    with pytest.warns(StartKeptWarning, match="so it was undone"):
        tuned = TransferClassifier(
            tiny_backbone, None, train_batch_norm=train_batch_norm, **RUINOUS
        )
        tuned.fit(IMAGES, Y)
    np.testing.assert_allclose(tuned.predict_proba(IMAGES), head.predict_proba(IMAGES), atol=1e-4)
    (epoch,) = tuned.history_
    assert not epoch["kept"] and epoch["val_accuracy"] < epoch["start_val_accuracy"]


def test_a_training_that_is_as_right_and_only_less_sure_is_kept(tiny_backbone):
    apart = (IMAGES // 4 + 150 * Y[:, None, None, None]).astype(np.uint8)
    options = {"label_smoothing": 0.1, "learning_rate": 1e-3, "epochs": 20, "warmup": 0.1}
    last = TransferClassifier(tiny_backbone, None, "upper", **options).fit(apart, Y).history_[-1]
    assert last["val_accuracy"] == 1 and last["val_brier"] > 2 * last["start_val_brier"]
    assert last["kept"]


def test_without_validation_a_fall_is_undone(tiny_backbone):
    with pytest.warns(StartKeptWarning, match="worse on the training data"):
        TransferClassifier(tiny_backbone, None, validation=0, **RUINOUS).fit(IMAGES, Y)


@pytest.mark.slow
def test_the_first_step_already_has_a_solved_head_when_batch_norm_trains(tiny_backbone):
    options = {"epochs": 1, "learning_rate": 1e-9, "validation": 0, "batch_size": 60}
    solved, random = (
        TransferClassifier(tiny_backbone, None, "all", start=start, **options)
        .fit(IMAGES, Y)
        .history_[0]
        for start in ("solved", "random")
    )
    assert solved["accuracy"] > 0.8 and solved["loss"] < 0.7 * random["loss"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::transfer._utils.StartKeptWarning")
def test_validation_samples_that_the_user_marks_are_never_learned(tiny_backbone):
    held = np.arange(60) < 20
    found = [
        TransferClassifier(tiny_backbone, None, **RUINOUS)
        .fit(images, Y, validation=held)
        .network_.head()
        .kernel
        for images in (IMAGES, np.concatenate([IMAGES[:20, ::-1], IMAGES[20:]]))
    ]
    np.testing.assert_array_equal(*found)


def solved(X, y):
    store = RowStore(X.shape)
    store[0 : len(X)] = X
    return fit_head(store, y, np.ones(len(y)), np.arange(len(y)), 0.1)


def test_both_solvers_give_one_head(monkeypatch):
    X, y = RNG.normal(size=(80, 30)), np.arange(80) % 3
    at_once = solved(X + y[:, None], y)
    monkeypatch.setattr(_ridge, "_MOST_ROWS_SOLVED", 0)
    for ours, theirs in zip(at_once, solved(X + y[:, None], y), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.02 * np.abs(theirs).max())


def test_a_class_between_two_others_is_not_hidden():
    y = np.arange(600) % 3
    X = 4 * y[:, None] + RNG.normal(size=(600, 2))
    heads = solved(X, y), recalibrated(solved(X, y), y, np.ones(600))
    plain, mended = (np.mean((X @ kernel + bias).argmax(axis=1) == y) for kernel, bias, *_ in heads)
    assert plain < 0.9 and mended > 0.97
