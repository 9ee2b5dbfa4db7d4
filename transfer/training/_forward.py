"""From a batch to its logits, where a sample may be several images."""

from typing import Any

from transfer._utils import keras, run_folded, tf
from transfer.head import pool_channels


def logits_of(
    model: keras.Model, batch: list[Any], channels: Any, training: bool, channel_pooling: str
) -> list[Any]:
    """The logits that predict, followed by those of any other heads, which only add their losses.

    A batch with two axes more than the model takes is (n, channels, views, ...). The model then
    has the outputs of a :class:`Head`, and ``channels`` (n, channels) has their numbers.
    """
    if len(batch[0].shape) == len(model.inputs[0].shape):
        return _in_float32(model(batch, training=training))
    return [pool_channels(_outputs_of(model, batch, training), channels, channel_pooling)]


def _outputs_of(model: keras.Model, batch: list[Any], training: bool) -> list[Any]:
    """Each output for a batch (n, channels, views, ...), with those three axes in front."""
    flat = [tf.reshape(tf.cast(part, tf.float32), (-1, *part.shape[3:])) for part in batch]
    outputs = run_folded(model, flat, training)
    n_channels, n_views = tf.shape(batch[0])[1], batch[0].shape[2]
    return [
        tf.reshape(output, (-1, n_channels, n_views, *output.shape[1:]))
        for output in _in_float32(outputs)
    ]


def _in_float32(outputs: Any) -> list[Any]:
    """Under mixed precision a network gives half precision, which is too coarse for a loss."""
    return [tf.cast(output, tf.float32) for output in keras.tree.flatten(outputs)]
