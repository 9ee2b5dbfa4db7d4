"""Fine-tunes a finished model, running its frozen lower part only once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from transfer._graph import split_at_frozen
from transfer._images import Images
from transfer._memory import RowStore, batches
from transfer._progress import progress
from transfer._runtime import keras, tf
from transfer._training import History, Schedule, train


def fine_tune(
    model: keras.Model,
    images: Images,
    y: np.ndarray,
    weights: np.ndarray,
    validation: np.ndarray,
    schedule: Schedule,
) -> History:
    """Train the trainable layers of ``model``, which has an output for each view."""
    frozen, rest = split_at_frozen(model)
    inputs_of = (lambda rows: [images[rows]]) if frozen is None else _run_once(frozen, images)

    def forward(batch: list[Any], training: bool) -> Any:
        flat = [tf.reshape(tf.cast(part, tf.float32), (-1, *part.shape[3:])) for part in batch]
        outputs = keras.tree.flatten(rest(flat[0] if frozen is None else flat, training=training))
        shape = (-1, images.n_channels, images.n_views, outputs[0].shape[-1])
        shares = [tf.reshape(output, shape)[:, :, view] for view, output in enumerate(outputs)]
        return tf.reduce_mean(tf.add_n(shares), axis=1)

    return train(forward, rest, inputs_of, y, weights, validation, schedule)


def _run_once(frozen: keras.Model, images: Images) -> Callable[[np.ndarray], list[np.ndarray]]:
    """Store what the frozen part makes of every image, and return a reader of those rows."""
    leading = (images.n_channels, images.n_views)
    stores = [RowStore((len(images), *leading, *output.shape[1:])) for output in frozen.outputs]
    run = tf.function(
        lambda pixels: keras.tree.flatten(frozen(pixels, training=False)),
        input_signature=[tf.TensorSpec(frozen.input_shape)],
        autograph=False,
    )
    step = max(1, 32 // (images.n_channels * images.n_views))
    for rows in progress(list(batches(len(images), step)), "Frozen layers", unit="batch"):
        pixels = images[rows].reshape(-1, *images.image_shape).astype(np.float32)
        for store, output in zip(stores, run(pixels), strict=True):
            store[rows] = output.numpy().reshape(-1, *store.shape[1:])
    return lambda rows: [store[rows] for store in stores]
