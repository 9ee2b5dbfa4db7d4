"""A network with its head, run by the fastest route at hand.

What needs TensorFlow is reached through its package, whose names load on first use. So a network
that was saved in compiled form predicts, and gives its exact maps, without it.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from transfer import _utils, backbones, explain
from transfer._utils import Images, batches
from transfer.backbones import LiteRT
from transfer.head import Head, pools_of, serves_the_head, trunk_of

Mixing = np.ndarray | None
_SIGNALS_PER_BATCH = 2048


class Compiled(NamedTuple):
    """The network below the head, and the head.

    Where the head averages one whole feature map, ``trunk`` ends in that map, and ``cell_maps`` has
    the exact map (size, size) of a unit in each of its cells. Otherwise it ends in the features.
    """

    trunk: LiteRT
    head: Head
    cell_maps: np.ndarray

    @classmethod
    def of(cls, model: Any, head: Head) -> "Compiled":
        keras = _utils.keras
        trunk, cell_maps = trunk_of(model), np.empty(0)
        first, *others = pools_of(trunk)
        if not others and isinstance(first, keras.layers.GlobalAveragePooling2D):
            trunk = keras.Model(trunk.input, first.input)
            _, rows, columns, _ = first.input.shape
            units = np.eye(rows * columns).reshape(-1, rows, columns)
            cell_maps = explain.enlarge_exactly(units, first.input, trunk.input_shape[1:3])
        flatbuffer = backbones.Runner(_utils.in_float32(trunk)).flatbuffer()
        return cls(LiteRT(flatbuffer), head, cell_maps.astype(np.float32))

    def feature_batches(self, images: Images) -> Iterator[np.ndarray]:
        """What the head reads, a batch (n, channels, views, n_features) at a time."""
        for rows in batches(len(images), max(1, _SIGNALS_PER_BATCH // images.n_channels)):
            yield self._cells(images[rows]).mean(axis=3)

    def exact_maps(self, pixels: np.ndarray, head: Head) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        cells = self._cells(pixels) @ head.kernel
        return np.tensordot(cells, self.cell_maps, axes=(3, 0))

    def _cells(self, pixels: np.ndarray) -> np.ndarray:
        (features,) = self.trunk(pixels.reshape(-1, *pixels.shape[3:]))
        return features.reshape(*pixels.shape[:3], -1, self.head.kernel.shape[2])


class Network:
    """It holds a Keras model or the bytes of one, and all that is worked out from its weights.

    A "mixing" (n_channels, n_sets) says which of the head's sets of weights each channel gets. None
    stands for the channels that were learned.

    Attributes
    ----------
    version : int
        It rises whenever the weights change.
    was_changed : bool
        Whether the user has changed them by hand.
    """

    def __init__(
        self,
        model: Any,
        channel_pooling: str,
        *,
        litert: bool = False,
        extractor: Any = None,
        compiled: Compiled | None = None,
        even_maps: bool = False,
        was_changed: bool = False,
    ) -> None:
        self._source, self._channel_pooling, self._litert = model, channel_pooling, litert
        self._extractor, self.compiled = extractor, compiled
        self.even_maps = (
            even_maps  # whether each cell of an exact map gets an equal share of the image
        )
        self.version, self.was_changed = 0, was_changed
        self._digest: bytes | None = (
            None  # of the weights as last seen, once the user holds the model
        )

    @cached_property
    def model(self) -> Any:
        source, self._source = self._source, None
        return _utils.model_from_bytes(source) if isinstance(source, bytes) else source

    def hand_out(self, as_copy: bool, seed: int) -> Any:
        """The model, which is watched from now on. A frozen one may share its layers, so needs a copy."""
        if self._digest is None:
            if as_copy:
                with _utils.seeded_layers(seed):
                    own = _utils.keras.models.clone_model(self.model)
                own.set_weights(self.model.get_weights())
                self.model = own
            self._digest = _utils.weights_digest(self.model.weights)
        return self.model

    def follow(self) -> int:
        """Notice any change by hand, and return the version."""
        if self._digest and self._digest != _utils.weights_digest(self.model.weights):
            self.was_changed = True
            self.has_changed()
        return self.version

    def has_changed(self) -> None:
        self.compiled = self._extractor = None
        self._digest = self._digest and _utils.weights_digest(self.model.weights)
        self.version += 1

    @property
    def extractor(self) -> Any:
        self.follow()
        if self._extractor is None:
            self._extractor = backbones.FeatureExtractor(trunk_of(self.model), self._litert)
        return self._extractor

    def head(self, mixing: Mixing = None) -> Head:
        self.follow()
        head = self.compiled.head if self.compiled else Head.of(self.model, self._channel_pooling)
        return head if mixing is None else head.mixed(mixing)

    def spelled_out(self, mixing: Mixing, n_channels: int) -> np.ndarray:
        if mixing is not None:
            return mixing
        return np.eye(n_channels) if self.head().keeps_channels else np.ones((n_channels, 1))

    def feature_batches(self, X: Any) -> Iterator[np.ndarray]:
        """What the head reads, a batch (n, channels, views, n_features) at a time."""
        images, n_views = Images(X), self.head().kernel.shape[1]
        if self.compiled:
            return self.compiled.feature_batches(images)
        expected = (n_views, *self.model.input_shape[1:])
        if images.shape[2:] != expected:
            raise ValueError(
                f"The model was fitted on (views, height, width, 3) = {expected}, not {images.shape[2:]}."
            )
        return (batch for _, batch in self.extractor.stream(images))

    def features(self, X: Any) -> np.ndarray:
        """The same with the views side by side: (n, channels, n_features)."""
        features = np.concatenate(list(self.feature_batches(X)))
        return features.reshape(*features.shape[:2], -1)

    def view_logits(self, X: Any, mixing: Mixing) -> np.ndarray:
        return np.concatenate(list(map(self.head(mixing).view_logits, self.feature_batches(X))))

    def exact_maps(self, X: Any, mixing: Mixing = None) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        images, head = Images(X), self.head(mixing)
        if self.compiled and self.compiled.cell_maps.size:
            return self.compiled.exact_maps(images[:], head)
        shape = (*images.shape[:3], head.bias.shape[1], *images.image_shape[:2])
        maps = _utils.allocate(shape, np.float32, f"The maps of {len(images):,} windows")
        for rows, pooled in zip(images.batches(), self.extractor.maps(images), strict=True):
            maps[rows] = self._exact_maps_from(pooled, head)
        return maps

    def mean_exact_map(self, images: Images) -> np.ndarray:
        """A map is linear in the feature maps, so only their mean is enlarged."""
        sums = ([one.sum(axis=0) for one in batch] for batch in self.extractor.maps(images))
        total = reduce(lambda first, second: list(map(np.add, first, second)), sums)
        return self._exact_maps_from([one / len(images) for one in total], self.head())

    def averages_only(self, layer: str | None) -> bool:
        """Whether the head reads nothing but the mean of one feature map, and any ``layer`` gives that."""
        first, *others = self.extractor.pools
        is_whole = isinstance(first, _utils.keras.layers.GlobalAveragePooling2D)
        source = _utils.producer(first.input)
        is_last = (
            is_whole and not others and not serves_the_head(source) and first.input.shape[1] > 1
        )
        return is_last and layer in (None, source.name)

    def grad_cam(self, X: Any, classes: np.ndarray, mixing: Mixing, evenly: bool) -> np.ndarray:
        """Where it :meth:`averages_only`, the gradients are the head's weights: no pass goes backwards."""
        images, kernel = Images(X), self.head(mixing).kernel
        cells = np.concatenate(
            [pooled @ kernel[:, :, None] for (pooled,) in self.extractor.maps(images)]
        )
        cams = cells[np.arange(len(cells)), ..., classes].clip(0) / np.float32(
            math.prod(cells.shape[3:5])
        )
        flat, tensor = cams.reshape(-1, *cams.shape[3:]), self.extractor.pools[0].input
        return explain.enlarge(flat, tensor, images.image_shape, evenly).reshape(images.shape[:5])

    def _exact_maps_from(self, pooled: list[np.ndarray], head: Head) -> np.ndarray:
        shape = self.model.input_shape[1:3]
        return explain.exact_maps_from(
            self.extractor.pools, pooled, head.kernel, shape, self.even_maps
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_extractor": None}
