"""The model that Keras fits, and that callbacks see."""

from functools import partial
from typing import Any

from transfer._utils import keras, tf
from transfer.settings import Schedule
from transfer.training._forward import logits_of
from transfer.training._loss import brier_score, smoothing_focal_loss


class AdamW(keras.optimizers.Adam):
    """Keras's AdamW as one fused operation for each variable, in place of a dozen.

    Kernels alone decay. The rate of the lowest quarter of the variables is ``layer_decay`` times that
    of the highest, with equal ratios between the quarters.
    """

    def __init__(self, learning_rate: Any, kernel_decay: float, layer_decay: float) -> None:
        super().__init__(learning_rate, name="adamw")
        self.kernel_decay, self.layer_decay = kernel_decay, layer_decay

    @property
    def learning_rate(self) -> Any:
        return super().learning_rate

    @learning_rate.setter
    def learning_rate(self, rate: Any) -> None:
        try:
            keras.optimizers.Adam.learning_rate.fset(self, rate)
        except TypeError as error:
            raise ValueError(
                "A callback sets the learning rate, but with warmup the rate follows a schedule. Give "
                "warmup=None, or set the rate through keras.callbacks.LearningRateScheduler."
            ) from error

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        number = self._get_variable_index(variable)
        quarter = 4 * number // len(self._momentums)
        rate = tf.convert_to_tensor(learning_rate) * self.layer_decay ** (1 - quarter / 3)
        if self.kernel_decay and len(variable.shape) > 1:
            variable.assign(variable * (1 - self.kernel_decay * rate))
        step = tf.cast(self.iterations.value + 1, tf.float32)
        tf.raw_ops.ResourceApplyAdam(
            var=variable.handle,
            m=self._momentums[number].value.handle,
            v=self._velocities[number].value.handle,
            beta1_power=self.beta_1**step,
            beta2_power=self.beta_2**step,
            lr=rate,
            beta1=self.beta_1,
            beta2=self.beta_2,
            epsilon=self.epsilon,
            grad=gradient,
        )


class Learner(keras.Model):
    """A network that is fed whole samples, each of which may be several channels and views.

    It has all the layers of ``network``, so callbacks get, save and restore the whole. A batch from
    :class:`Batches` runs through the part ``top`` alone.
    """

    logged = ("loss", "accuracy", "val_loss", "val_accuracy", "val_brier")
    train_function: Any
    test_function: Any

    def __init__(self, network: keras.Model, top: keras.Model, channel_pooling: str) -> None:
        super().__init__(network.input, network.output, name=network.name)
        self.input_spec = None
        # Held by functions, since a model that is an attribute would count as a further layer.
        self._logits = partial(logits_of, top, channel_pooling=channel_pooling)
        self.save = network.save  # a plain file, which opens without this package

    def compile_for(self, schedule: Schedule, n_steps: int | None) -> None:
        """Without ``n_steps``, the rate is left for a callback to set."""
        optimizer = make_optimizer(schedule, n_steps)
        if any(layer.compute_dtype == "float16" for layer in self.layers):
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)
        optimizer.build(self.trainable_variables)  # or the first step would be traced twice
        brier = keras.metrics.MeanMetricWrapper(brier_score, name="brier")
        brier._direction = "down"  # noqa: SLF001 (where callbacks look up which way is better)
        self.compile(
            optimizer,
            partial(
                smoothing_focal_loss, gamma=schedule.focal_gamma, smoothing=schedule.label_smoothing
            ),
            metrics=[keras.metrics.SparseCategoricalAccuracy(name="accuracy")],
            weighted_metrics=[brier],
            jit_compile=False,  # XLA is several times slower on a CPU
            auto_scale_loss=False,
        )
        self.make_train_function()
        self.make_test_function()
        self.train_function = _for_any_batch_size(self.train_function)
        self.test_function = _for_any_batch_size(self.test_function)

    def call(self, inputs: Any, training: bool = False) -> Any:
        if not isinstance(inputs, dict):  # a callback predicts, as it would with the network
            return super().call(inputs, training=training)
        return self._logits(list(inputs["samples"]), inputs["channels"], training)

    def compute_loss(
        self, x: Any, y: Any, y_pred: Any, sample_weight: Any = None, training: bool = True
    ) -> Any:
        """Any further heads add their losses in training; the first is the one that is judged."""
        loss_of, heads = super().compute_loss, keras.tree.flatten(y_pred)
        heads = heads if training else heads[:1]
        loss = tf.add_n([loss_of(x, y, logits, sample_weight, training) for logits in heads])
        replicas = tf.distribute.get_replica_context()
        if replicas is None:  # while Keras builds the loss
            return loss
        # Keras counts all devices alike, though a batch may not divide evenly among them.
        n_rows = tf.cast(tf.shape(y)[0], loss.dtype)
        return loss * (n_rows / replicas.all_reduce("MEAN", n_rows))

    def compute_metrics(self, x: Any, y: Any, y_pred: Any, sample_weight: Any = None) -> Any:
        return super().compute_metrics(x, y, keras.tree.flatten(y_pred)[0], sample_weight)


def _for_any_batch_size(step: Any) -> Any:
    """Keras's step as one graph. Left alone, it spends seconds on a second for the short last batch."""
    return tf.function(lambda batches: step([next(batches)]), autograph=False)


def make_optimizer(schedule: Schedule, n_steps: int | None) -> "AdamW":
    """With ``warmup`` and ``n_steps``, its rate rises to the peak and then falls as a cosine."""
    rate: Any = schedule.learning_rate
    if schedule.warmup is not None and n_steps:
        rising = int(schedule.warmup * n_steps)
        rate = keras.optimizers.schedules.CosineDecay(
            rate / (rising + 1), n_steps - rising, warmup_target=rate, warmup_steps=rising
        )
    return AdamW(rate, schedule.weight_decay, getattr(schedule, "layer_decay", 1.0))
