"""Gradient descent with class weights and early stopping, for any network that gives logits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from transfer.support import Job, batches, forecast, keras, progress, read_ahead, report_progress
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
    n_steps = schedule.epochs * (schedule.steps_per_epoch or -(-len(rows) // schedule.batch_size))
    history: History = []
    best_loss, best_epoch, best_weights, step = np.inf, 0, None, 0

    def scores_of(
        logits: list[np.ndarray], parts: list[np.ndarray], weights: np.ndarray
    ) -> tuple[float, float]:
        found, own = np.concatenate(logits), np.concatenate(parts)
        loss = np.average(trainer.losses(found, y[own]).numpy(), weights=weights[own])
        return float(loss), float(np.mean(found.argmax(axis=1) == y[own]))

    def draw(part: np.ndarray) -> list[np.ndarray]:
        return [x.varied(part, varier) if hasattr(x, "varied") else x[part] for x in inputs]

    with (
        forecast([Job(1, "training")]),
        progress(None, "Training", total=n_steps, unit="step") as bar,
    ):
        for epoch in range(1, schedule.epochs + 1):
            parts, logits = schedule.epoch(rows, weights, shuffler), []
            for part, batch in zip(parts, read_ahead(draw, parts), strict=True):
                logits.append(
                    trainer.step(batch, y[part], in_loss[part], schedule.rate(step, n_steps))
                )
                step += 1
                bar.update()
                report_progress("training", step / n_steps)
            loss, accuracy = scores_of(logits, parts, in_loss)
            if not np.isfinite(loss):
                raise ValueError(f"Training diverged in epoch {epoch}: lower learning_rate.")
            history.append({"epoch": epoch, "loss": loss, "accuracy": accuracy})
            if not len(held):
                continue
            parts = [held[part] for part in batches(len(held), 4 * schedule.batch_size)]
            logits = [trainer.infer([source[part] for source in inputs]) for part in parts]
            loss, accuracy = scores_of(logits, parts, weights)
            history[-1].update(val_loss=loss, val_accuracy=accuracy)
            bar.set_postfix(epoch=epoch, val_loss=loss, refresh=False)
            if schedule.warmup is None and loss < best_loss:
                best_loss, best_epoch, best_weights = loss, epoch, trainer.model.get_weights()
            elif schedule.warmup is None and epoch - best_epoch >= schedule.patience:
                break
    model.set_weights(best_weights or trainer.model.get_weights())
    kept = best_epoch or len(history)
    return [{**epoch, "kept": int(epoch["epoch"] == kept)} for epoch in history]
