"""Runs the frozen lower part of a model only once, so that training starts above it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from transfer.backbones import trunk_of
from transfer.support import Images, RowStore, batches, keras, progress, split_at_frozen, tf
from transfer.training._forward import outputs_of

_IMAGES_PER_BATCH = 32


def above_frozen(model: keras.Model, images: Images) -> tuple[keras.Model, list[Any]]:
    """The part of ``model`` that training can change, and its inputs for every image."""
    frozen, rest = split_at_frozen(model)
    if frozen is None or images.varies:
        return model, [images]
    leading = (len(images), images.n_channels, images.n_views)
    stores = [RowStore((*leading, *output.shape[1:])) for output in frozen.outputs]
    run = _traced(frozen)
    for rows in progress(_batches_of(leading), "Frozen layers", unit="batch"):
        for store, output in zip(stores, run([images[rows]]), strict=True):
            store[rows] = output.numpy()
    return rest, stores


def features_above_frozen(
    rest: keras.Model, stores: list[Any], rows: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """The pooled features of some rows, as :meth:`FeatureExtractor.stream` gives them."""
    run = _traced(trunk_of(rest))
    for part in _batches_of((len(rows), *stores[0].shape[1:3])):
        yield part, run([store[rows[part]] for store in stores])[0].numpy()


def _traced(model: keras.Model) -> Any:
    return tf.function(
        lambda batch: outputs_of(model, batch, False), reduce_retracing=True, autograph=False
    )


def _batches_of(leading: tuple[int, ...]) -> list[slice]:
    return list(batches(leading[0], max(1, _IMAGES_PER_BATCH // math.prod(leading[1:]))))
