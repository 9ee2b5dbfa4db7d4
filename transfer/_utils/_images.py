"""Images in any accepted shape, read a batch at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from transfer._utils._kept import FACTS, IMAGES, digest_of
from transfer._utils._memory import batches

_PIXELS_PER_BATCH = 2**20
_BRIGHTEST_SCALED = (
    3  # pixels that were divided by 255 overshoot 1 once they are resized or brightened
)


class Images:
    """Presents ``source`` as (n, channels, views, height, width, 3), without copying it.

    ``source`` is an array, or anything with a ``shape`` that returns arrays when indexed by a
    slice or by sorted row numbers, such as a memory map or a lazy encoder.
    """

    def __init__(self, source: Any, rows: np.ndarray | None = None) -> None:
        is_indexable = hasattr(source, "shape") and not hasattr(source, "numpy")  # a tensor is not
        self._source: Any = source if is_indexable else np.asarray(source)
        shape = tuple(self._source.shape)
        if len(shape) not in (4, 5, 6) or shape[-1] != 3 or not all(shape):
            raise ValueError(
                "Images must have the shape (n, height, width, 3), (n, views, height, width, 3) "
                f"or (n, channels, views, height, width, 3), not {shape}."
            )
        self._rows = np.arange(shape[0]) if rows is None else rows
        self.n_channels, self.n_views = (1, 1, *shape[1:-3])[-2:]
        self.image_shape = shape[-3:]
        self.shape = (len(self._rows), self.n_channels, self.n_views, *self.image_shape)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        pixels = np.asarray(self._source[self._rows[rows]])
        check_pixels(pixels)
        return pixels.reshape(-1, self.n_channels, self.n_views, *self.image_shape)

    @property
    def varies(self) -> bool:
        """Whether the source has fresh variants of its images for training."""
        return hasattr(self._source, "varied")

    def varied(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A fresh variant of these rows, perhaps with other channels; without any, the rows."""
        if not self.varies:
            return self[rows]
        pixels = self._source.varied(self._rows[rows], rng)
        return pixels.reshape(len(rows), -1, self.n_views, *self.image_shape)

    def origins(self, rows: np.ndarray) -> Any:
        """What each image of these rows is drawn from, in a flat list, if the source can say."""
        return self._source.origins(self._rows[rows]) if hasattr(self._source, "origins") else None

    def missing(self, rows: slice) -> np.ndarray:
        """Which channels of these rows only stand in for absent ones, if the source knows."""
        chosen = self._rows[rows]
        if hasattr(self._source, "missing"):
            return np.asarray(self._source.missing(chosen))
        return np.zeros((len(chosen), self.n_channels), bool)

    def subset(self, rows: np.ndarray) -> "Images":
        return Images(self._source, self._rows[rows])

    def batches(self) -> list[np.ndarray]:
        """The rows, a few megabytes of pixels at a time."""
        pixels = self.n_channels * self.n_views * self.image_shape[0] * self.image_shape[1]
        rows = np.arange(len(self))
        return [rows[part] for part in batches(len(self), max(1, _PIXELS_PER_BATCH // pixels))]

    def digests(self, rows: np.ndarray) -> tuple[list[bytes], Callable[[list[int]], np.ndarray]]:
        """The digest of each image of these rows, in a flat list, and a function from positions to pixels.

        A source that knows their :meth:`origins` is not asked for an image whose digest is known, until
        the pixels are needed.
        """
        origins = self.origins(rows)
        if origins is None:
            pixels = self[rows].reshape(-1, *self.image_shape)
            return list(map(digest_of, pixels)), pixels.__getitem__

        def draw(positions: list[int]) -> np.ndarray:
            samples, within = np.divmod(positions, self.n_channels * self.n_views)
            needed, sample_of = np.unique(samples, return_inverse=True)
            return self[rows[needed]].reshape(len(needed), -1, *self.image_shape)[sample_of, within]

        def pixels_at(positions: list[int]) -> np.ndarray:
            keys = [origins[number] for number in positions]
            return IMAGES.rows(keys, lambda new: draw([positions[number] for number in new]))

        def digests_at(positions: list[int]) -> np.ndarray:
            return np.array(
                [np.frombuffer(digest_of(one), np.uint8) for one in pixels_at(positions)]
            )

        return [digest.tobytes() for digest in FACTS.rows(origins, digests_at)], pixels_at


def check_pixels(pixels: np.ndarray) -> None:
    """Raise unless the values look like pixels from 0 to 255."""
    if pixels.dtype == np.uint8:
        return
    low, high = pixels.min(), pixels.max()
    if not 0 <= low <= high <= 255 or (pixels.dtype.kind == "f" and 0 < high <= _BRIGHTEST_SCALED):
        raise ValueError(
            f"Pixels must run from 0 to 255, but these run from {low:g} to {high:g}. The model "
            "scales them itself."
        )
