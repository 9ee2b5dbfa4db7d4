"""Runs a converted network on LiteRT, which is fast for small networks on a CPU and needs no TensorFlow."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import cpu_count

from transfer._utils import batches, native_output_held_back

_BATCH = 4
_MOST_INTERPRETERS = 8  # each holds its own copy of the weights
_FEWEST_TO_SHARE = 32  # images


class LiteRT:
    """An interpreter for each core: on small images, that beats one whose threads share each layer."""

    def __init__(self, flatbuffer: bytes) -> None:
        self.flatbuffer, count = flatbuffer, min(cpu_count(), _MOST_INTERPRETERS)
        with native_output_held_back():
            self._interpreters = [_Interpreter(flatbuffer) for _ in range(count)]
        self._lock = threading.Lock()

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """The outputs for images (n, height, width, 3)."""
        chunks = np.array_split(pixels, len(self._interpreters))
        with self._lock:
            if len(pixels) < _FEWEST_TO_SHARE:
                return self._interpreters[0].run(pixels)
            with ThreadPoolExecutor(len(chunks)) as pool:
                return np.concatenate(list(pool.map(_Interpreter.run, self._interpreters, chunks)))

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return type(self), (self.flatbuffer,)


def _native_interpreter(flatbuffer: bytes) -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:  # it has no build for some platforms that TensorFlow serves
        from transfer._utils import tf

        with warnings.catch_warnings(action="ignore"):
            return tf.lite.Interpreter(model_content=flatbuffer, num_threads=1)
    return Interpreter(model_content=flatbuffer, num_threads=1)


class _Interpreter:
    def __init__(self, flatbuffer: bytes) -> None:
        self._native = _native_interpreter(flatbuffer)
        (self._source,) = self._native.get_input_details()
        (self._target,) = self._native.get_output_details()
        self._batch = np.zeros((_BATCH, *self._source["shape"][1:]), np.float32)
        self._native.resize_tensor_input(self._source["index"], self._batch.shape)
        self._native.allocate_tensors()

    def run(self, pixels: np.ndarray) -> np.ndarray:
        features = np.empty((len(pixels), *self._target["shape"][1:]), np.float32)
        for rows in batches(len(pixels), _BATCH):
            count = len(pixels[rows])
            self._batch[:count] = pixels[rows]
            self._native.set_tensor(self._source["index"], self._batch)
            self._native.invoke()
            features[rows] = self._native.get_tensor(self._target["index"])[:count]
        return features
