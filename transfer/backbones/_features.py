"""Pooled features of images, computed by the fastest route at hand, and only once where shared."""

import logging
import warnings
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from transfer._utils import (
    Images,
    avoiding_batch_of_one,
    batches,
    in_float32,
    keras,
    model_digest,
    native_output_held_back,
    progress,
    rowwise,
    run_folded,
    shared,
    tf,
    uses_gpu,
)
from transfer.backbones._litert import LiteRT

# Converting a network's early blocks takes a second or less, and then saves up to a third of the
# time. A whole ResNet or Xception takes ten to convert, and then runs no faster than in TensorFlow.
_LITERT_PAYS_FROM_PIXELS = 3_000_000
_LITERT_PAYS_BELOW_PARAMETERS = 4_000_000


def shared_extractor(model: keras.Model, litert: bool) -> "FeatureExtractor":
    """For a model that will not train. Those with the same layers and weights share their features."""
    digest = model_digest(model)
    return shared(digest, lambda: FeatureExtractor(model, litert, digest))


class FeatureExtractor:
    """Runs a model whose weights stay as they are; with a ``digest``, it shares the features."""

    def __init__(self, model: keras.Model, litert: bool, digest: bytes | None = None) -> None:
        model = in_float32(model)  # LiteRT has no half precision, and saving must change no answer
        signature = [tf.TensorSpec(model.input_shape)]
        self._call = tf.function(partial(run_folded, model), signature, autograph=False)
        self._image_shape = model.input_shape[1:]
        self._n_features = model.output_shape[-1]
        is_small = model.count_params() < _LITERT_PAYS_BELOW_PARAMETERS
        self._may_convert = litert and is_small and not uses_gpu()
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
        from tensorflow.python.framework.convert_to_constants import (
            convert_variables_to_constants_v2,
        )

        with native_output_held_back(), warnings.catch_warnings(action="ignore"):
            graph = convert_variables_to_constants_v2(self._call.get_concrete_function())
            return bytes(tf.lite.TFLiteConverter.from_concrete_functions([graph]).convert())

    @cached_property
    def _litert(self) -> LiteRT | None:
        try:
            return LiteRT(self.flatbuffer())
        except Exception as error:  # only speed is at stake
            logging.getLogger(__name__).info(
                "LiteRT is not available, so TensorFlow predicts: %s", error
            )
            return None
