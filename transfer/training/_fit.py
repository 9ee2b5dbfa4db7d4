"""Gradient descent for any network that gives logits, by Keras's ``compile`` and ``fit``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from transfer._utils import keras, progress, weights_digest
from transfer.settings import Schedule
from transfer.training._batches import Batches
from transfer.training._learner import Learner
from transfer.training._strategy import on_chosen_devices

History = list[dict[str, float]]


def train(
    network: keras.Model,
    top: keras.Model,
    batches: Batches,
    schedule: Schedule,
    callbacks: Sequence[Any] = (),
) -> History:
    """Train ``network``, of which only the part ``top`` runs; ``batches`` has that part's inputs.

    At a constant rate the network is left at the epoch with the lowest validation loss. A rate that
    falls to zero needs no such choice, and the last epoch is kept.
    """
    for callback in callbacks:
        if not isinstance(callback, keras.callbacks.Callback):
            raise TypeError(f"callbacks must be a list of Keras callbacks, not of {callback!r}.")
    if batches.validates and schedule.warmup is None:
        # It comes first, so that an epoch which the user's own callback restores is the one that stays.
        stopping = keras.callbacks.EarlyStopping(
            patience=schedule.patience, restore_best_weights=True
        )
        callbacks = [stopping, *callbacks]
    setters = keras.callbacks.LearningRateScheduler | keras.callbacks.ReduceLROnPlateau
    is_scheduled = not any(isinstance(callback, setters) for callback in callbacks)
    n_steps = schedule.epochs * batches.steps_per_epoch

    with (
        on_chosen_devices(network, top, batches.seed) as models,
        batches,
        progress(None, "Training", total=n_steps, unit="step") as bar,
    ):
        learner = Learner(*models, getattr(schedule, "channel_pooling", "mean"))
        learner.compile_for(schedule, n_steps if is_scheduled else None)
        epochs = _Epochs()
        run = learner.fit(
            batches.training(),
            validation_data=batches.validation(),
            epochs=schedule.epochs,
            steps_per_epoch=batches.steps_per_epoch,
            callbacks=[_Progress(bar), epochs, *callbacks],
            shuffle=False,
            verbose=0,
        )
        kept = (epochs.like_the_model() or run.epoch)[-1:]
    return [
        {
            "epoch": epoch + 1,
            **{
                name: float(run.history[name][row])
                for name in learner.logged
                if name in run.history
            },
            "kept": int(epoch in kept),
        }
        for row, epoch in enumerate(run.epoch)
    ]


class _Epochs(keras.callbacks.Callback):
    """Tells the epochs apart by the head's weights, since any callback may restore an earlier one."""

    def __init__(self) -> None:
        super().__init__()
        self._digests: dict[int, bytes] = {}

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        self._digests[epoch] = self._digest()

    def like_the_model(self) -> list[int]:
        now = self._digest()
        return [epoch for epoch, digest in self._digests.items() if digest == now]

    def _digest(self) -> bytes:
        return weights_digest(self.model.trainable_weights[-2:])


class _Progress(keras.callbacks.Callback):
    """Moves the bar, and ends a training whose loss is no longer a number."""

    def __init__(self, bar: Any) -> None:
        super().__init__()
        self._bar, self._epoch = bar, 0

    def on_epoch_begin(self, epoch: int, logs: Any = None) -> None:
        self._epoch = epoch

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        if not np.isfinite(logs["loss"]):
            raise ValueError(f"Training diverged in epoch {self._epoch + 1}: lower learning_rate.")
        done = self._epoch * self.params["steps"] + batch + 1
        self._bar.update(done - self._bar.n)

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        if "val_loss" in logs:
            self._bar.set_postfix(epoch=epoch + 1, val_loss=logs["val_loss"], refresh=False)
