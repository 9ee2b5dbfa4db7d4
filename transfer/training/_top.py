"""Runs the frozen lower part of a model only once, so that training starts above it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from transfer._utils import (
    Images,
    RowStore,
    avoiding_batch_of_one,
    batches,
    keras,
    read_ahead,
    split_at_frozen,
    tf,
)
from transfer.backbones import shared_extractor
from transfer.head import trunk_of
from transfer.settings import Schedule
from transfer.training._batches import Batches
from transfer.training._forward import outputs_of
from transfer.training._head_solver import Examples

_IMAGES_PER_BATCH = 32
# The outputs of all layers in one step, which the gradients need. As float32 they are 2.4 GB.
_VALUES_PER_STEP = 600_000_000
_SETTLING_BATCHES = 40  # at a momentum of 0.9, they leave 1.5% of the earlier statistics


class Top:
    """The part of a network that training can change, as ``model``, and its ``inputs`` for each image.

    Images that vary from step to step have to go through the whole network.
    """

    def __init__(self, network: keras.Model, images: Images) -> None:
        frozen, rest = (None, network) if images.varies else split_at_frozen(network)
        self.model, self._network = rest, network
        self.inputs: list[Any] = [images] if frozen is None else _outputs_for(images, frozen)
        self._batch_size = max(1, _IMAGES_PER_BATCH // (images.n_channels * images.n_views))
        self._features = self._traced(training=False)

    def batches(self, examples: Examples, schedule: Schedule, seed: int) -> Batches:
        """Those of one training."""
        y, weights, _, held = examples
        most_channels = channels_per_step(
            self._network, schedule.batch_size * self.inputs[0].shape[2]
        )
        return Batches(self.inputs, y, weights, held, schedule, seed, most_channels)

    def features(self, rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The pooled features of some rows, as :meth:`FeatureExtractor.stream` gives them."""
        parts = list(batches(len(rows), self._batch_size))
        inputs = read_ahead(self._batch, [rows[part] for part in parts])
        for part, batch in zip(parts, inputs, strict=True):
            features = [
                avoiding_batch_of_one(self._features, [one[some] for one in batch])[0]
                for some in batches(len(batch[0]), _IMAGES_PER_BATCH)
            ]
            yield (
                part,
                np.concatenate(features).reshape(
                    -1, *self.inputs[0].shape[1:3], features[0].shape[-1]
                ),
            )

    def settle_batch_norm(self, rows: np.ndarray, seed: int) -> None:
        """Replace ImageNet's statistics by those of these rows, in every BatchNorm that trains."""
        run, rng = self._traced(training=True), np.random.default_rng(seed)
        size = min(len(rows), max(2, self._batch_size))
        for _ in range(_SETTLING_BATCHES):
            batch = self._batch(np.sort(rng.choice(rows, size, replace=False)))
            some = np.sort(rng.permutation(len(batch[0]))[:_IMAGES_PER_BATCH])
            run([one[some] for one in batch])

    def _batch(self, rows: np.ndarray) -> list[np.ndarray]:
        """Each channel of these rows as a sample of its own."""
        parts = (source[rows].astype(np.float32, copy=False) for source in self.inputs)
        return [part.reshape(-1, 1, *part.shape[2:]) for part in parts]

    def _traced(self, training: bool) -> Any:
        trunk = trunk_of(self.model)
        return tf.function(
            lambda batch: outputs_of(trunk, batch, training),
            input_signature=[[tf.TensorSpec((None, 1, *one.shape[2:])) for one in self.inputs]],
            autograph=False,
        )


def _outputs_for(images: Images, frozen: keras.Model) -> list[RowStore]:
    shapes = [output.shape[1:] for output in frozen.outputs]
    flat = [keras.layers.Flatten(name=f"flat_{n}")(one) for n, one in enumerate(frozen.outputs)]
    joined = keras.Model(frozen.input, keras.layers.Concatenate(name="flat")(flat))
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    stores = [RowStore((*images.shape[:3], *shape)) for shape in shapes]
    for rows, values in shared_extractor(joined, litert=False).stream(images):
        for store, part in zip(stores, np.split(values, ends[:-1], axis=-1), strict=True):
            store[rows] = part.reshape(-1, *store.shape[1:])
    return stores


def channels_per_step(model: keras.Model, n_images: int) -> int:
    """How many channels fit into one step of training, if a batch has ``n_images`` of each."""
    outputs = keras.tree.flatten([operation.output for operation in model.operations])
    per_image = sum(math.prod(output.shape[1:]) for output in outputs)
    return max(1, _VALUES_PER_STEP // (per_image * n_images))
