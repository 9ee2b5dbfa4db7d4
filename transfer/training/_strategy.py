"""Which devices gradient descent runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from transfer.support import tf

_chosen: ContextVar[Any] = ContextVar("strategy", default=None)


@contextmanager
def training_on(strategy: Any) -> Iterator[None]:
    """Within this block, every batch of training is split among the devices of ``strategy``.

    ``batch_size`` stays that of the whole batch. Frozen features and predictions are computed on
    one device, and the trained model is an ordinary one. Use this in place of ``strategy.scope()``.

    Parameters
    ----------
    strategy : tf.distribute.Strategy
        For the devices of one machine, such as ``tf.distribute.MirroredStrategy()``.
    """
    if not isinstance(strategy, tf.distribute.Strategy):
        raise TypeError(f"Give a tf.distribute strategy, not {type(strategy).__name__}.")
    if strategy.num_replicas_in_sync != len(strategy.extended.worker_devices):
        raise ValueError("The strategy spans several machines: use one for a single machine.")
    token = _chosen.set(strategy)
    try:
        yield
    finally:
        _chosen.reset(token)


def chosen_strategy() -> Any:
    """The strategy of the enclosing :func:`training_on`, or None."""
    return _chosen.get()


def refuse_scope() -> None:
    """Under a scope even frozen layers would be mirrored, and could not be folded into constants."""
    if tf.distribute.has_strategy():
        raise ValueError(
            "Write 'with transfer.training_on(strategy):' in place of 'with strategy.scope():'."
        )
