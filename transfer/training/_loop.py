"""Gradient descent with class weights and early stopping, for any network that gives logits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import softmax

from transfer.support import Job, batches, forecast, keras, progress, read_ahead, report_progress
from transfer.training._callbacks import Callbacks
from transfer.training._schedule import Schedule
from transfer.training._step import Trainer

History = list[dict[str, float]]


def train(
    model: keras.Model,
    inputs: Sequence[Any],
    y: np.ndarray,
    weights: np.ndarray,
    validation: np.ndarray,
    schedule: Schedule,
    callbacks: Callbacks | None = None,
) -> History:
    """Train ``model`` with AdamW.

    ``inputs`` has, for each of the model's, an array or anything that row numbers index like one.
    One that has a method ``varied(rows, rng)`` gives a fresh variant at every step.

    At a constant rate the model is left at the epoch with the lowest validation loss. A rate that
    falls to zero needs no such choice, and the last epoch is kept.
    """
    rows, held = np.flatnonzero(~validation), np.flatnonzero(validation)
    trainer = Trainer(model, [source[np.arange(1)] for source in inputs], schedule)
    shuffler, varier = (np.random.default_rng(seed) for seed in (schedule.seed, [schedule.seed, 1]))
    # Rows that are drawn by their weights must not be weighted again.
    in_loss = weights if schedule.steps_per_epoch is None else np.ones(len(y))
    steps_per_epoch = schedule.steps_per_epoch or -(-len(rows) // schedule.batch_size)
    n_steps, callbacks = schedule.epochs * steps_per_epoch, callbacks or Callbacks()
    history: History = []
    best_loss, best_epoch, best_weights = np.inf, 0, None

    def scores_of(logits: np.ndarray, scored: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        loss = np.average(trainer.losses(logits, y[scored]).numpy(), weights=weights[scored])
        return {"loss": float(loss), "accuracy": float(np.mean(logits.argmax(axis=1) == y[scored]))}

    def draw(part: np.ndarray) -> list[np.ndarray]:
        return [x.varied(part, varier) if hasattr(x, "varied") else x[part] for x in inputs]

    def run_epoch(steps_done: int) -> dict[str, float]:
        parts, logits = schedule.epoch(rows, weights, shuffler), []
        for number, (part, batch) in enumerate(zip(parts, read_ahead(draw, parts), strict=True)):
            rate = schedule.rate(steps_done + number, n_steps)
            callbacks.show_rate(rate)
            events.on_train_batch_begin(number)
            logits.append(trainer.step(batch, y[part], in_loss[part], rate))
            if callbacks:
                events.on_train_batch_end(number, scores_of(logits[-1], part, in_loss))
            bar.update()
            report_progress("training", (steps_done + number + 1) / n_steps)
            if callbacks.stop_training:
                break
        return scores_of(np.concatenate(logits), np.concatenate(parts[: len(logits)]), in_loss)

    def validate() -> dict[str, float]:
        parts = (held[part] for part in batches(len(held), 4 * schedule.batch_size))
        logits = np.concatenate([trainer.infer([x[part] for x in inputs]) for part in parts])
        brier = np.average(brier_scores(logits, y[held]), weights=weights[held])
        scores = {**scores_of(logits, held, weights), "brier": float(brier)}
        return {f"val_{name}": score for name, score in scores.items()}

    with (
        forecast([Job(1, "training")]),
        progress(None, "Training", total=n_steps, unit="step") as bar,
        callbacks.training(schedule.epochs, steps_per_epoch, schedule.learning_rate) as events,
    ):
        for epoch in range(1, schedule.epochs + 1):
            events.on_epoch_begin(epoch - 1)
            scores = run_epoch((epoch - 1) * steps_per_epoch)
            if not np.isfinite(scores["loss"]):
                raise ValueError(f"Training diverged in epoch {epoch}: lower learning_rate.")
            if len(held):
                scores |= validate()
                bar.set_postfix(epoch=epoch, val_loss=scores["val_loss"], refresh=False)
            history.append({"epoch": epoch, **scores})
            if trainer.model is not model:  # a twin on several devices
                model.set_weights(trainer.model.get_weights())
            events.on_epoch_end(epoch - 1, dict(scores))
            stops_early = len(held) > 0 and schedule.warmup is None
            if stops_early and scores["val_loss"] < best_loss:
                best_loss, best_epoch, best_weights = scores["val_loss"], epoch, model.get_weights()
            if callbacks.stop_training or (stops_early and epoch - best_epoch >= schedule.patience):
                break
    if best_weights and not callbacks.restored_epoch:  # the user's own choice comes first
        model.set_weights(best_weights)
    kept = callbacks.restored_epoch or best_epoch or len(history)
    return [{**epoch, "kept": int(epoch["epoch"] == kept)} for epoch in history]


def brier_scores(logits: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each row's squared error in its probabilities.

    Unlike accuracy it tells close models apart, and unlike the loss it is bounded.
    """
    return np.square(softmax(logits, axis=1) - np.eye(logits.shape[1])[y]).sum(axis=1)
