"""An image model's maps, and the average training window that they are measured from."""

import copy
from collections.abc import Iterable
from typing import Self

import numpy as np

from eeg2img.encoders import blurred
from eeg2img.models._image_prediction import ImagePrediction
from eeg2img.models._readout import Readout
from eeg2img.models._views import EncodedViews, as_drawn
from eeg2img.windows import Windows
from transfer.support import batches

_REFERENCE_IMAGES, _FEWEST_REFERENCE_WINDOWS = 256, 32


class ImageMaps(ImagePrediction):
    """The part of :class:`ImageModel` that explains."""

    default_method = "exact"

    _from_format_1 = False  # whose images were averaged down, and whose mean maps evenly enlarged
    _reference: dict[str, np.ndarray] | None
    _background: np.ndarray | None = None  # the moments of the first class's features

    def maps(
        self, images: np.ndarray, classes: np.ndarray, method: str, layer: str | None
    ) -> np.ndarray:
        """The maps (n, channels, views, size, size) of one class, before channels are weighted."""
        return self._readout().maps(images, classes, method, layer)

    def evidence(self, images: np.ndarray) -> tuple[np.ndarray, float]:
        """The exact maps (n, channels, views, classes, size, size), before channels are weighted.

        They are measured from the average training window, which takes away what every image has,
        such as the marks of padding. A channel's maps and the number that comes with them add up
        to its logit. That number is the same for all classes, or else a window could show evidence
        for a class everywhere and yet lose.
        """
        (factor,), offsets = self.calibration or ((1.0,), 0.0)
        usual, head = factor * self._original.reference()["maps"], self._whole_head()
        # From (classes, outputs, size, size) to (sets, views, classes, size, size).
        usual = np.moveaxis(usual, 0, 1).reshape(*head.kernel.shape[:2], *usual[:, 0].shape)
        logits = usual.sum(axis=(1, 3, 4), dtype=float) + factor * head.bias + offsets
        excess = (logits - logits.mean()) / usual[0, :, 0].size
        usual = usual - excess[:, None, :, None, None]
        maps = self._exact_maps(images)
        maps *= factor
        maps -= usual if self._mixing is None else np.tensordot(self._mixing, usual, axes=1)
        for view, encoder in enumerate(self.encoders if self.settings["blur"] else ()):
            maps[:, :, view] = blurred(maps[:, :, view], encoder.axes_, self.settings["blur"])
        return maps, float(logits.mean())

    def share_seen_by(self, layer: str | None, images: np.ndarray) -> tuple[str, float]:
        """A layer's name, and the share of the evidence in these images that passes through it.

        Evidence is what each feature adds to the logits, measured from the average training image.
        """
        from transfer.explain import features_fed_by

        name, is_fed = features_fed_by(self.classifier.model_, layer)
        if is_fed.all():
            return name, 1.0
        reference, kernel = self._original.reference(), self.head.kernel
        # A model file from before these were stored has only the first class's mean, if that.
        usual = reference.get("features", 0 if self._background is None else self._background[0])
        usual = np.reshape(usual, (-1, *kernel.shape[1:3])) if np.ndim(usual) else 0
        if self._mixing is not None:
            usual = np.tensordot(self._mixing, usual, axes=1)
        kernel, sizes = kernel - kernel.mean(axis=-1, keepdims=True), np.zeros(2)
        for features in self._feature_batches(images):
            for side, mask in enumerate((is_fed, ~is_fed)):
                parts = ((features - usual) * mask).transpose(1, 2, 0, 3) @ kernel
                sizes[side] += np.abs(parts.sum(axis=(0, 1))).sum()
        return name, float(sizes[0] / (sizes.sum() or 1))

    def reference(self) -> dict[str, np.ndarray]:
        """The mean ``image`` of each view, the mean ``features``, and the mean exact ``maps``.

        They come from a class-balanced sample of training signals.
        """
        if self._reference is None:
            signals = self._reference_signals
            signals = signals.reshape(len(signals), -1, signals.shape[-1])
            images = EncodedViews(self.encoders, signals, whiten=False)
            parts = batches(len(signals), max(1, _REFERENCE_IMAGES // signals.shape[1]))
            self._reference = self._mean_of((images[rows] for rows in parts), len(signals))
        return self._reference

    def mean_images(self) -> np.ndarray:
        """The average training image of each view."""
        return self._original.reference()["image"]

    def with_shuffled_weights(self, windows: Windows, seed: int) -> Self:
        """A twin that has learned nothing, with ``windows`` as its reference."""
        from transfer.explain import with_shuffled_weights

        twin = copy.copy(self._original)
        twin.classifier, twin._compiled = copy.copy(self.classifier), None
        vars(twin).pop("_network_digest", None)  # nobody else has this network
        network = with_shuffled_weights(self.classifier.model_, seed)
        twin.classifier.adopt(
            network, self.classifier.classes_, self.classifier.summary(), litert=False
        )
        twin._take_reference(windows, None)
        return twin if self._mixing is None else twin._mixed(self._mixing)

    def _take_reference(self, windows: Windows, y: np.ndarray | None) -> None:
        """Keep a sample of these windows, to measure :meth:`reference` on once it is needed."""
        count = max(_FEWEST_REFERENCE_WINDOWS, _REFERENCE_IMAGES // len(self.encoders))
        self._reference = None
        if not self.channels:
            self._reference_signals = self._draw_signals(windows, y, count)
            return
        X = self._draw_windows(
            windows, y, max(_FEWEST_REFERENCE_WINDOWS, 2 * count // len(self.channels))
        )
        if (order := self._in_trained_order(windows)) is None:
            order = np.resize(np.arange(X.shape[1]), len(self.channels)).tolist()
        self._reference_signals = X[:, order]

    def _renew_reference(self) -> None:
        """For a network whose weights have changed."""
        if hasattr(self, "_reference_signals"):
            self._reference = None
        else:  # a model file holds no signals, so its mean image has to stand for them
            images = self.reference()["image"][None, None].repeat(len(self.channels) or 1, axis=1)
            self._reference = self._mean_of([images], 1)

    def _mean_of(
        self, batches_of_images: Iterable[np.ndarray], count: int
    ) -> dict[str, np.ndarray]:
        image, maps, features = 0.0, 0.0, 0.0
        for images in batches_of_images:
            image += images.mean(axis=1).sum(axis=0) / count
            features += self.classifier.features(images).sum(axis=0) / count
            maps += self._exact_maps(images).sum(axis=0) / count
        by_output = np.reshape(maps, (-1, *np.shape(maps)[2:]))
        return {
            "image": np.round(image).astype(np.uint8),
            "maps": np.moveaxis(by_output, 1, 0),
            "features": np.asarray(features),
        }

    def _readout(self) -> Readout:
        mixing = self._mixing_at_hand() if self.channels else None
        return Readout(self.classifier.model_, mixing, self._from_format_1)

    def _exact_maps(self, images: np.ndarray) -> np.ndarray:
        if self._compiled and self._compiled.cell_maps.size:
            return self._compiled.exact_maps(images, self.head)
        return self._readout().exact_maps(images)

    def _draw_windows(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        """About ``count`` windows at random, as many of each class in ``y``, as encoders get them."""
        rng, y = np.random.default_rng(self.seed), np.zeros(len(windows)) if y is None else y
        members = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
        most = max(map(len, members)) * (1 if self.channels else windows.shape[1])
        each = min(-(-count // len(members)), most)
        rows = np.concatenate([np.resize(part, each) for part in members])
        return as_drawn(windows[rows].X, self.sfreq, self.used["whiten"])

    def _draw_signals(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        """The same with one channel of each, at random."""
        X = self._draw_windows(windows, y, count)
        return X[
            np.arange(len(X)), np.random.default_rng(self.seed).integers(X.shape[1], size=len(X))
        ]
