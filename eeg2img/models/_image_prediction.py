"""How a fitted image model gets from signals to logits, on whichever channels it is given."""

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

import transfer
from eeg2img.encoders import ImageEncoder, finer, make_encoder
from eeg2img.models._base import Model
from eeg2img.models._channel_matching import match_channels
from eeg2img.models._compiled import Compiled
from eeg2img.models._image_settings import classifier_options
from eeg2img.models._views import EncodedViews
from eeg2img.signals import live_channels
from eeg2img.windows import Windows
from transfer.backbones import BACKBONES
from transfer.head import Head
from transfer.support import model_from_bytes

if TYPE_CHECKING:
    from transfer import TransferClassifier


class ImagePrediction(Model):
    """The part of :class:`ImageModel` that predicts.

    Attributes
    ----------
    used : dict
        The ``keep``, ``whiten`` and ``resolution`` that took effect, and the ``penalty`` if it was picked.
    channels : list of str
        The names of the channels that have weights of their own; empty if all share theirs.
    """

    encoders: list[ImageEncoder]
    # These values are those of models that were stored before they could be others.
    used: Mapping[str, Any] = {"keep": [], "whiten": False, "resolution": None}
    channels: Sequence[str] = ()
    _mixing: np.ndarray | None = None  # of the head's sets of weights, for the channels at hand
    _compiled: Compiled | None = None
    _stored: tuple[bytes, list[dict[str, Any]]]  # the Keras network and its table of blocks

    @property
    def view_names(self) -> tuple[str, ...]:
        names = [spec["name"] for spec in self.settings["encoders"]]
        return tuple(
            name if name not in names[:view] else f"{name}-{names[: view + 1].count(name)}"
            for view, name in enumerate(names)
        )

    @property
    def head(self) -> Head:
        """The head, with a set of weights for each of the channels at hand if it keeps channels."""
        head = self._whole_head()
        return head if self._mixing is None else head.mixed(self._mixing)

    @cached_property
    def classifier(self) -> "TransferClassifier":
        """That of a model file is opened only when it is needed, since TensorFlow is slow to start."""
        if self._original is not self:
            return self._original.classifier
        network, blocks = model_from_bytes(self._stored[0]), pd.DataFrame(self._stored[1])
        backbone, classifier = BACKBONES.get(self.settings["backbone"]), self._new_classifier(())
        classes = np.arange(network.outputs[0].shape[-1])
        classifier.adopt(network, classes, blocks, bool(backbone and backbone.litert))
        return classifier

    def for_channels(self, channels: Sequence[str]) -> Self:
        if not self.channels or list(channels) == self.channels:
            return self._original
        return self._mixed(match_channels(self.channels, channels, self.settings["keep"] != "auto"))

    def for_subset(self, kept: np.ndarray) -> Self:
        return self._mixed(self._mixing_at_hand()[kept]) if self.channels else self

    def live_channels(self, X: np.ndarray) -> np.ndarray:
        return live_channels(self._without_unknown(X)) & self._is_known(X)

    def raw_shares(self, signals: Any) -> np.ndarray:
        return self.head.contributions(self._view_logits(self._views(signals)))

    def logits_of_images(self, images: np.ndarray) -> np.ndarray:
        """Before calibration, and with every channel counting; shape (n, classes)."""
        return self.head.contributions(self._view_logits(images)).sum(axis=(1, 2))

    def channel_weights(self, signals: np.ndarray) -> np.ndarray:
        """How much each channel of each window counts, shape (n, channels); a flat one not at all."""
        weights = 1.0 * self.live_channels(signals)
        if self.settings["channel_pooling"] != "mean":
            weights *= self.head.channel_weights(self._view_logits(self._views(signals)))
        return weights / weights.sum(axis=1, keepdims=True)

    def images(self, signals: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, size, size, 3)."""
        return self._views(signals)[:]

    def features(self, signals: np.ndarray) -> np.ndarray:
        """What the head reads, shape (n, channels, views, n_features)."""
        return np.concatenate(list(self._feature_batches(self._views(signals))))

    @property
    def _original(self) -> Self:
        """The model for the channels that were learned, of which this may be a twin for others."""
        return vars(self).get("_twin_of", self)

    def _mixed(self, mixing: np.ndarray) -> Self:
        twin = copy.copy(self)
        vars(twin).update(_twin_of=self._original, _mixing=mixing)
        return twin

    def _mixing_at_hand(self) -> np.ndarray:
        return np.eye(len(self.channels)) if self._mixing is None else self._mixing

    def _is_known(self, X: np.ndarray) -> np.ndarray:
        return np.ones(X.shape[1], bool) if self._mixing is None else self._mixing.sum(axis=1) > 0

    def _without_unknown(self, X: np.ndarray) -> np.ndarray:
        """Channels for which the head has no weights become flat, and so count nowhere."""
        return X if self._mixing is None else X * self._is_known(X)[:, None]

    def _in_trained_order(self, windows: Windows) -> list[int] | None:
        """The position in ``windows`` of each channel that has weights; None if one is missing."""
        with warnings.catch_warnings(action="ignore"):  # for_channels gives them
            mixing = match_channels(self.channels, windows.channels, strict=False)
        return mixing.argmax(axis=0).tolist() if (mixing == 1).any(axis=0).all() else None

    def _whole_head(self) -> Head:
        if self._compiled:
            return self._compiled.head
        return Head.of(self.classifier.model_, self.settings["channel_pooling"])

    def _views(self, signals: Any) -> EncodedViews:
        return EncodedViews(self.encoders, self._without_unknown(signals), self.used["whiten"])

    def _feature_batches(self, images: Any) -> Iterator[np.ndarray]:
        return (self._compiled or self.classifier).feature_batches(images)

    def _view_logits(self, images: Any) -> np.ndarray:
        return np.concatenate(list(map(self.head.view_logits, self._feature_batches(images))))

    def _new_encoders(self, n_samples: int) -> list[ImageEncoder]:
        specs = self.settings["encoders"]
        if self.used["resolution"] == "fine":
            specs = [finer(spec, self.sfreq, n_samples) for spec in specs]
        return [make_encoder(spec, self.sfreq, self.settings["size"]) for spec in specs]

    def _new_classifier(self, classes: Sequence[str]) -> "TransferClassifier":
        axes = [encoder.axes_ for encoder in self.encoders]
        options = classifier_options(self.settings, self.used["keep"], axes, classes)
        return transfer.TransferClassifier(**options, seed=self.seed)
