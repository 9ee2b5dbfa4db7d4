"""Signals as images, drawn only where they are indexed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from eeg2img.data import Windows, live_channels, whitened
from eeg2img.encoders import ImageEncoder, MultichannelEncoder
from eeg2img.models._augmentation import without_flat
from transfer._utils import allocate

_IMAGES_AVERAGED, _FEWEST_WINDOWS_AVERAGED = 256, 32
_BACKGROUND_SIGNALS = 256


@dataclass(frozen=True)
class Sampler:
    """Draws signals (n, channels, samples) at random, as the encoders get them; as many of each class."""

    seed: int
    whiten: bool
    n_kept_channels: int  # 0 where all channels share their weights

    def average(
        self, windows: Windows, y: np.ndarray | None, n_views: int, order: list[int] | None
    ) -> np.ndarray:
        """``order`` has the position in ``windows`` of each kept channel, if all are there."""
        count = max(_FEWEST_WINDOWS_AVERAGED, _IMAGES_AVERAGED // n_views)
        if not self.n_kept_channels:
            return self._single_channels(windows, y, count)
        count = max(_FEWEST_WINDOWS_AVERAGED, 2 * count // self.n_kept_channels)
        X = self._windows(windows, y, count)
        return X[:, order or np.resize(np.arange(X.shape[1]), self.n_kept_channels)]

    def background(self, windows: Windows) -> np.ndarray:
        return self._single_channels(windows, None, _BACKGROUND_SIGNALS)

    def whole(self, windows: Windows, y: np.ndarray | None) -> np.ndarray:
        """For images of all channels: the windows as they are."""
        return windows[self._rows(windows, y, _IMAGES_AVERAGED, 1)].X

    def _windows(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        rows = self._rows(windows, y, count, 1 if self.n_kept_channels else windows.shape[1])
        return as_drawn(windows[rows].X, windows.sfreq, self.whiten)

    def _rows(self, windows: Windows, y: np.ndarray | None, count: int, repeats: int) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        y = np.zeros(len(windows)) if y is None else y
        members = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
        per_class = min(-(-count // len(members)), max(map(len, members)) * repeats)
        return np.concatenate([np.resize(of_class, per_class) for of_class in members])

    def _single_channels(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        X = self._windows(windows, y, count)
        channels = np.random.default_rng(self.seed).integers(X.shape[1], size=len(X))
        return X[np.arange(len(X)), channels, None]


class EncodedViews:
    """The images (n, channels, views, size, size, 3) of some signals, drawn when indexed.

    Live channels stand in for flat ones, so that these teach nothing. A channel counts as flat if its row
    of ``mixing`` is all zeros. Encoders of all channels give one image for all, and get each channel in
    the place that ``mixing`` has for it.
    """

    def __init__(
        self,
        encoders: Sequence[ImageEncoder],
        signals: Any,
        whiten: bool,
        mixing: np.ndarray | None = None,
    ) -> None:
        self._encoders, self._signals, self._whiten, self._mixing = (
            encoders,
            signals,
            whiten,
            mixing,
        )
        self._together, size = isinstance(encoders[0], MultichannelEncoder), encoders[0].size
        n_images = 1 if self._together else signals.shape[1]
        self.shape = (signals.shape[0], n_images, len(encoders), size, size, 3)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return self._draw(self._read(rows))

    def origins(self, rows: np.ndarray) -> list[Hashable] | None:
        """What each image of these rows is drawn from, unless an encoder cannot say."""
        signals = self._as_drawn(self._read(rows))
        by_view = [origins for one in self._encoders if (origins := one.origins(signals))]
        return (
            list(chain(*zip(*by_view, strict=True)))
            if len(by_view) == len(self._encoders)
            else None
        )

    def missing(self, rows: np.ndarray) -> np.ndarray:
        """Which channels of these rows are flat."""
        return ~live_channels(self._read(rows))

    def _read(self, rows: slice | np.ndarray) -> np.ndarray:
        X = self._signals[rows]
        return X if self._mixing is None else X * self._mixing.any(axis=1, keepdims=True)

    def _as_drawn(self, signals: np.ndarray) -> np.ndarray:
        if self._together and self._mixing is not None:
            signals = signals[:, self._mixing.argmax(axis=0)] * self._mixing.T.any(
                axis=1, keepdims=True
            )
        return as_drawn(signals, self._encoders[0].sfreq, self._whiten, self._together)

    def _draw(self, signals: np.ndarray) -> np.ndarray:
        signals = self._as_drawn(signals)
        shape = (len(signals), 1 if self._together else signals.shape[1], *self.shape[2:])
        images = allocate(shape, np.uint8, f"The images of {len(signals):,} windows")
        for view, encoder in enumerate(self._encoders):
            images[:, :, view] = encoder.transform(signals).reshape(images[:, :, view].shape)
        return images


class VariedViews(EncodedViews):
    """The same for ``VariedSignals``, so that training sees fresh images at every step."""

    def varied(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._draw(self._signals.varied(rows, rng))


def as_drawn(X: np.ndarray, sfreq: float, whiten: bool, together: bool = False) -> np.ndarray:
    """The signals that the encoders get for these windows."""
    X = whitened(X, sfreq) if whiten else X
    return X if together else without_flat(X)
