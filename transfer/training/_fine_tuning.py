"""Runs the frozen lower part of a model only once, so that training starts above it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from transfer.head import trunk_of
from transfer.support import (
    Images,
    RowStore,
    avoiding_batch_of_one,
    batches,
    keras,
    progress,
    split_at_frozen,
    tf,
)
from transfer.training._forward import outputs_of

_IMAGES_PER_BATCH = 32
_SETTLING_BATCHES = 40  # at a momentum of 0.9, they leave 1.5% of the earlier statistics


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
        yield part, avoiding_batch_of_one(run, [store[rows[part]] for store in stores])[0].numpy()


def settle_batch_norm(rest: keras.Model, stores: list[Any], rows: np.ndarray, seed: int) -> None:
    """Replace ImageNet's statistics by those of these rows, in every BatchNorm that trains."""
    run, rng = _traced(trunk_of(rest), training=True), np.random.default_rng(seed)
    size = min(len(rows), max(2, _IMAGES_PER_BATCH // math.prod(stores[0].shape[1:3])))
    for _ in range(_SETTLING_BATCHES):
        drawn = np.sort(rng.choice(rows, size, replace=False))
        run([store[drawn] for store in stores])


def _traced(model: keras.Model, training: bool = False) -> Any:
    return tf.function(
        lambda batch: outputs_of(model, batch, training), reduce_retracing=True, autograph=False
    )


def _batches_of(leading: tuple[int, ...]) -> list[slice]:
    return list(batches(leading[0], max(1, _IMAGES_PER_BATCH // math.prod(leading[1:]))))
