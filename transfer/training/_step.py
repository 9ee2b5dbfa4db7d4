"""One gradient step, on one device or on several."""

from typing import Any

import numpy as np

from transfer.support import avoiding_batch_of_one, keras, seeded_layers, tf
from transfer.training._forward import logits_of
from transfer.training._loss import smoothing_focal_loss
from transfer.training._schedule import Schedule
from transfer.training._strategy import chosen_strategy


class Trainer:
    """The training step and the forward pass, each traced once for any number of samples and channels.

    Under a strategy, ``model`` is a twin whose variables are mirrored on its devices.
    """

    def __init__(self, model: keras.Model, example: list[np.ndarray], schedule: Schedule) -> None:
        self.model, self._strategy = model, chosen_strategy() or tf.distribute.get_strategy()
        if chosen_strategy():
            with self._strategy.scope(), seeded_layers(schedule.seed):
                self.model = keras.models.clone_model(model)
            self.model.set_weights(model.get_weights())
        self._schedule = schedule
        self._variables = [variable.value for variable in self.model.trainable_variables]
        self._rate_factors = _rate_factors(len(self._variables), schedule.layer_decay)
        self._rate = tf.Variable(0.0, trainable=False)
        # Keras's Adam in effect, but as one fused operation a variable, in place of a dozen.
        self._optimizers = {
            factor: tf.compat.v1.train.AdamOptimizer(
                lambda factor=factor: factor * self._rate, epsilon=1e-7
            )
            for factor in self._rate_factors
        }
        n_free = 1 if example[0].ndim == len(model.inputs[0].shape) else 2
        batch = [tf.TensorSpec((None,) * n_free + x.shape[n_free:], x.dtype) for x in example]
        labels = [tf.TensorSpec((None,), tf.int64), tf.TensorSpec((None,)), tf.TensorSpec(())]
        self._step = tf.function(
            self._step_everywhere, input_signature=[batch, *labels], autograph=False
        )
        self._infer = tf.function(
            lambda x: self._logits(x, False)[0], input_signature=[batch], autograph=False
        )

    def step(
        self, batch: list[np.ndarray], y: np.ndarray, weights: np.ndarray, rate: float
    ) -> np.ndarray:
        """Learn from a batch, and return its logits."""
        # The last row is repeated, with no weight, until every device has an equal part, and so
        # that no batch is of one row, which oneDNN may run very slowly.
        padding = (0, -len(y) % self._strategy.num_replicas_in_sync or int(len(y) == 1))
        rows = np.pad(np.arange(len(y)), padding, "edge") if padding[1] else slice(None)
        self._rate.assign(rate)
        weights = np.pad(weights.astype(np.float32), padding)
        logits = self._step([x[rows] for x in batch], y[rows], weights, np.float32(len(y)))
        return np.asarray(logits)[: len(y)]

    def infer(self, batch: list[np.ndarray]) -> np.ndarray:
        return np.asarray(avoiding_batch_of_one(self._infer, batch))

    def losses(self, logits: Any, y: Any) -> Any:
        schedule = self._schedule
        return smoothing_focal_loss(logits, y, schedule.focal_gamma, schedule.label_smoothing)

    def _logits(self, batch: list[Any], training: bool) -> list[Any]:
        return logits_of(self.model, batch, training, self._schedule.channel_pooling)

    def _step_everywhere(self, batch: list[Any], y: Any, weights: Any, n_rows: Any) -> Any:
        def part_of(device: Any) -> Any:
            count, number = device.num_replicas_in_sync, device.replica_id_in_sync_group
            return tf.nest.map_structure(lambda x: tf.split(x, count)[number], (batch, y, weights))

        for variable, factor in zip(self._variables, self._rate_factors, strict=True):
            if self._schedule.weight_decay and len(variable.shape) > 1:  # kernels alone decay
                variable.assign(variable * (1 - self._schedule.weight_decay * factor * self._rate))
        parts = self._strategy.experimental_distribute_values_from_function(part_of)
        logits = self._strategy.run(self._step_on_device, (*parts, n_rows))
        return tf.concat(self._strategy.experimental_local_results(logits), axis=0)

    def _step_on_device(self, batch: list[Any], y: Any, weights: Any, n_rows: Any) -> Any:
        with tf.GradientTape() as tape:
            heads = self._logits(batch, True)
            losses = tf.add_n([self.losses(logits, y) for logits in heads])
            loss = tf.reduce_sum(weights * losses) / n_rows  # the devices' gradients are summed
        updates = list(
            zip(
                tape.gradient(loss, self._variables),
                self._variables,
                self._rate_factors,
                strict=True,
            )
        )
        for factor, optimizer in self._optimizers.items():
            optimizer.apply_gradients(
                [
                    (gradient, weight)
                    for gradient, weight, its_factor in updates
                    if its_factor == factor
                ]
            )
        return heads[0]


def _rate_factors(n_variables: int, lowest: float) -> list[float]:
    """From ``lowest`` for the first quarter of the variables to 1 for the last, in equal ratios."""
    return [lowest ** (1 - 4 * number // n_variables / 3) for number in range(n_variables)]
