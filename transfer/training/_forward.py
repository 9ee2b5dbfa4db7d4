"""From a batch to its logits, where a sample may be several images."""

from typing import Any

from transfer.support import ATTENTION_TEMPERATURE, keras, tf


def logits_of(
    model: keras.Model, batch: list[Any], training: bool, channel_pooling: str
) -> list[Any]:
    """The logits that predict, followed by those of any other heads, which only add their losses.

    A batch with two axes more than the model takes is (n, channels, views, ...). The model then
    has an output for each view; views are summed, and channels pooled.
    """
    if len(batch[0].shape) == len(model.inputs[0].shape):
        return list(keras.tree.flatten(model(batch, training=training)))
    outputs = outputs_of(model, batch, training)
    logits = tf.add_n([output[:, :, view] for view, output in enumerate(outputs)])
    if channel_pooling == "mean":
        return [tf.reduce_mean(logits, axis=1)]
    odds = logits[..., -1] - tf.reduce_max(logits[..., :-1], axis=-1)
    return [tf.einsum("nc,nck->nk", tf.nn.softmax(odds / ATTENTION_TEMPERATURE), logits)]


def outputs_of(model: keras.Model, batch: list[Any], training: bool) -> list[Any]:
    """Each output for a batch (n, channels, views, ...), with those three axes in front."""
    flat = [tf.reshape(tf.cast(part, tf.float32), (-1, *part.shape[3:])) for part in batch]
    outputs = model(keras.tree.pack_sequence_as(model.input, flat), training=training)
    n_channels, n_views = tf.shape(batch[0])[1], batch[0].shape[2]
    return [
        tf.reshape(output, (-1, n_channels, n_views, *output.shape[1:]))
        for output in keras.tree.flatten(outputs)
    ]
