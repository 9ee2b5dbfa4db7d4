"""Which devices gradient descent runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from transfer._utils import keras, seeded_layers, split_at_frozen, tf

_chosen: ContextVar[Any] = ContextVar("strategy", default=None)
# TensorFlow numbers the exchanges of each new strategy from the start, and aborts where they clash.
_first_of_its_kind: dict[type, Any] = {}


@contextmanager
def training_on(strategy: Any) -> Iterator[None]:
    """Within this block, every batch of training is split among the devices of ``strategy``.

    ``batch_size`` stays that of the whole batch. Frozen features and predictions are computed on
    one device, and the trained model is an ordinary one. Use this in place of ``strategy.scope()``.
    A later strategy of the same kind must have the same devices, and the first one serves in its place.

    Parameters
    ----------
    strategy : tf.distribute.Strategy
        For the devices of one machine, such as ``tf.distribute.MirroredStrategy()``.
    """
    if not isinstance(strategy, tf.distribute.Strategy):
        raise TypeError(f"Give a tf.distribute strategy, not {type(strategy).__name__}.")
    if strategy.num_replicas_in_sync != len(strategy.extended.worker_devices):
        raise ValueError("The strategy spans several machines: use one for a single machine.")
    first = strategy
    if strategy.num_replicas_in_sync > 1:
        first = _first_of_its_kind.setdefault(type(strategy), strategy)
    if first.extended.worker_devices != strategy.extended.worker_devices:
        raise ValueError(
            "An earlier training had a strategy with other devices, and TensorFlow cannot change "
            "them: use one strategy for all trainings, or restart Python."
        )
    token = _chosen.set(first)
    try:
        yield
    finally:
        _chosen.reset(token)


@contextmanager
def on_chosen_devices(
    network: keras.Model, top: keras.Model, seed: int
) -> Iterator[tuple[keras.Model, keras.Model]]:
    """These two; or within :func:`training_on` mirrored twins, whose weights they get in the end."""
    if _chosen.get() is None:
        yield network, top
        return
    with _chosen.get().scope():
        with seeded_layers(seed):
            twin = keras.models.clone_model(network)
        twin.set_weights(network.get_weights())
        yield twin, twin if top is network else split_at_frozen(twin)[1]
    network.set_weights(twin.get_weights())


def refuse_scope() -> None:
    """Under a scope even frozen layers would be mirrored, and could not be folded into constants."""
    if tf.distribute.has_strategy():
        raise ValueError(
            "Write 'with transfer.training_on(strategy):' in place of 'with strategy.scope():'."
        )
