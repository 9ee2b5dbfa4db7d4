"""AdamW, with a lower rate for lower layers."""

from typing import Any

from transfer.support import keras, tf
from transfer.training._schedule import Schedule


def make_optimizer(schedule: Schedule, n_steps: int | None) -> "AdamW":
    """With ``warmup`` and ``n_steps``, its rate rises to the peak and then falls as a cosine."""
    rate: Any = schedule.learning_rate
    if schedule.warmup is not None and n_steps:
        rising = int(schedule.warmup * n_steps)
        rate = keras.optimizers.schedules.CosineDecay(
            rate / (rising + 1), n_steps - rising, warmup_target=rate, warmup_steps=rising
        )
    return AdamW(rate, schedule.weight_decay, schedule.layer_decay)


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
