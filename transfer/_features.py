"""Pooled features of images, computed by the fastest route at hand, and only once where shared."""

import hashlib
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from joblib import cpu_count

from transfer._images import Images
from transfer._memory import batches
from transfer._progress import progress
from transfer._runtime import keras, native_output_held_back, tf, uses_gpu
from transfer._sharing import rowwise, shared

_LOG = logging.getLogger(__name__)
_LITERT_PAYS_FROM_PIXELS = 20_000_000  # converting takes seconds, and then halves the time
_LITERT_BATCH = 8


def frozen_extractor(model: keras.Model, litert: bool) -> "FeatureExtractor":
    """The extractor of a pretrained network, which is shared if sharing is on."""
    digest = hashlib.sha256(
        repr((model.input_shape, [op.name for op in model.operations])).encode()
    )
    for weight in model.weights:
        digest.update(weight.numpy().tobytes())
    return shared(digest.digest(), lambda: FeatureExtractor(model, litert, digest.digest()))


class FeatureExtractor:
    """Runs a snapshot of a model from images to vectors; with a ``digest``, it shares them."""

    def __init__(self, model: keras.Model, litert: bool, digest: bytes | None = None) -> None:
        from tensorflow.python.framework.convert_to_constants import (
            convert_variables_to_constants_v2,
        )

        function = tf.function(lambda images: model(images, training=False), autograph=False)
        # With constants for weights, TensorFlow folds each BatchNorm into its convolution.
        self._graph = convert_variables_to_constants_v2(
            function.get_concrete_function(tf.TensorSpec(model.input_shape))
        )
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

    def _compute(self, pixels: np.ndarray) -> np.ndarray:
        litert = self._litert if self._converts else None
        run, batch_size = litert or self._run_graph, _LITERT_BATCH if litert else 32
        features = np.empty((len(pixels), self._n_features), np.float32)
        for rows in batches(len(pixels), batch_size):
            features[rows] = run(pixels[rows].astype(np.float32))
        return features

    def _run_graph(self, pixels: np.ndarray) -> np.ndarray:
        return np.asarray(keras.tree.flatten(self._graph(tf.constant(pixels)))[0])

    @cached_property
    def _litert(self) -> Callable[[np.ndarray], np.ndarray] | None:
        """The same function on LiteRT, or None where this TensorFlow cannot convert it."""
        with native_output_held_back(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                flatbuffer = tf.lite.TFLiteConverter.from_concrete_functions(
                    [self._graph]
                ).convert()
                interpreter = tf.lite.Interpreter(model_content=flatbuffer, num_threads=cpu_count())
                source = interpreter.get_input_details()[0]["index"]
                target = interpreter.get_output_details()[0]["index"]
                interpreter.resize_tensor_input(source, (_LITERT_BATCH, *self._image_shape))
                interpreter.allocate_tensors()
            except Exception as error:  # only speed is at stake
                _LOG.info("LiteRT is not available, so TensorFlow predicts: %s", error)
                return None
        full_batch = np.zeros((_LITERT_BATCH, *self._image_shape), np.float32)
        lock = threading.Lock()

        def run(pixels: np.ndarray) -> np.ndarray:
            with lock:
                full_batch[: len(pixels)] = pixels
                interpreter.set_tensor(source, full_batch)
                interpreter.invoke()
                return np.asarray(interpreter.get_tensor(target))[: len(pixels)]

        return run
