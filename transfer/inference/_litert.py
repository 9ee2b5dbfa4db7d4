"""Runs a frozen graph on LiteRT, which is about twice as fast on a CPU."""

import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import cpu_count

from transfer.support import batches, native_output_held_back, tf

_LOG = logging.getLogger(__name__)
_BATCH = 4
_MOST_INTERPRETERS = 8  # each holds its own copy of the weights


class LiteRT:
    """An interpreter for each core: on small images, that beats one whose threads share each layer."""

    def __init__(self, graph: Any) -> None:
        flatbuffer = tf.lite.TFLiteConverter.from_concrete_functions([graph]).convert()
        self._interpreters = [
            _Interpreter(flatbuffer) for _ in range(min(cpu_count(), _MOST_INTERPRETERS))
        ]
        self._lock = threading.Lock()

    @classmethod
    def convert(cls, graph: Any) -> "LiteRT | None":
        """None where this TensorFlow cannot convert the graph."""
        with native_output_held_back(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return cls(graph)
            except Exception as error:  # only speed is at stake
                _LOG.info("LiteRT is not available, so TensorFlow predicts: %s", error)
                return None

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        shares = np.array_split(pixels, len(self._interpreters))
        with self._lock, ThreadPoolExecutor(len(shares)) as pool:
            return np.concatenate(list(pool.map(_Interpreter.run, self._interpreters, shares)))


class _Interpreter:
    def __init__(self, flatbuffer: bytes) -> None:
        self._native = tf.lite.Interpreter(model_content=flatbuffer, num_threads=1)
        (self._source,) = self._native.get_input_details()
        (self._target,) = self._native.get_output_details()
        self._batch = np.zeros((_BATCH, *self._source["shape"][1:]), np.float32)
        self._native.resize_tensor_input(self._source["index"], self._batch.shape)
        self._native.allocate_tensors()

    def run(self, pixels: np.ndarray) -> np.ndarray:
        features = np.empty((len(pixels), self._target["shape"][-1]), np.float32)
        for rows in batches(len(pixels), _BATCH):
            count = len(pixels[rows])
            self._batch[:count] = pixels[rows]
            self._native.set_tensor(self._source["index"], self._batch)
            self._native.invoke()
            features[rows] = self._native.get_tensor(self._target["index"])[:count]
        return features
