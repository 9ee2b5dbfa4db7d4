"""What an image model remembers of its training windows: their average, and their background.

Both keep a sample of signals, and run the network on it only once they are needed. A model file
holds what was measured, and no signals.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from eeg2img.encoders import ImageEncoder
from eeg2img.models._image.network import ImageNetwork
from eeg2img.models._image.views import EncodedViews, as_drawn
from eeg2img.signals import Windows
from transfer.support import batches
from transfer.training import moments

_IMAGES_AVERAGED, _FEWEST_WINDOWS_AVERAGED = 256, 32
_BACKGROUND_SIGNALS = 256


@dataclass
class AverageWindow:
    """What maps are measured from: the mean ``image`` of each view, ``features`` and exact ``maps``."""

    signals: np.ndarray | None = None  # (n, samples); or (n, channels, samples) if these are kept
    means: dict[str, np.ndarray] | None = None

    def measure(
        self, network: ImageNetwork, encoders: Sequence[ImageEncoder]
    ) -> dict[str, np.ndarray]:
        if self.means is None:
            assert self.signals is not None
            signals = self.signals.reshape(len(self.signals), -1, self.signals.shape[-1])
            images = EncodedViews(encoders, signals, whiten=False)
            parts = batches(len(signals), max(1, _IMAGES_AVERAGED // signals.shape[1]))
            self.means = _means_of(network, (images[rows] for rows in parts), len(signals))
        return self.means

    def renew(self, network: ImageNetwork) -> None:
        """For a network whose weights have changed."""
        if self.signals is not None or self.means is None:
            self.means = None
        else:  # the mean image has to stand for the signals
            images = self.means["image"][None, None].repeat(len(network.head().kernel), axis=1)
            self.means = _means_of(network, [images], 1)


@dataclass
class Background:
    """The moments of the first class's features, to which a new patient's are aligned."""

    signals: np.ndarray | None = None
    moments: np.ndarray | None = None

    def measure(self, network: ImageNetwork, encoders: Sequence[ImageEncoder]) -> np.ndarray | None:
        """None for a model file from before these were stored."""
        if self.moments is None and self.signals is not None:
            images = EncodedViews(encoders, self.signals[:, None], whiten=False)
            self.moments = moments(network.classifier.features(images))
        return self.moments

    def renew(self) -> None:
        """For a network whose weights have changed."""
        if self.signals is not None:
            self.moments = None


@dataclass(frozen=True)
class Sampler:
    """Draws signals at random, as the encoders get them, and as many of each class."""

    seed: int
    whiten: bool
    n_kept_channels: int  # 0 where all channels share their weights

    def average(
        self, windows: Windows, y: np.ndarray | None, n_views: int, order: list[int] | None
    ) -> AverageWindow:
        """``order`` has the position in ``windows`` of each kept channel, if all are there."""
        count = max(_FEWEST_WINDOWS_AVERAGED, _IMAGES_AVERAGED // n_views)
        if not self.n_kept_channels:
            return AverageWindow(self._signals(windows, y, count))
        count = max(_FEWEST_WINDOWS_AVERAGED, 2 * count // self.n_kept_channels)
        X = self._windows(windows, y, count)
        return AverageWindow(X[:, order or np.resize(np.arange(X.shape[1]), self.n_kept_channels)])

    def background(self, windows: Windows, y: np.ndarray) -> Background:
        return Background(self._signals(windows[y == 0], None, _BACKGROUND_SIGNALS))

    def _windows(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        y = np.zeros(len(windows)) if y is None else y
        members = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
        most = max(map(len, members)) * (1 if self.n_kept_channels else windows.shape[1])
        per_class = min(-(-count // len(members)), most)
        rows = np.concatenate([np.resize(of_class, per_class) for of_class in members])
        return as_drawn(windows[rows].X, windows.sfreq, self.whiten)

    def _signals(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        """One channel of each window."""
        X = self._windows(windows, y, count)
        channels = np.random.default_rng(self.seed).integers(X.shape[1], size=len(X))
        return X[np.arange(len(X)), channels]


def _means_of(
    network: ImageNetwork, batches_of_images: Iterable[np.ndarray], count: int
) -> dict[str, np.ndarray]:
    image, maps, features = 0.0, 0.0, 0.0
    for images in batches_of_images:
        image += images.mean(axis=1).sum(axis=0) / count
        features += network.classifier.features(images).sum(axis=0) / count
        maps += network.exact_maps(images).sum(axis=0) / count
    by_output = np.reshape(maps, (-1, *np.shape(maps)[2:]))
    return {
        "image": np.round(image).astype(np.uint8),
        "maps": np.moveaxis(by_output, 1, 0),
        "features": np.asarray(features),
    }
