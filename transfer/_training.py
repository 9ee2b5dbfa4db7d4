"""Gradient descent with class weights and early stopping, for any network that gives logits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_softmax

from transfer._checks import check_count, check_positive
from transfer._memory import batches
from transfer._progress import progress
from transfer._runtime import keras, tf, uses_gpu

History = list[dict[str, float]]


@dataclass(frozen=True)
class Schedule:
    """How long and how fast to train."""

    epochs: int
    batch_size: int
    learning_rate: float
    patience: int
    seed: int

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], seed: int) -> "Schedule":
        names = ("epochs", "batch_size", "learning_rate", "patience")
        return cls(**{name: settings[name] for name in names}, seed=seed)

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "patience"):
            check_count(name, getattr(self, name))
        check_positive("learning_rate", self.learning_rate)
        check_count("seed", self.seed, least=0)


def train(
    forward: Callable[[list[Any], bool], Any],
    model: keras.Model,
    inputs_of: Callable[[np.ndarray], list[np.ndarray]],
    y: np.ndarray,
    weights: np.ndarray,
    validation: np.ndarray,
    schedule: Schedule,
) -> History:
    """Train ``model`` with Adam, and leave it at the epoch with the lowest validation loss.

    ``forward(inputs_of(rows), training)`` gives the logits of those rows.
    """
    if uses_gpu():
        tf.config.experimental.enable_op_determinism()
    training_rows, validation_rows = np.flatnonzero(~validation), np.flatnonzero(validation)
    step, infer = _compile(forward, model, inputs_of(training_rows[:1]), schedule.learning_rate)
    shuffler = np.random.default_rng(schedule.seed)
    history: History = []
    best_loss, best_epoch, best_weights = np.inf, 0, None
    n_steps = schedule.epochs * -(-len(training_rows) // schedule.batch_size)
    with progress(None, "Training", total=n_steps, unit="step") as bar:
        for epoch in range(1, schedule.epochs + 1):
            logits = np.empty((len(y), y.max() + 1), np.float32)
            order = shuffler.permutation(training_rows)
            for part in batches(len(order), schedule.batch_size):
                rows = np.sort(order[part])
                logits[rows] = step(inputs_of(rows), y[rows], weights[rows].astype(np.float32))
                bar.update()
            for part in batches(len(validation_rows), 4 * schedule.batch_size):
                logits[validation_rows[part]] = infer(inputs_of(validation_rows[part]))

            scores = {"epoch": epoch, **_scores(logits, y, weights, training_rows, "")}
            if not np.isfinite(scores["loss"]):
                raise ValueError(f"Training diverged in epoch {epoch}: lower learning_rate.")
            history.append(scores)
            if len(validation_rows):
                scores.update(_scores(logits, y, weights, validation_rows, "val_"))
                bar.set_postfix(epoch=epoch, val_loss=scores["val_loss"], refresh=False)
                if scores["val_loss"] < best_loss:
                    best_loss, best_epoch = scores["val_loss"], epoch
                    best_weights = model.get_weights()
                elif epoch - best_epoch >= schedule.patience:
                    break
    if best_weights is not None:
        model.set_weights(best_weights)
    return history


def _compile(
    forward: Callable[[list[Any], bool], Any],
    model: keras.Model,
    example: list[np.ndarray],
    learning_rate: float,
) -> tuple[Any, Any]:
    """The training step and the forward pass, each traced once for any batch size."""
    variables = [variable.value for variable in model.trainable_variables]
    # Keras's Adam in effect, but as one fused operation a variable, in place of a dozen.
    optimizer = tf.compat.v1.train.AdamOptimizer(learning_rate, epsilon=1e-7)
    inputs = [tf.TensorSpec((None, *array.shape[1:]), array.dtype) for array in example]
    labels, sample_weights = tf.TensorSpec((None,), tf.int64), tf.TensorSpec((None,))

    def step(batch: list[Any], y: Any, weights: Any) -> Any:
        with tf.GradientTape() as tape:
            logits = forward(batch, True)
            loss = tf.reduce_mean(
                weights * tf.nn.sparse_softmax_cross_entropy_with_logits(y, logits)
            )
        optimizer.apply_gradients(zip(tape.gradient(loss, variables), variables, strict=True))
        return logits

    return (
        tf.function(step, input_signature=[inputs, labels, sample_weights], autograph=False),
        tf.function(lambda batch: forward(batch, False), input_signature=[inputs], autograph=False),
    )


def _scores(
    logits: np.ndarray, y: np.ndarray, weights: np.ndarray, rows: np.ndarray, prefix: str
) -> dict[str, float]:
    losses = -log_softmax(logits[rows], axis=1)[np.arange(len(rows)), y[rows]]
    return {
        f"{prefix}loss": float(np.average(losses, weights=weights[rows])),
        f"{prefix}accuracy": float(np.mean(logits[rows].argmax(axis=1) == y[rows])),
    }
