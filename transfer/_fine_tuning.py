"""Fine-tunes a finished model, running its frozen lower part only once."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from transfer._graph import split_at_frozen
from transfer._images import Images
from transfer._memory import RowStore, batches
from transfer._network import trunk_of
from transfer._progress import progress
from transfer._runtime import keras, tf
from transfer._training import History, Schedule, train

_IMAGES_PER_BATCH = 32


class FineTuner:
    """The trainable part of a model with an output for each view, and what goes into that part."""

    def __init__(self, model: keras.Model, images: Images) -> None:
        with_features = keras.Model(model.inputs[0], [trunk_of(model).outputs[0], *model.outputs])
        frozen, self._rest = split_at_frozen(with_features)
        self._leading = (images.n_channels, images.n_views)
        self._step = max(1, _IMAGES_PER_BATCH // (images.n_channels * images.n_views))
        self.has_frozen_part = frozen is not None
        self._inputs_of = (
            (lambda rows: [images[rows]]) if frozen is None else self._run_once(frozen, images)
        )

    def features(self, rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The pooled features of some rows, as :meth:`FeatureExtractor.stream` gives them."""
        run = tf.function(
            lambda batch: self._outputs(self._rest, batch, False)[0],
            reduce_retracing=True,
            autograph=False,
        )
        for part in batches(len(rows), self._step):
            yield part, run(self._inputs_of(rows[part])).numpy()

    def train(
        self, y: np.ndarray, weights: np.ndarray, validation: np.ndarray, schedule: Schedule
    ) -> History:
        def forward(rest: keras.Model, batch: list[Any], training: bool) -> list[Any]:
            _, *outputs = self._outputs(rest, batch, training)
            shares = [output[:, :, view] for view, output in enumerate(outputs)]
            return [tf.reduce_mean(tf.add_n(shares), axis=1)]

        return train(forward, self._rest, self._inputs_of, y, weights, validation, schedule)

    def _outputs(self, rest: keras.Model, batch: list[Any], training: bool) -> list[Any]:
        """The features and each view's logits, all shaped (n, channels, views, values)."""
        flat = [tf.reshape(tf.cast(part, tf.float32), (-1, *part.shape[3:])) for part in batch]
        outputs = rest(flat if self.has_frozen_part else flat[0], training=training)
        return [tf.reshape(output, (-1, *self._leading, output.shape[-1])) for output in outputs]

    def _run_once(
        self, frozen: keras.Model, images: Images
    ) -> Callable[[np.ndarray], list[np.ndarray]]:
        """Store what the frozen part makes of every image, and return a reader of those rows."""
        stores = [RowStore((len(images), *self._leading, *out.shape[1:])) for out in frozen.outputs]
        run = tf.function(
            lambda pixels: keras.tree.flatten(frozen(pixels, training=False)),
            input_signature=[tf.TensorSpec(frozen.input_shape)],
            autograph=False,
        )
        for rows in progress(list(batches(len(images), self._step)), "Frozen layers", unit="batch"):
            pixels = images[rows].reshape(-1, *images.image_shape).astype(np.float32)
            for store, output in zip(stores, run(pixels), strict=True):
                store[rows] = output.numpy().reshape(-1, *store.shape[1:])
        return lambda rows: [store[rows] for store in stores]
