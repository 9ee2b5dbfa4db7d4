"""From a batch to its logits, where a sample may be several images."""

from typing import Any

from transfer.support import keras, tf


def logits_of(model: keras.Model, batch: list[Any], training: bool) -> list[Any]:
    """The logits that predict, followed by those of any other heads, which only add their losses.

    A batch with two axes more than the model takes is (n, channels, views, ...). The model then
    has an output for each view; views are summed, and channels averaged.
    """
    if len(batch[0].shape) == len(model.inputs[0].shape):
        return list(keras.tree.flatten(model(batch, training=training)))
    outputs = outputs_of(model, batch, training)
    shares = [output[:, :, view] for view, output in enumerate(outputs)]
    return [tf.reduce_mean(tf.add_n(shares), axis=1)]


def outputs_of(model: keras.Model, batch: list[Any], training: bool) -> list[Any]:
    """Each output for a batch (n, channels, views, ...), with those three axes in front."""
    flat = [tf.reshape(tf.cast(part, tf.float32), (-1, *part.shape[3:])) for part in batch]
    outputs = model(keras.tree.pack_sequence_as(model.input, flat), training=training)
    return [
        tf.reshape(output, (-1, *batch[0].shape[1:3], *output.shape[1:]))
        for output in keras.tree.flatten(outputs)
    ]
