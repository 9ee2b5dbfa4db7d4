"""Pooled features of images, computed by the fastest route at hand, and only once where shared."""

import hashlib
import logging
import warnings
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from transfer.backbones import Trunk
from transfer.inference._litert import LiteRT
from transfer.support import (
    Images,
    avoiding_batch_of_one,
    batches,
    in_float32,
    keras,
    native_output_held_back,
    progress,
    report_progress,
    rowwise,
    shared,
    tf,
    uses_gpu,
    weights_digest,
)

# Converting takes a second or so, and then saves a third of the time.
_LITERT_PAYS_FROM_PIXELS = 3_000_000


def trunk_extractor(trunk: Trunk) -> "FeatureExtractor":
    """The extractor of a network as it is before any training, which is shared if sharing is on."""
    if trunk.model.trainable_weights:
        return frozen_extractor(trunk.model, trunk.litert)
    return shared(trunk.model, lambda: frozen_extractor(trunk.model, trunk.litert))


def frozen_extractor(model: keras.Model, litert: bool) -> "FeatureExtractor":
    """The same for any model. Models that have the same layers and weights share one."""
    # Whether a layer is going to train makes no difference to what it gives now.
    settings = [(type(op).__name__, op.get_config() | {"trainable": 0}) for op in model.operations]
    digest = hashlib.sha256(repr(settings).encode() + weights_digest(model.weights)).digest()
    return shared(digest, lambda: FeatureExtractor(model, litert, digest))


class FeatureExtractor:
    """Runs a snapshot of a model from images to vectors; with a ``digest``, it shares them."""

    def __init__(self, model: keras.Model, litert: bool, digest: bytes | None = None) -> None:
        from tensorflow.python.framework.convert_to_constants import (
            convert_variables_to_constants_v2,
        )

        model = in_float32(model)  # LiteRT has no half precision, and saving must change no answer
        function = tf.function(lambda images: model(images, training=False), autograph=False)
        signature = tf.TensorSpec(model.input_shape)
        # With constants for weights, TensorFlow folds each BatchNorm into its convolution.
        self._graph = convert_variables_to_constants_v2(function.get_concrete_function(signature))
        # Called directly, the graph formats each batch into an error message that it then discards.
        self._call = tf.function(self._graph, input_signature=[signature], autograph=False)
        self._image_shape = model.input_shape[1:]
        self._n_features = model.output_shape[-1]
        self._may_convert = litert and not uses_gpu()
        self._converts = False
        self._digest = digest

    def stream(self, images: Images) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield rows and their features (n, channels, views, n_features)."""
        n_images = len(images) * images.n_channels * images.n_views
        n_pixels = n_images * images.image_shape[0] * images.image_shape[1]
        self._converts |= self._may_convert and n_pixels >= _LITERT_PAYS_FROM_PIXELS
        compute = partial(rowwise, self._digest, self._compute) if self._digest else self._compute
        with progress(None, "Features", total=len(images), unit="window") as bar:
            for rows, pixels in images.stream():
                features = compute(pixels.reshape(-1, *self._image_shape))
                yield rows, features.reshape(*pixels.shape[:3], -1)
                bar.update(len(pixels))
                report_progress("features", rows.stop / len(images))

    def _compute(self, pixels: np.ndarray) -> np.ndarray:
        if self._converts and self._litert:
            return self._litert(pixels)
        features = np.empty((len(pixels), self._n_features), np.float32)
        for rows in batches(len(pixels), 32):
            outputs = avoiding_batch_of_one(self._call, pixels[rows].astype(np.float32))
            features[rows] = keras.tree.flatten(outputs)[0]
        return features

    def flatbuffer(self) -> bytes:
        """The network in LiteRT's format, in float32."""
        with native_output_held_back(), warnings.catch_warnings(action="ignore"):
            return bytes(tf.lite.TFLiteConverter.from_concrete_functions([self._graph]).convert())

    @cached_property
    def _litert(self) -> LiteRT | None:
        try:
            converted = LiteRT(self.flatbuffer())
        except Exception as error:  # only speed is at stake
            logging.getLogger(__name__).info(
                "LiteRT is not available, so TensorFlow predicts: %s", error
            )
            return None
        del self._graph, self._call  # which would hold their memory for nothing
        return converted
