"""Runs a Keras model forwards: in TensorFlow, or on LiteRT where converting it pays."""

import logging
import math
import threading
import warnings
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import joblib
import numpy as np

from transfer._utils import (
    avoiding_batch_of_one,
    batches,
    cache_folder,
    keras,
    native_output_held_back,
    run_folded,
    tf,
    uses_gpu,
)
from transfer.backbones._litert import LiteRT

# Converting takes about a second for a million parameters, and then saves up to a third of the time.
# A whole ResNet or Xception runs no faster than in TensorFlow.
_LITERT_PAYS_FROM_PIXELS = 3_000_000  # for each million parameters
_LITERT_PAYS_BELOW_PARAMETERS = 8_000_000
_CONVERTED_BYTES = "256M"  # that are kept on disk
_PIXELS_PER_CALL = 2**20


class Runner:
    """With the ``digest`` of weights that will not change, a converted model is kept for later processes."""

    def __init__(self, model: keras.Model, digest: bytes | None = None) -> None:
        self._model, self._digest, self._lock = model, digest, threading.Lock()
        self._millions = max(1, model.count_params() / 1e6)
        is_small = model.count_params() < _LITERT_PAYS_BELOW_PARAMETERS
        self._may_convert, self._n_pixels = bool(digest) and is_small and not uses_gpu(), 0

    def expect(self, n_images: int) -> None:
        self._n_pixels += n_images * math.prod(self._model.inputs[0].shape[1:3])

    def __call__(self, inputs: Any, n_outputs: int | None = None) -> list[np.ndarray]:
        """The first outputs for an array, or for a list with one for each of the model's inputs."""
        pays = self._n_pixels >= _LITERT_PAYS_FROM_PIXELS * self._millions
        if self._may_convert and (pays or self._was_converted) and self._litert:
            return self._litert(inputs, n_outputs)
        arrays = keras.tree.flatten(inputs)

        def run(rows: slice) -> list[np.ndarray]:
            outputs = avoiding_batch_of_one(
                self._traced, [np.asarray(one[rows], np.float32) for one in arrays]
            )
            return [np.asarray(output) for output in outputs[:n_outputs]]

        size = int(np.clip(_PIXELS_PER_CALL // math.prod(arrays[0].shape[1:3]), 2, 32))
        with self._lock:  # oneDNN can crash when two threads run one graph
            parts = list(map(run, batches(len(arrays[0]), size)))
        return [np.concatenate(output) for output in zip(*parts, strict=True)]

    def flatbuffer(self) -> bytes:
        """The model in LiteRT's format, in float32."""
        from tensorflow.python.framework.convert_to_constants import (
            convert_variables_to_constants_v2,
        )

        with native_output_held_back(), warnings.catch_warnings(action="ignore"):
            graph = convert_variables_to_constants_v2(self._traced.get_concrete_function())
            return bytes(tf.lite.TFLiteConverter.from_concrete_functions([graph]).convert())

    @cached_property
    def _traced(self) -> Any:
        signature = [[tf.TensorSpec(one.shape) for one in self._model.inputs]]
        forward = partial(_outputs_of, self._model)
        return tf.function(forward, signature, autograph=False)

    @cached_property
    def _was_converted(self) -> bool:
        with suppress(OSError):
            return bool(
                _on_disk().cache(_converted, ignore=["runner"]).check_call_in_cache(*self._about)
            )
        return False

    @cached_property
    def _litert(self) -> LiteRT | None:
        try:
            flatbuffer = _on_disk().cache(_converted, ignore=["runner"])(*self._about)
            _on_disk().reduce_size(_CONVERTED_BYTES)
            return LiteRT(flatbuffer)
        except Exception as error:  # only speed is at stake
            logging.getLogger(__name__).info("TensorFlow predicts, in place of LiteRT: %s", error)
            return None

    @property
    def _about(self) -> tuple[Any, ...]:
        return (self._digest, tf.__version__, keras.__version__), self


def _outputs_of(model: keras.Model, inputs: list[Any]) -> list[Any]:
    return [tf.cast(output, tf.float32) for output in keras.tree.flatten(run_folded(model, inputs))]


def _converted(content: Any, runner: Runner) -> bytes:
    return runner.flatbuffer()


def _on_disk() -> joblib.Memory:
    return joblib.Memory(cache_folder("networks"), verbose=0)
