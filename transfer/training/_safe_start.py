"""Fine-tuning that starts from the solved head, and goes back to it if it does harm.

A random head sends large, meaningless gradients into pretrained layers (Kumar et al. 2022,
"Fine-tuning can distort pretrained features"). And even from a good start, a short training on
few records often ends below where it began.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from transfer.backbones import heads_of, set_heads
from transfer.inference import trunk_extractor
from transfer.support import Images, StartKeptWarning, keras
from transfer.training._fine_tuning import above_frozen, features_above_frozen, settle_batch_norm
from transfer.training._head_solver import Examples, HeadSolver
from transfer.training._loop import History, train
from transfer.training._schedule import Schedule

_ROWS_CHECKED = 256  # of the training rows, where there are none for validation
# Where BatchNorm trains, the features move far. A head that is fitted closely to the first ones then
# holds them back, which cost two points on Bonn; so it starts with this many times the penalty.
_BLUNTNESS = 100.0
_NOTABLE_FALL = 0.05  # of accuracy


class _Score(NamedTuple):
    brier: float  # unlike accuracy it tells close models apart, and unlike the loss it is bounded
    accuracy: float


def fine_tune(head: HeadSolver, images: Images, schedule: Schedule, refits: bool) -> History:
    """Train the model of ``head``. If it ``refits``, the last head learns the validation rows too."""
    model, examples = head.model, head.examples
    rows, held = examples.training_rows, np.flatnonzero(examples.held)
    every = np.arange(len(images))
    judged = held if len(held) else rows[:: -(-len(rows) // _ROWS_CHECKED)]

    extractor = trunk_extractor(head.trunk)
    frozen_features = head.read(extractor.stream(images))
    head.solve(frozen_features, rows)
    start_weights = model.get_weights()
    start = _score(head.logits(extractor.stream(images.subset(judged))), examples, judged)

    rest, inputs = above_frozen(model, images)
    if any(
        isinstance(own, keras.layers.BatchNormalization) and own.trainable for own in rest.layers
    ):
        # On this data's statistics the features are others, so the head is solved for them anew.
        settle_batch_norm(rest, inputs, rows, schedule.seed)
        head.solve(head.read(features_above_frozen(rest, inputs, every)), rows, _BLUNTNESS)
    history = train(rest, inputs, examples.y, examples.weights, examples.held, schedule)
    tuned = _score(head.logits(features_above_frozen(rest, inputs, judged)), examples, judged)

    if not len(held):
        _warn_of_a_fall(start, tuned)
    else:
        history = [{**epoch, "start_val_accuracy": start.accuracy} for epoch in history]
    if len(held) and start.brier < tuned.brier:
        _warn_that_the_start_is_kept()
        model.set_weights(start_weights)
        head.solve(frozen_features, every if refits else rows)
        return [{**epoch, "kept": 0} for epoch in history]
    if len(held) and refits:
        # The trained head suits the network best, and a solved one has seen every record.
        trained = heads_of(model)
        head.solve(head.read(features_above_frozen(rest, inputs, every)), every)
        set_heads(model, *((a + b) / 2 for a, b in zip(trained, heads_of(model), strict=True)))
    head.held_out_logits[:] = np.nan  # the network below has now learned those rows
    return history


def _score(logits: np.ndarray, examples: Examples, rows: np.ndarray) -> _Score:
    y = examples.y[rows]
    errors = np.square(softmax(logits, axis=1) - np.eye(logits.shape[1])[y]).sum(axis=1)
    brier = np.average(errors, weights=examples.weights[rows])
    return _Score(float(brier), float(np.mean(logits.argmax(axis=1) == y)))


def _warn_that_the_start_is_kept() -> None:
    warnings.warn(
        "Fine-tuning did worse on the validation data than the frozen network with its solved head, "
        "so that start was kept. More epochs or more data may help.",
        StartKeptWarning,
        stacklevel=4,
    )


def _warn_of_a_fall(start: _Score, tuned: _Score) -> None:
    if tuned.accuracy < start.accuracy - _NOTABLE_FALL:
        warnings.warn(
            f"Fine-tuning lowered the accuracy on its own training data from {start.accuracy:.0%} to "
            f"{tuned.accuracy:.0%}. Lower learning_rate, or set validation above 0, so that the "
            "better of the two is kept.",
            stacklevel=4,
        )
