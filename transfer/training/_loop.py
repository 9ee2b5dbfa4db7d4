"""Gradient descent with class weights and early stopping, for any network that gives logits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from transfer.support import (
    batches,
    check_count,
    check_fraction,
    check_positive,
    keras,
    progress,
    seeded_layers,
    tf,
    uses_gpu,
)
from transfer.training._forward import logits_of
from transfer.training._loss import smoothing_focal_loss
from transfer.training._strategy import chosen_strategy

History = list[dict[str, float]]


@dataclass(frozen=True)
class Schedule:
    """How long, how fast and towards what to train."""

    epochs: int
    batch_size: int
    learning_rate: float
    patience: int
    focal_gamma: float
    label_smoothing: float
    seed: int

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], seed: int) -> "Schedule":
        known = {**settings, "seed": seed}
        return cls(**{field.name: known[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "patience"):
            check_count(name, getattr(self, name))
        check_positive("learning_rate", self.learning_rate)
        if self.focal_gamma != 0:
            check_positive("focal_gamma", self.focal_gamma)
        check_fraction("label_smoothing", self.label_smoothing)
        check_count("seed", self.seed, least=0)

    def losses(self, logits: Any, y: Any) -> Any:
        return smoothing_focal_loss(logits, y, self.focal_gamma, self.label_smoothing)


def train(
    model: keras.Model,
    inputs: Sequence[Any],
    y: np.ndarray,
    weights: np.ndarray,
    validation: np.ndarray,
    schedule: Schedule,
) -> History:
    """Train ``model`` with Adam, and leave it at the epoch with the lowest validation loss.

    ``inputs`` has, for each of the model's, an array or anything that row numbers index like one.
    """
    if uses_gpu():
        tf.config.experimental.enable_op_determinism()
    training_rows, validation_rows = np.flatnonzero(~validation), np.flatnonzero(validation)
    trainer = _Trainer(model, inputs, schedule)
    shuffler = np.random.default_rng(schedule.seed)
    history: History = []
    best_loss, best_epoch, best_weights = np.inf, 0, None
    n_steps = schedule.epochs * -(-len(training_rows) // schedule.batch_size)
    logits = np.empty((len(y), model.outputs[-1].shape[-1]), np.float32)

    def scores_of(rows: np.ndarray, prefix: str) -> dict[str, float]:
        losses = schedule.losses(logits[rows], y[rows]).numpy()
        return {
            f"{prefix}loss": float(np.average(losses, weights=weights[rows])),
            f"{prefix}accuracy": float(np.mean(logits[rows].argmax(axis=1) == y[rows])),
        }

    with progress(None, "Training", total=n_steps, unit="step") as bar:
        for epoch in range(1, schedule.epochs + 1):
            order = shuffler.permutation(training_rows)
            for part in batches(len(order), schedule.batch_size):
                rows = np.sort(order[part])
                logits[rows] = trainer.step(rows, y[rows], weights[rows])
                bar.update()
            for part in batches(len(validation_rows), 4 * schedule.batch_size):
                logits[validation_rows[part]] = trainer.infer(validation_rows[part])

            scores = {"epoch": epoch, **scores_of(training_rows, "")}
            if not np.isfinite(scores["loss"]):
                raise ValueError(f"Training diverged in epoch {epoch}: lower learning_rate.")
            history.append(scores)
            if len(validation_rows):
                scores.update(scores_of(validation_rows, "val_"))
                bar.set_postfix(epoch=epoch, val_loss=scores["val_loss"], refresh=False)
                if scores["val_loss"] < best_loss:
                    best_loss, best_epoch = scores["val_loss"], epoch
                    best_weights = trainer.model.get_weights()
                elif epoch - best_epoch >= schedule.patience:
                    break
    model.set_weights(best_weights or trainer.model.get_weights())
    return history


class _Trainer:
    """The training step and the forward pass, each traced once for any batch size.

    Under a strategy, ``model`` is a twin whose variables are mirrored on its devices.
    """

    def __init__(self, model: keras.Model, inputs: Sequence[Any], schedule: Schedule) -> None:
        self.model, self._strategy = model, chosen_strategy() or tf.distribute.get_strategy()
        if chosen_strategy():
            with self._strategy.scope(), seeded_layers(schedule.seed):
                self.model = keras.models.clone_model(model)
            self.model.set_weights(model.get_weights())
        self._inputs, self._schedule = inputs, schedule
        # Keras's Adam in effect, but as one fused operation a variable, in place of a dozen.
        self._optimizer = tf.compat.v1.train.AdamOptimizer(schedule.learning_rate, epsilon=1e-7)

        example = self._read(np.arange(1))
        batch = [tf.TensorSpec((None, *array.shape[1:]), array.dtype) for array in example]
        labelled = [
            batch,
            tf.TensorSpec((None,), tf.int64),
            tf.TensorSpec((None,)),
            tf.TensorSpec(()),
        ]
        self._step = tf.function(self._step_everywhere, input_signature=labelled, autograph=False)
        self._infer = tf.function(
            lambda batch: logits_of(self.model, batch, False)[0],
            input_signature=[batch],
            autograph=False,
        )

    def step(self, rows: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Learn from these rows, and return their logits."""
        # The last row is repeated, with no weight, until every device has an equal part.
        padding = (0, -len(rows) % self._strategy.num_replicas_in_sync)
        logits = self._step(
            self._read(np.pad(rows, padding, "edge")),
            np.pad(y, padding),
            np.pad(weights.astype(np.float32), padding),
            np.float32(len(rows)),
        )
        return np.asarray(logits)[: len(rows)]

    def infer(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self._infer(self._read(rows)))

    def _read(self, rows: np.ndarray) -> list[np.ndarray]:
        return [source[rows] for source in self._inputs]

    def _step_everywhere(self, batch: list[Any], y: Any, weights: Any, n_rows: Any) -> Any:
        def part_of(device: Any) -> Any:
            count, number = device.num_replicas_in_sync, device.replica_id_in_sync_group
            return tf.nest.map_structure(lambda x: tf.split(x, count)[number], (batch, y, weights))

        parts = self._strategy.experimental_distribute_values_from_function(part_of)
        logits = self._strategy.run(self._step_on_device, (*parts, n_rows))
        return tf.concat(self._strategy.experimental_local_results(logits), axis=0)

    def _step_on_device(self, batch: list[Any], y: Any, weights: Any, n_rows: Any) -> Any:
        variables = [variable.value for variable in self.model.trainable_variables]
        with tf.GradientTape() as tape:
            heads = logits_of(self.model, batch, True)
            losses = tf.add_n([self._schedule.losses(logits, y) for logits in heads])
            loss = tf.reduce_sum(weights * losses) / n_rows  # the devices' gradients are summed
        self._optimizer.apply_gradients(zip(tape.gradient(loss, variables), variables, strict=True))
        return heads[0]
