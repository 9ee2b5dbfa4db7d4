"""Signals as images, drawn only where they are indexed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg2img.encoders import ImageEncoder
from eeg2img.models.augmentation._changes import without_flat
from eeg2img.signals import live_channels, whitened
from transfer.support import allocate


class EncodedViews:
    """The images (n, channels, views, size, size, 3) of some signals, drawn when indexed.

    Live channels stand in for flat ones, so that these teach nothing. Channels that are not ``known``
    count as flat.
    """

    def __init__(
        self,
        encoders: Sequence[ImageEncoder],
        signals: Any,
        whiten: bool,
        known: np.ndarray | None = None,
    ) -> None:
        self._known = known
        self._encoders, self._signals, self._whiten = encoders, signals, whiten
        self.shape = (*signals.shape[:2], len(encoders), encoders[0].size, encoders[0].size, 3)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return self._draw(self._read(rows), recurs=True)

    def missing(self, rows: np.ndarray) -> np.ndarray:
        """Which channels of these rows are flat."""
        return ~live_channels(self._read(rows))

    def _read(self, rows: slice | np.ndarray) -> np.ndarray:
        X = self._signals[rows]
        return X if self._known is None else X * self._known[:, None]

    def _draw(self, signals: np.ndarray, recurs: bool) -> np.ndarray:
        signals = as_drawn(signals, self._encoders[0].sfreq, self._whiten)
        images = allocate(
            (*signals.shape[:2], *self.shape[2:]),
            np.uint8,
            f"The images of {len(signals):,} windows",
        )
        for view, encoder in enumerate(self._encoders):
            images[:, :, view] = (encoder.shared_transform if recurs else encoder.transform)(
                signals
            )
        return images


class VariedViews(EncodedViews):
    """The same for ``VariedSignals``, so that training sees fresh images at every step."""

    def varied(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._draw(self._signals.varied(rows, rng), recurs=False)


def as_drawn(X: np.ndarray, sfreq: float, whiten: bool) -> np.ndarray:
    """The signals that the encoders get for these windows."""
    return without_flat(whitened(X, sfreq) if whiten else X)
