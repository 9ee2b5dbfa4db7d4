"""An image model that draws all channels of a window in one image."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from eeg2img.data import Windows
from eeg2img.encoders import ChannelAxes
from eeg2img.models._augmentation import VariedSignals
from eeg2img.models.image.channel_matching import live_among, match_channels
from eeg2img.models.image.model import ImageModel
from eeg2img.models.image.views import EncodedViews, Sampler, VariedViews


class TogetherModel(ImageModel):
    """To its classifier a window has one channel. The EEG's channels are told apart by the maps.

    Attributes
    ----------
    places : array, shape (n_channels, n_places), or None
        Where in the image each channel at hand is drawn; None for the channels that were learned.
    """

    places: np.ndarray | None = None

    @property
    def axes(self) -> list[ChannelAxes]:
        return [one.axes_ for one in self.encoders if isinstance(one.axes_, ChannelAxes)]

    @property
    def mixes_channels(self) -> bool:
        return any(axes.owners is None for axes in self.axes)

    def for_channels(self, channels: Sequence[str]) -> Self:
        drawn, model = self.axes[0].channels, copy.copy(self)
        is_same = tuple(channels) == drawn
        model.places = None if is_same else match_channels(drawn, channels, False, together=True)
        return model

    def for_subset(self, kept: np.ndarray) -> Self:
        model = copy.copy(self)
        model.places = (np.eye(len(kept)) if self.places is None else self.places)[kept]
        return model

    def live_channels(self, X: np.ndarray) -> np.ndarray:
        return live_among(X, self.places)

    def live_images(self, X: np.ndarray) -> np.ndarray:
        return np.ones((len(X), 1), bool)

    def views(self, signals: Any) -> EncodedViews:
        return EncodedViews(self.encoders, signals, self.is_whitened, self.places)

    def to_channels(self, of_places: np.ndarray) -> np.ndarray:
        """From (n, n_places, ...) to the channels at hand."""
        if self.places is None:
            return of_places
        return np.einsum("cp,np...->nc...", self.places.astype(of_places.dtype), of_places)

    def to_places(self, of_channels: np.ndarray) -> np.ndarray:
        """From (n, n_channels, ...) to (n, ..., n_places, last axis)."""
        places = np.eye(of_channels.shape[1]) if self.places is None else self.places
        return np.einsum("cp,nc...t->n...pt", places, of_channels)

    def logits(self, signals: Any) -> np.ndarray:
        """Without the maps that :meth:`contributions` needs."""
        (factor,), offsets = self.calibration or ((1.0,), 0.0)
        return np.asarray(factor * self.classifier.predict_logits(self.views(signals)) + offsets)

    def raw_contributions(self, signals: Any) -> np.ndarray:
        """Each channel's part of the exact map, and an even share of what lies on none."""
        maps, bias = self.reference.evidence(self.views(signals))
        by_view = [axes.per_channel(maps[:, 0, view]) for view, axes in enumerate(self.axes)]
        parts = self.to_channels(np.moveaxis(np.stack(by_view, axis=1, dtype=float), -1, 1))
        rest = maps.sum(axis=(1, 2, 4, 5), dtype=float) + bias - parts.sum(axis=(1, 2))
        return np.asarray(parts + rest[:, None, None] / parts[0, ..., 0].size)

    def _training_images(self, windows: Windows, validation: np.ndarray) -> EncodedViews:
        model = self.for_channels(windows.channels)
        if self.settings["trainable"] == "head" or not self.augmentations:
            return model.views(windows.signals)
        signals = VariedSignals(windows, validation, self.augmentations, in_order=True)
        return VariedViews(self.encoders, signals, self.is_whitened, model.places)

    def _typical(self, windows: Windows, y: np.ndarray | None, as_background: bool) -> EncodedViews:
        signals = Sampler(self.seed, False, 0).whole(windows, y)
        return self.for_channels(windows.channels).views(signals)
