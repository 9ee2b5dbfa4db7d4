"""Fine-tuning that starts from the solved head, and goes back to it if it does harm.

A random head sends large, meaningless gradients into pretrained layers (Kumar et al. 2022,
"Fine-tuning can distort pretrained features"). And even from a good start, a short training on
few records often ends below where it began.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from transfer._utils import StartKeptWarning, keras
from transfer.settings import NetworkSettings
from transfer.training._fit import History, train
from transfer.training._head_solver import Examples, HeadSolver
from transfer.training._loss import brier_score, smoothing_focal_loss
from transfer.training._top import Top

# Label smoothing makes a network less sure, which raises its Brier score a little on every sample.
# So a rise is no harm until it is that of one more sure mistake in a hundred.
LEAST_HARM = 0.02
STANDARD_ERRORS = 2  # what a single group changes is about one, so it cannot decide alone
_SURE_HARM = 0.5  # a sure mistake on every fourth sample, which is ruin however few they are
_ROWS_CHECKED = 256  # of the training rows, where there are none for validation
# Where BatchNorm trains, the features move far. A head that is fitted closely to the first ones then
# holds them back, which cost two points on Bonn; so it starts with this many times the penalty.
_LOOSE_START = 100.0
_NOTABLE_FALL = 0.05  # of accuracy
_FEWEST_GROUPS = 3  # to measure their spread; with fewer, that of the rows has to do


def fine_tune(
    head: HeadSolver,
    top: Top,
    schedule: NetworkSettings,
    seed: int,
    callbacks: Sequence[Any],
    refits: bool,
) -> History:
    """Train the model of ``head``. If it ``refits``, the last head learns the validation rows too."""
    model, examples, undo = head.model, head.examples, schedule.undo
    rows, held = examples.training_rows, np.flatnonzero(examples.held)
    every = np.arange(len(examples.y))
    judged = held if len(held) else rows[:: -(-len(rows) // _ROWS_CHECKED)]

    frozen_features = head.read(top.features(every))
    head.solve(frozen_features, rows)
    start_weights = model.get_weights()
    start = head.logits(top.features(judged))

    layers = top.model.layers
    if any(isinstance(one, keras.layers.BatchNormalization) and one.trainable for one in layers):
        # On this data's statistics the features are others, so the head is solved for them anew.
        top.settle_batch_norm(rows, seed)
        head.solve(head.read(top.features(every)), rows, _LOOSE_START * float(head.penalty))
    history = train(model, top.model, top.batches(examples, schedule, seed), schedule, callbacks)
    head.tie_averaged_views()
    tuned = head.logits(top.features(judged))

    y = examples.y[judged]
    accuracies = [float(np.mean(logits.argmax(axis=1) == y)) for logits in (start, tuned)]
    is_worse = has_fallen = accuracies[1] < accuracies[0] - _NOTABLE_FALL
    if len(held):
        brier, noise = _start_and_noise(start, tuned, examples, held)
        limit = brier + float(np.clip(STANDARD_ERRORS * noise, LEAST_HARM, _SURE_HARM))
        losses = smoothing_focal_loss(
            y, start.astype(np.float32), schedule.focal_gamma, schedule.label_smoothing
        )
        loss = float(np.average(losses, weights=examples.weights[held]))
        marks = {
            "start_val_loss": loss,
            "start_val_accuracy": accuracies[0],
            "start_val_brier": brier,
            "val_brier_limit": limit,
        }
        history = [{**epoch, **marks} for epoch in history]
        is_worse = np.average(brier_score(y, tuned), weights=examples.weights[held]) > limit
    if is_worse and (undo or has_fallen):
        _warn_that_it_did_worse("validation" if len(held) else "training", undo)
    if is_worse and undo:
        model.set_weights(start_weights)
        head.solve(frozen_features, every if refits else rows)
        return [{**epoch, "kept": 0} for epoch in history]
    if len(held) and refits:
        # The trained head suits the network best, and a solved one has seen every record.
        trained = head.head
        head.solve(head.read(top.features(every)), every, spares=False)
        trained.mean_with(head.head).assign_to(model)
    head.held_out_logits[:] = np.nan  # the network below has now learned those rows
    return history


def _start_and_noise(
    start: np.ndarray, tuned: np.ndarray, examples: Examples, held: np.ndarray
) -> tuple[float, float]:
    """The start's Brier score, and the standard error over groups of its difference from the other's.

    A few validation records cannot tell two close models apart. A verdict that ignored this noise
    would be the toss of a coin, and would throw away half of all good trainings.
    """
    y, weights = examples.y[held], examples.weights[held] / examples.weights[held].sum()
    before, after = (np.asarray(brier_score(y, logits), float) for logits in (start, tuned))
    groups = np.unique(examples.groups[held], return_inverse=True)[1]
    groups = groups if groups.max() + 1 >= _FEWEST_GROUPS else np.arange(len(held))
    change = after - before
    residuals = np.bincount(groups, weights * (change - weights @ change))
    variance = np.square(residuals).sum() * len(residuals) / max(1, len(residuals) - 1)
    return float(weights @ before), float(np.sqrt(variance))


def _warn_that_it_did_worse(part: str, undo: bool) -> None:
    outcome = (
        "so it was undone. More epochs or more data may help, and undo=False keeps the trained network."
        if undo
        else "and is kept all the same, since undo=False."
    )
    warnings.warn(
        f"Fine-tuning did worse on the {part} data than the frozen network, {outcome}",
        StartKeptWarning if undo else UserWarning,
        stacklevel=4,
    )
