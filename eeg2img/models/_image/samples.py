"""The few training signals that an image model's classifier remembers."""

from dataclasses import dataclass

import numpy as np

from eeg2img.models._image.views import as_drawn
from eeg2img.signals import Windows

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

    def _windows(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        y = np.zeros(len(windows)) if y is None else y
        members = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
        most = max(map(len, members)) * (1 if self.n_kept_channels else windows.shape[1])
        per_class = min(-(-count // len(members)), most)
        rows = np.concatenate([np.resize(of_class, per_class) for of_class in members])
        return as_drawn(windows[rows].X, windows.sfreq, self.whiten)

    def _single_channels(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        X = self._windows(windows, y, count)
        channels = np.random.default_rng(self.seed).integers(X.shape[1], size=len(X))
        return X[np.arange(len(X)), channels, None]
