"""A few training images that a network is compared with: what its maps are measured from."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from transfer import explain, training
from transfer._utils import Images
from transfer.explain import Average
from transfer.network import Mixing, Network


class Reference:
    """``images`` are of all classes alike, and ``background`` of the first.

    They are run through the network only once they are needed, and again when its weights change.
    """

    def __init__(self, network: Network, images: Any = None, background: Any = None) -> None:
        self._network, self._version = network, network.version
        self._images, self._background = images, background
        self._average: Average | None = None
        self._moments: np.ndarray | None = None

    def with_images(self, images: Any) -> "Reference":
        """Another, with this one's background."""
        other = Reference(self._network, images, self._background)
        other._moments = self._moments if self._background is None else None
        return other

    @property
    def average(self) -> Average:
        self._follow()
        if self._average is None:
            images, network = Images(self._images), self._network
            maps = network.mean_exact_map(images)  # first, as the features come with it
            self._average = Average.of(images, network.features(images), maps)
        return self._average

    @property
    def moments(self) -> np.ndarray | None:
        """The mean and the spread of the background's features; the oldest model files have none."""
        self._follow()
        if self._moments is None and self._background is not None:
            self._moments = training.moments(self._network.features(self._background))
        return self._moments

    @moments.setter
    def moments(self, moments: np.ndarray) -> None:
        self._moments, self._background = moments, None

    def evidence(
        self, X: Any, mixing: Mixing = None, factor: float = 1.0, offsets: Any = 0.0
    ) -> tuple[np.ndarray, float]:
        """The signed map of every class, measured from the average.

        A channel's maps and the number that comes with them add up to its logit, once that is
        calibrated by ``factor`` and ``offsets``.
        """
        average, logit = self.average.baseline(self._network.head(), factor, offsets)
        maps = self._network.exact_maps(X, mixing)
        maps *= factor
        maps -= average if mixing is None else np.tensordot(mixing, average, axes=1)
        return maps, logit

    def totals(
        self, X: Any, mixing: Mixing = None, factor: float = 1.0, offsets: Any = 0.0
    ) -> np.ndarray:
        """The sum of each map of :meth:`evidence`, for which the features are enough."""
        head = self._network.head(mixing)
        average = self.average.baseline(self._network.head(), factor, offsets)[0].sum(
            axis=(-2, -1), dtype=float
        )
        logits = self._network.view_logits(X, mixing) - head.bias[:, None] / head.kernel.shape[1]
        return np.asarray(
            factor * logits - (average if mixing is None else np.tensordot(mixing, average, axes=1))
        )

    def share_of_layer(self, X: Any, layer: str | None, mixing: Mixing = None) -> tuple[str, float]:
        """A layer's name, and the share of the evidence in ``X`` that passes through it."""
        network = self._network
        if layer and network.averages_only(layer):
            return layer, 1.0
        name, is_fed = explain.features_fed_by(network.model, layer)
        if is_fed.all():
            return name, 1.0
        mixing = network.spelled_out(mixing, Images(X).n_channels)
        return name, self.average.share_of(
            is_fed, network.feature_batches(X), network.head(), mixing
        )

    def export(self) -> dict[str, np.ndarray]:
        background = {} if self.moments is None else {"background": self.moments}
        return {**self.average._asdict(), **background}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self._average = Average(*(arrays[name] for name in Average._fields))
        self._moments = arrays.get("background")
        return self

    def _follow(self) -> None:
        """Where a file held no images, the mean image stands in for them."""
        if self._version == self._network.follow():
            return
        if self._images is None and self._average:
            n_sets = len(self._network.head().kernel)
            self._images = self._average.image[None, None].repeat(n_sets, axis=1)
        self._average, self._version = None, self._network.version
        self._moments = self._moments if self._background is None else None
