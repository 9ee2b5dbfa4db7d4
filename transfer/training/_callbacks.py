"""Tells Keras callbacks of a training that Keras does not run itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from transfer.support import keras


class Callbacks:
    """The ``callbacks`` see ``model``, which is the whole network, even if only its top runs."""

    def __init__(self, callbacks: Sequence[Any] = (), model: Any = None) -> None:
        for callback in callbacks:
            if not isinstance(callback, keras.callbacks.Callback):
                raise TypeError(
                    f"callbacks must be a list of Keras callbacks, not of {callback!r}."
                )
            if isinstance(
                callback, keras.callbacks.ReduceLROnPlateau | keras.callbacks.LearningRateScheduler
            ):
                raise ValueError(
                    f"{type(callback).__name__} would have no effect: the rate follows the settings "
                    "learning_rate and warmup."
                )
        self._callbacks, self._model = list(callbacks), model

    def __bool__(self) -> bool:
        return bool(self._callbacks)

    @property
    def stop_training(self) -> bool:
        return bool(self and self._model.stop_training)

    @property
    def restored_epoch(self) -> int:
        """The epoch, from 1, whose weights an ``EarlyStopping`` brought back; or else 0."""
        restoring = [one for one in self._callbacks if getattr(one, "best_weights", None)]
        return restoring[-1].best_epoch + 1 if restoring else 0

    @contextmanager
    def training(self, epochs: int, steps: int, learning_rate: float) -> Iterator[Any]:
        """Gives Keras's list of them. Some read the rate off an optimizer, so the model gets one."""
        if self:
            self._model.stop_training = False
            self._model.optimizer = keras.optimizers.Adam(learning_rate)
        model = self._model if self else None
        events = keras.callbacks.CallbackList(
            self._callbacks, model=model, epochs=epochs, steps=steps, verbose=0
        )
        events.on_train_begin()
        try:
            yield events
            events.on_train_end()
        finally:
            if self:
                self._model.optimizer = None

    def show_rate(self, rate: float) -> None:
        if self:
            self._model.optimizer.learning_rate.assign(rate)
