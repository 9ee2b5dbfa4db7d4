"""Runs the frozen lower part of a model only once, so that training starts above it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from transfer._utils import (
    FEATURE_MAPS,
    Images,
    RowStore,
    batches,
    keras,
    model_digest,
    progress,
    read_ahead,
    run_folded,
    split_at_frozen,
    tf,
)
from transfer.backbones import FeatureExtractor, Runner, with_pooled_maps
from transfer.head import pools_of, trunk_of
from transfer.settings import Schedule
from transfer.training._batches import Batches, Samples, some_channels
from transfer.training._head_solver import Examples

_IMAGES_PER_BATCH = 32
# The outputs of all layers in one step, which the gradients need. As float32 they are 2.4 GB.
_VALUES_PER_STEP = 600_000_000
_SETTLING_BATCHES = 40  # at a momentum of 0.9, they leave 1.5% of the earlier statistics


class Top:
    """The part of a network that training can change, as ``model``, and its ``inputs`` for each image.

    What lies below runs once for each plain image, and anew for each variant of one.
    """

    def __init__(self, network: keras.Model, images: Images, litert: bool = False) -> None:
        frozen, self.model = split_at_frozen(network)
        self._network, self._images, self._litert = network, images, litert
        self._below: Any = frozen and Runner(frozen, model_digest(frozen) if litert else None)
        self.inputs: list[Any] = [images] if frozen is None else self._stored(frozen)
        self._batch_size = max(1, _IMAGES_PER_BATCH // (images.n_channels * images.n_views))
        trunk = trunk_of(network)
        # Of several pools, the lower ones have their maps below the part that trains.
        self._has_maps = len(pools_of(trunk)) == 1
        outputs = (with_pooled_maps(trunk) if self._has_maps else trunk).outputs
        self._run = Runner(keras.Model(frozen.outputs if frozen else network.inputs, outputs))

    def batches(self, examples: Examples, schedule: Schedule, seed: int) -> Batches:
        """Those of one training."""
        y, weights, _, held = examples
        most_channels = channels_per_step(self._network, schedule.batch_size * self._images.n_views)
        vary = partial(self._varied, most_channels) if self._images.varies else None
        return Batches(self.inputs, y, weights, held, schedule, seed, most_channels, vary)

    def features(self, rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The pooled features of some rows, as :meth:`FeatureExtractor.stream` gives them."""
        parts = list(batches(len(rows), self._batch_size))
        inputs = read_ahead(self._batch, [rows[part] for part in parts])
        for part, batch in zip(parts, inputs, strict=True):
            (features,) = self._run(batch, 1)
            yield part, features.reshape(-1, *self._images.shape[1:3], features.shape[-1])

    def settle_batch_norm(self, rows: np.ndarray, seed: int) -> None:
        """Replace ImageNet's statistics by those of these rows, in every BatchNorm that trains."""
        trunk, rng = trunk_of(self.model), np.random.default_rng(seed)
        run = tf.function(
            lambda batch: run_folded(trunk, batch, training=True),
            [[tf.TensorSpec(one.shape) for one in trunk.inputs]],
            autograph=False,
        )
        size, n_views = min(len(rows), max(2, self._batch_size)), self._images.n_views
        drawn = []
        for _ in range(_SETTLING_BATCHES):
            chosen = np.sort(rng.choice(rows, size, replace=False))
            some = np.sort(rng.permutation(size * self._images.n_channels)[:_IMAGES_PER_BATCH])
            drawn.append((chosen, (n_views * some[:, None] + np.arange(n_views)).ravel()))
        for batch in read_ahead(lambda pair: [one[pair[1]] for one in self._batch(pair[0])], drawn):
            run([one.astype(np.float32, copy=False) for one in batch])

    def extractor(self) -> FeatureExtractor:
        """For the trained network, through the graphs that training has built."""
        below, above, trunk = self._below, self._run, trunk_of(self._network)
        if not self._has_maps or any(layer.compute_dtype != "float32" for layer in trunk.layers):
            return FeatureExtractor(trunk, self._litert)
        return FeatureExtractor(
            trunk, run=lambda pixels, n: above(below(pixels) if below else pixels, n)
        )

    def _batch(self, rows: np.ndarray) -> list[np.ndarray]:
        """With a row for each image."""
        parts = (source[rows] for source in self.inputs)
        return [part.reshape(-1, *part.shape[3:]) for part in parts]

    def _varied(self, most_channels: int, rows: np.ndarray, rng: np.random.Generator) -> Samples:
        samples, channels = some_channels([self._images.varied(rows, rng)], most_channels, rng)
        return (self._from_below(samples[0]) if self._below else samples), channels

    def _from_below(self, pixels: np.ndarray) -> list[np.ndarray]:
        outputs = self._below(pixels.reshape(-1, *pixels.shape[3:]))
        return [one.reshape(*pixels.shape[:3], *one.shape[1:]) for one in outputs]

    def _stored(self, frozen: keras.Model) -> list[RowStore]:
        images, digest = self._images, model_digest(frozen)
        self._below.expect(math.prod(images.shape[:3]) * (1 + images.varies))
        shapes = [output.shape[1:] for output in frozen.outputs]
        stores = [RowStore((*images.shape[:3], *shape)) for shape in shapes]
        ends, parts = np.cumsum(list(map(math.prod, shapes))), images.batches()
        read = progress(
            read_ahead(images.digests, parts), "Features", total=len(parts), unit="batch"
        )
        for rows, (digests, pixels_at) in zip(parts, read, strict=True):
            values = FEATURE_MAPS.rows(
                [(digest, one) for one in digests],
                lambda new, pixels_at=pixels_at: _side_by_side(self._below(pixels_at(new))),  # type: ignore[misc]
            )
            for store, part in zip(stores, np.split(values, ends[:-1], axis=-1), strict=True):
                store[rows[0] : rows[-1] + 1] = part.reshape(-1, *store.shape[1:])
        return stores


def _side_by_side(outputs: list[np.ndarray]) -> np.ndarray:
    return np.hstack([one.reshape(len(one), -1) for one in outputs])


def channels_per_step(model: keras.Model, n_images: int) -> int:
    """How many channels fit into one step of training, if a batch has ``n_images`` of each."""
    return max(1, _VALUES_PER_STEP // (values_per_image(model) * n_images))


def values_per_image(model: keras.Model) -> int:
    """The outputs of all its layers, which training holds for the gradients."""
    outputs = keras.tree.flatten([operation.output for operation in model.operations])
    return sum(math.prod(output.shape[1:]) for output in outputs)
