"""The one route from images to what a head reads: their pooled features, and the maps that were pooled."""

import math
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np

from transfer._utils import (
    FEATURE_MAPS,
    FEATURES,
    Images,
    in_float32,
    keras,
    model_digest,
    progress,
    read_ahead,
)
from transfer.backbones._runner import Runner
from transfer.head import pools_of

_MOST_VALUES_KEPT = 2**17  # of an image's one map: that of a last block, and not of an early one

Run = Callable[[np.ndarray, int], list[np.ndarray]]


def with_pooled_maps(trunk: keras.Model) -> keras.Model:
    """Its outputs are the features, and then each map that they were pooled from."""
    return keras.Model(trunk.input, [trunk.outputs[0], *(pool.input for pool in pools_of(trunk))])


class FeatureExtractor:
    """Runs a trunk whose weights stay as they are, and only on images that no such trunk has seen.

    ``run`` may stand in for :class:`Runner`, where :func:`with_pooled_maps` has been traced already.
    """

    def __init__(self, trunk: keras.Model, litert: bool = False, run: Run | None = None) -> None:
        # LiteRT has no half precision, and saving must change no answer.
        model, self.pools = with_pooled_maps(in_float32(trunk)), pools_of(trunk)
        self._digest, self._shapes = (
            model_digest(model),
            [one.shape[1:] for one in model.outputs[1:]],
        )
        self.runner = Runner(model, self._digest if litert else None)
        self._run = run or self.runner
        self._keeps_maps = len(self.pools) == 1 and math.prod(self._shapes[0]) <= _MOST_VALUES_KEPT

    def stream(self, images: Images) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield rows and their features (n, channels, views, n_features)."""
        self.runner.expect(math.prod(images.shape[:3]))
        with progress(None, "Features", total=len(images), unit="window") as bar:
            for rows, keys, pixels_at in self._batches(images):
                features = FEATURES.rows(keys, partial(self._features, keys, pixels_at))
                yield (
                    slice(rows[0], rows[-1] + 1),
                    features.reshape(len(rows), *images.shape[1:3], -1),
                )
                bar.update(len(rows))

    def maps(self, images: Images) -> Iterator[list[np.ndarray]]:
        """Yield a batch of each pool's input, shape (n, channels, views, rows, columns, filters)."""
        self.runner.expect(math.prod(images.shape[:3]))
        for rows, keys, pixels_at in self._batches(images):
            if self._keeps_maps:
                maps = [FEATURE_MAPS.rows(keys, partial(self._only_map, keys, pixels_at))]
            else:
                maps = self._maps(keys, pixels_at, list(range(len(keys))))
            yield [
                one.reshape(len(rows), *images.shape[1:3], *shape)
                for one, shape in zip(maps, self._shapes, strict=True)
            ]

    def _batches(self, images: Images) -> Iterator[tuple[np.ndarray, list[Hashable], Callable]]:
        """The next one is read or drawn while this one runs."""
        parts = images.batches()
        for rows, (digests, pixels_at) in zip(
            parts, read_ahead(images.digests, parts), strict=True
        ):
            yield rows, [(self._digest, digest) for digest in digests], pixels_at

    def _features(self, keys: list[Hashable], pixels_at: Callable, new: list[int]) -> np.ndarray:
        features, *maps = self._compute(pixels_at(new), self._keeps_maps)
        if maps:
            FEATURE_MAPS.put([keys[number] for number in new], maps[0])
        return features

    def _maps(self, keys: list[Hashable], pixels_at: Callable, new: list[int]) -> list[np.ndarray]:
        features, *maps = self._compute(pixels_at(new), True)
        FEATURES.put([keys[number] for number in new], features)
        return maps

    def _only_map(self, keys: list[Hashable], pixels_at: Callable, new: list[int]) -> np.ndarray:
        return self._maps(keys, pixels_at, new)[0]

    def _compute(self, pixels: np.ndarray, with_maps: bool) -> list[np.ndarray]:
        return self._run(pixels, 1 + with_maps * len(self._shapes))
