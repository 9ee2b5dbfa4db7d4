"""The ``tf.data`` sets of one training."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from transfer._utils import tf
from transfer.settings import Schedule

Samples = tuple[list[np.ndarray], np.ndarray]  # an array for each input, and its channels' numbers
_Batch = tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]


class Batches:
    """Draws the rows of ``inputs`` with their labels and weights, within a ``with`` block.

    ``inputs`` has, for each of the model's, an array or anything that row numbers index like one.
    ``vary(rows, rng)`` gives a fresh variant of them all for each step, with the numbers of its channels.

    A step of training takes at most ``most_channels`` of the samples' channels, drawn at random. Their
    mean logit stands for that of all, and memory does not grow with the channels.
    """

    def __init__(
        self,
        inputs: Sequence[Any],
        y: np.ndarray,
        weights: np.ndarray,
        validation: np.ndarray,
        schedule: Schedule,
        seed: int,
        most_channels: int | None = None,
        vary: Callable[[np.ndarray, np.random.Generator], Samples] | None = None,
    ) -> None:
        self._vary = vary
        self.seed, n_channels = seed, inputs[0].shape[1]
        self._most_channels = most_channels or sys.maxsize
        # Validation takes all channels, and so fewer rows.
        self._n_validated = int(
            np.clip(
                schedule.batch_size * (self._most_channels / n_channels), 1, schedule.batch_size
            )
        )
        self._inputs, self._y, self._weights, self._schedule = inputs, y, weights, schedule
        self._rows, self._held = np.flatnonzero(~validation), np.flatnonzero(validation)
        self.validates = bool(len(self._held))
        n_batches = len(_in_batches(self._rows, schedule.batch_size))
        self.steps_per_epoch = schedule.steps_per_epoch or n_batches
        # TensorFlow reads ahead in threads of its own, which would swallow our errors.
        self._lock = threading.Lock()
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inputs, self._vary = (), None  # TensorFlow may hold on to our functions
        if self._error:
            raise self._error from None

    def training(self) -> Any:
        """The batches of all epochs, one after another."""
        return self._dataset(self._training, self._schedule.epochs * self.steps_per_epoch)

    def validation(self) -> Any:
        """None where no rows validate."""
        if not self.validates:
            return None
        parts = _in_batches(self._held, self._n_validated)
        weights = self._weights / (self._weights[self._held].mean() or 1)
        return self._dataset(lambda: (self._draw(part, weights) for part in parts), len(parts))

    def _training(self) -> Iterator[_Batch]:
        schedule, weights = self._schedule, self._weights
        shuffler = np.random.default_rng(self.seed)
        varier = np.random.default_rng([self.seed, 1])
        chances = weights[self._rows] / weights[self._rows].sum()
        for _ in range(schedule.epochs):
            if schedule.steps_per_epoch is None:
                order = shuffler.permutation(self._rows)
            else:  # rows that are drawn by their weights must not be weighted again
                n_drawn = schedule.steps_per_epoch * schedule.batch_size
                order, weights = (
                    shuffler.choice(self._rows, n_drawn, p=chances),
                    np.ones(len(self._y)),
                )
            for part in _in_batches(order, schedule.batch_size):
                yield self._draw(part, weights, varier)

    def _draw(
        self, rows: np.ndarray, weights: np.ndarray, varier: np.random.Generator | None = None
    ) -> _Batch:
        if varier and self._vary:
            samples, channels = self._vary(rows, varier)
        else:
            most = self._most_channels if varier else sys.maxsize
            samples, channels = some_channels([one[rows] for one in self._inputs], most, varier)
        return samples, np.tile(channels, (len(rows), 1)), self._y[rows], weights[rows]

    def _dataset(self, generate: Callable[[], Iterator[_Batch]], n_batches: int) -> Any:
        """Not by ``from_generator``, which makes the whole process's ``malloc`` slow from then on."""
        source: Iterator[_Batch] = iter(())

        def take(number: int) -> list[np.ndarray]:
            nonlocal source
            with self._lock:
                if not self._inputs:
                    raise StopIteration
                source = source if number else generate()
                try:
                    samples, channels, y, weights = next(source)
                except Exception as error:
                    self._error = error
                    raise
            return [
                *samples,
                channels.astype(np.int64),
                y.astype(np.int64),
                weights.astype(np.float32),
            ]

        examples = (one[self._rows[:1]] for one in self._inputs)
        # The second axis is free too, since a variant may have other channels.
        specs = [tf.TensorSpec((None, None, *one.shape[2:]), one.dtype) for one in examples]
        specs += [tf.TensorSpec(shape, tf.int64) for shape in [(None, None), (None,)]]
        specs += [tf.TensorSpec((None,))]

        def read(number: Any) -> Any:
            parts = tf.numpy_function(take, [number], [spec.dtype for spec in specs])
            *samples, channels, y, weights = map(
                tf.ensure_shape, parts, (one.shape for one in specs)
            )
            return {"samples": tuple(samples), "channels": channels}, y, weights

        read = tf.autograph.experimental.do_not_convert(read)
        return tf.data.Dataset.range(n_batches).map(read).prefetch(1)


def some_channels(samples: list[np.ndarray], most: int, rng: Any) -> Samples:
    channels = np.arange(samples[0].shape[1])
    if len(channels) <= most:
        return samples, channels
    channels = np.sort(rng.choice(channels, most, replace=False))
    return [part[:, channels] for part in samples], channels


def _in_batches(rows: np.ndarray, size: int) -> list[np.ndarray]:
    """No batch is of one row, which oneDNN may run very slowly: a last one joins those before it."""
    parts = np.split(rows, range(size, len(rows) - (size > 1), size))
    return [np.sort(part) if len(part) > 1 else part.repeat(2) for part in parts]
