"""Runs a converted network on LiteRT, which is fast for light networks on a CPU and needs no TensorFlow."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import cpu_count

from transfer._utils import batches, native_output_held_back

_PIXELS_PER_BATCH, _LARGEST_BATCH = (
    2**16,
    4,
)  # so that a layer's output stays in the processor's cache
_MOST_INTERPRETERS = 8  # each holds its own copy of the weights


class LiteRT:
    """An interpreter for each core: on small images, that beats one whose threads share each layer."""

    def __init__(self, flatbuffer: bytes) -> None:
        self.flatbuffer, count = flatbuffer, min(cpu_count(), _MOST_INTERPRETERS)
        with native_output_held_back():
            self._interpreters = [_Interpreter(flatbuffer) for _ in range(count)]
        self._lock = threading.Lock()

    def __call__(self, pixels: np.ndarray, n_outputs: int | None = None) -> list[np.ndarray]:
        """The first outputs for images (n, height, width, 3)."""
        first = self._interpreters[0]
        outputs = [
            np.empty((len(pixels), *one["shape"][1:]), np.float32)
            for one in first.targets[:n_outputs]
        ]
        parts = list(batches(len(pixels), len(first.batch)))
        due = iter(parts)  # each takes the next, since a core may be slowed by other work

        def work(interpreter: _Interpreter) -> None:
            for rows in due:
                interpreter.run(pixels[rows], [output[rows] for output in outputs])

        with self._lock:
            if len(parts) == 1:
                work(first)
                return outputs
            with ThreadPoolExecutor(len(self._interpreters)) as pool:
                list(pool.map(work, self._interpreters))
        return outputs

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
        # They are called Identity, Identity_1 and so on, in the model's order.
        self.targets = sorted(
            self._native.get_output_details(), key=lambda one: (len(one["name"]), one["name"])
        )
        _, height, width, depth = self._source["shape"]
        size = np.clip(_PIXELS_PER_BATCH // (height * width), 1, _LARGEST_BATCH)
        self.batch = np.zeros((size, height, width, depth), np.float32)
        self._native.resize_tensor_input(self._source["index"], self.batch.shape)
        self._native.allocate_tensors()

    def run(self, pixels: np.ndarray, outputs: list[np.ndarray]) -> None:
        self.batch[: len(pixels)] = pixels
        self._native.set_tensor(self._source["index"], self.batch)
        self._native.invoke()
        for output, target in zip(outputs, self.targets, strict=False):
            output[:] = self._native.tensor(target["index"])()[: len(pixels)]
