"""Encoders followed by a pretrained image network."""

import copy
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

import transfer
from eeg2img.augmentation import VariedSignals
from eeg2img.encoders import ImageEncoder, blurred, finer, make_encoder
from eeg2img.models._base import Model, Record, by_class_number
from eeg2img.models._channel_matching import match_channels
from eeg2img.models._compiled import STORED_ARRAYS, Compiled
from eeg2img.models._description import describe_network
from eeg2img.models._image_maps import Readout
from eeg2img.models._image_settings import (
    DEFAULTS,
    check_settings,
    classifier_options,
    resolve_settings,
)
from eeg2img.models._picking import settle
from eeg2img.models._views import EncodedViews, VariedViews, as_drawn
from eeg2img.signals import live_channels
from eeg2img.support import arrays_from_bytes, arrays_to_bytes
from eeg2img.windows import Windows, require_labels
from transfer.backbones import BACKBONES
from transfer.head import Head
from transfer.support import Job, batches, model_from_bytes, model_to_bytes, shared
from transfer.training import aligned_head, corrected_head, encode_labels, moments

if TYPE_CHECKING:
    from transfer import TransferClassifier

_REFERENCE_IMAGES, _FEWEST_REFERENCE_WINDOWS = 256, 32
_BACKGROUND_SIGNALS = 256
_SIGNALS_FOR_ALIGNING = 8192
_FACTS = ("used", "picked", "weights_loaded", "trained_by_hand")  # for records and model files
_USUAL_SIZE = 72  # pixels, of the image whose pass through a network is the unit of workloads


class ImageModel(Model, family="image"):
    """Each channel is drawn by every encoder, and one network reads all the images.

    Attributes
    ----------
    used : dict
        The ``keep``, ``whiten`` and ``resolution`` that took effect, and the ``penalty`` if it was picked.
    picked : list of str
        Those of them that were picked on the training windows.
    channels : list of str
        The names of the channels that have weights of their own; empty if all share theirs.
    """

    defaults: ClassVar[Mapping[str, Any]] = DEFAULTS
    default_method = "exact"

    encoders: list[ImageEncoder]
    # These values are those of models that were stored before they could be others.
    used: Mapping[str, Any] = {"keep": [], "whiten": False, "resolution": None}
    picked: Sequence[str] = ()
    channels: Sequence[str] = ()
    weights_loaded = True
    trained_by_hand = False
    _network_digest: bytes | None = (
        None  # of the weights when they were last seen, once the user has them
    )
    _mixing: np.ndarray | None = None  # of the head's sets of weights, for the channels at hand
    _compiled: Compiled | None = None
    _stored: tuple[bytes, list[dict[str, Any]]]  # the Keras network and its table of blocks
    _from_format_1 = False  # whose images were averaged down, and whose mean maps evenly enlarged
    _reference: dict[str, np.ndarray] | None
    _background: np.ndarray | None = None  # the moments of the first class's features
    _background_signals: np.ndarray | None = None  # to measure them on, once they are needed

    resolve = staticmethod(resolve_settings)
    check = staticmethod(check_settings)

    @classmethod
    def validation_share(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return describe_network(settings)

    @classmethod
    def describe_fitted(cls, settings: Mapping[str, Any], records: Sequence[Record]) -> str:
        return describe_network(settings, records=records)

    def record(self) -> Record:
        self._follow_network()
        return {**super().record(), **{name: getattr(self, name) for name in _FACTS}}

    def network(self) -> Any:
        """The Keras model, for the user to keep and to train. From now on this model follows it."""
        from transfer.support import keras, seeded_layers, weights_digest

        classifier = self.classifier
        if self._network_digest is None:
            if self.settings["trainable"] == "head":  # whose layers other folds' models may share
                with seeded_layers(self.seed):
                    network = keras.models.clone_model(classifier.model_)
                network.set_weights(classifier.model_.get_weights())
                classifier.model_ = network
            self._network_digest = weights_digest(classifier.model_.weights)
        return classifier.model_

    def blocks(self) -> tuple[pd.DataFrame, int]:
        """The backbone's table of blocks, and the head's parameters: before ``fit``, for two classes."""
        if hasattr(self, "encoders"):
            head = self._whole_head()
            return self.classifier.summary(), head.kernel.size + head.kernel[:, :, 0].size
        keep, size = self.settings["keep"], self.settings["size"]
        axes = [encoder.axes(4 * int(self.sfreq)) for encoder in self._new_encoders(0)]
        options = classifier_options(
            self.settings, ["frequency"] if keep == "auto" else keep, axes, ()
        )
        table, n_features = transfer.TransferClassifier(**options).plan((size, size, 3))
        return table, len(axes) * 2 * (n_features + 1)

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

    @classmethod
    def workload(cls, settings: Mapping[str, Any], n_windows: int, n_channels: int) -> Job:
        pixels = len(settings["encoders"]) * (settings["size"] / _USUAL_SIZE) ** 2
        if settings["trainable"] == "head":
            return Job(pixels * n_windows * n_channels, "features")
        passes = super().workload(settings, n_windows, n_channels).cost
        return Job(pixels * passes * (settings["channels_drawn"] or n_channels), "training")

    def try_out(self, windows: Windows) -> None:
        with warnings.catch_warnings(action="ignore"):  # fit gives them
            noise = np.random.default_rng(0).normal(size=(1, windows.shape[2]))
            self.encoders = [encoder.fit(noise) for encoder in self._new_encoders(windows.shape[2])]
        classifier, size = self._new_classifier(windows.classes), self.settings["size"]
        network = "loads", self.settings["backbone"], self.settings["weights"]
        shared(network, lambda: classifier.load_weights((size, size, 3)))

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        y = require_labels(windows)
        learned = windows[~validation] if validation.any() else windows
        self.used, self.picked = settle(self.settings, learned, groups[~validation])
        self.channels = list(windows.channels) if "channels" in self.used["keep"] else []
        sample = windows.sample()
        sample = as_drawn(sample, self.sfreq, True) if self.used["whiten"] else sample
        self.encoders = [encoder.fit(sample) for encoder in self._new_encoders(windows.shape[2])]
        self.classifier = self._new_classifier(windows.classes)
        # Each corpus counts equally within a class, however many windows it brings.
        _, cell_of, sizes = np.unique(
            np.char.add(windows.corpora, windows.labels), return_inverse=True, return_counts=True
        )
        within = 1 / sizes[cell_of] if len(set(windows.corpora)) > 1 else None
        images = self._training_images(windows, validation)
        self.classifier.fit(images, y, groups, validation, within, self.refits, self.callbacks)
        self.weights_loaded = self.classifier.weights_loaded_
        self.history = self.classifier.history_
        if self.settings["penalty"] == "auto" and (
            self.history == [] or self.settings["start"] == "solved"
        ):
            self.used = {**self.used, "penalty": self.classifier.penalty_}
            self.picked = [*self.picked, "penalty"]
        self._take_reference(windows, y)
        self._background_signals = self._draw_signals(windows[y == 0], None, _BACKGROUND_SIGNALS)

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = self.classifier.held_out_logits_.copy()  # a solved head holds groups out in turn
        if validation.any() and not self.refits:
            logits[validation] = self.logits(windows[validation].signals)
        return logits

    def for_channels(self, channels: Sequence[str]) -> Self:
        self._original._follow_network()  # every use of a detector begins here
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

    def align(self, windows: Windows) -> None:
        """Scaling and shifting the features comes to the same as changing the head."""
        if (source := self._background_moments()) is None:
            raise ValueError(
                "This model file lacks the training features' moments: train it again."
            )
        model, X = self.for_channels(windows.channels), windows.sample(_SIGNALS_FOR_ALIGNING)
        features, weights = model.features(X), model.channel_weights(X)
        head, self._background = aligned_head(self.head, model.head, source, features, weights)
        self._replace_head(head)
        self._take_reference(windows, None)

    def train_further(self, windows: Windows, epochs: int) -> None:
        """The head is corrected first; then any trainable layers go on for ``epochs``."""
        class_weight = by_class_number(self.settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        model = self.for_channels(windows.channels)
        parts = ((model.features(X), model.channel_weights(X)) for X in windows.batches())
        mixing = model._mixing_at_hand() if self.channels else np.ones((windows.shape[1], 1))
        self._replace_head(corrected_head(self.head, mixing, parts, y, weights))
        if self.settings["trainable"] != "head":
            self._train_layers(windows, y, weights, epochs)
        self._take_reference(windows, y)

    def images(self, signals: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, size, size, 3)."""
        return self._views(signals)[:]

    def features(self, signals: np.ndarray) -> np.ndarray:
        """What the head reads, shape (n, channels, views, n_features)."""
        return np.concatenate(list(self._feature_batches(self._views(signals))))

    def maps(
        self, images: np.ndarray, classes: np.ndarray, method: str, layer: str | None
    ) -> np.ndarray:
        """The maps (n, channels, views, size, size) of one class, before channels are weighted."""
        return self._readout().maps(images, classes, method, layer)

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

    def set_reference(self, signals: np.ndarray) -> None:
        """Take :meth:`reference` from these signals as they are drawn, once it is needed."""
        self._reference_signals = signals
        self._reference = None

    def with_shuffled_weights(self, windows: Windows, seed: int) -> "ImageModel":
        """A twin that has learned nothing, with ``windows`` as its reference."""
        from transfer.explain import with_shuffled_weights

        twin = copy.copy(self._original)
        twin.classifier, twin._compiled = copy.copy(self.classifier), None
        twin._network_digest = None
        network = with_shuffled_weights(self.classifier.model_, seed)
        twin.classifier.adopt(
            network, self.classifier.classes_, self.classifier.summary(), litert=False
        )
        twin._take_reference(windows, None)
        return twin if self._mixing is None else twin._mixed(self._mixing)

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        self._follow_network()
        state = {
            "limits": [encoder.limits_ for encoder in self.encoders],
            "format_1": self._from_format_1,
            "blocks": self.classifier.summary().to_dict("records"),
            "channels": self.channels,
            **{name: getattr(self, name) for name in _FACTS},
        }
        arrays = dict(self.reference())
        if (background := self._background_moments()) is not None:
            arrays["background"] = background
        files = {"network.keras": model_to_bytes(self.classifier.model_)}
        if self.settings["litert"]:
            compiled = self._compiled or Compiled.of(self.classifier.model_, self.head)
            files["network.tflite"] = compiled.trunk.flatbuffer
            arrays.update(compiled.arrays())
        return state, {**files, "reference.npz": arrays_to_bytes(arrays)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        for name in ("channels", *_FACTS):
            setattr(self, name, state.get(name, getattr(self, name)))
        self.encoders = self._new_encoders(n_samples)
        self._from_format_1 = state.get("format_1", True)
        for encoder, limits in zip(self.encoders, state["limits"], strict=True):
            encoder.limits_ = None if limits is None else np.array(limits)
            encoder.axes_, encoder.keeps_peaks = encoder.axes(n_samples), not self._from_format_1
        arrays = arrays_from_bytes(files["reference.npz"])
        self._background = arrays.pop("background", None)
        self._reference = {key: arrays[key] for key in arrays if key not in STORED_ARRAYS}
        self._stored = files["network.keras"], state["blocks"]
        if "network.tflite" in files:
            pooling = self.settings["channel_pooling"]
            self._compiled = Compiled.from_stored(files["network.tflite"], arrays, pooling)
        else:
            _ = self.classifier  # so that a damaged network is found out while its file is open

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be from before some settings."""
        vars(self).update(state, settings={**DEFAULTS, **state["settings"]})

    @property
    def _original(self) -> Self:
        """The model for the channels that were learned, of which this may be a twin for others."""
        return vars(self).get("_twin_of", self)

    def _follow_network(self) -> None:
        """If the user has trained the network, drop all that was worked out from its old weights."""
        if self._network_digest is None:
            return
        from transfer.support import weights_digest

        digest = weights_digest(self.classifier.model_.weights)
        if digest != self._network_digest:
            self._network_digest, self._compiled, self.trained_by_hand = digest, None, True
            if hasattr(self, "_reference_signals"):
                self._reference = None
            else:  # a model file holds no signals, so its mean image has to stand for them
                images = self.reference()["image"][None, None].repeat(
                    len(self.channels) or 1, axis=1
                )
                self._reference = self._mean_of([images], 1)
            self._background = self._background if self._background_signals is None else None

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

    def _replace_head(self, head: Head) -> None:
        self._compiled = None
        head.assign_to(self.classifier.model_)

    def _readout(self) -> Readout:
        mixing = self._mixing_at_hand() if self.channels else None
        return Readout(self.classifier.model_, mixing, self._from_format_1)

    def _exact_maps(self, images: np.ndarray) -> np.ndarray:
        if self._compiled and self._compiled.cell_maps.size:
            return self._compiled.exact_maps(images, self.head)
        return self._readout().exact_maps(images)

    def _views(self, signals: Any) -> EncodedViews:
        return EncodedViews(self.encoders, self._without_unknown(signals), self.used["whiten"])

    def _feature_batches(self, images: Any) -> Iterator[np.ndarray]:
        return (self._compiled or self.classifier).feature_batches(images)

    def _view_logits(self, images: Any) -> np.ndarray:
        return np.concatenate(list(map(self.head.view_logits, self._feature_batches(images))))

    def _training_images(self, windows: Windows, validation: np.ndarray) -> EncodedViews:
        vary, n_channels = self.settings["vary"], self.settings["channels_drawn"]
        if self.settings["trainable"] == "head" or not (vary or n_channels):
            return self._views(windows.signals)
        in_order = bool(self.channels or self.used["whiten"]) and not n_channels
        signals = VariedSignals(windows, validation, vary, n_channels, in_order)
        return VariedViews(self.encoders, signals, self.used["whiten"])

    def _train_layers(
        self, windows: Windows, y: np.ndarray, weights: np.ndarray, epochs: int
    ) -> None:
        if self.channels:
            if (order := self._in_trained_order(windows)) is None:
                warnings.warn(
                    "Some of the model's channels are missing, so only its head was corrected.",
                    stacklevel=4,
                )
                return
            windows = windows[:]
            windows.signals = windows.X[:, order]
        images = self._training_images(windows, np.zeros(len(y), bool))
        self.classifier.train_further(images, y, weights, epochs)
        self._background = None
        self._background_signals = self._draw_signals(windows[y == 0], None, _BACKGROUND_SIGNALS)

    def _background_moments(self) -> np.ndarray | None:
        if self._background is None and self._background_signals is not None:
            images = EncodedViews(self.encoders, self._background_signals[:, None], whiten=False)
            self._background = moments(self.classifier.features(images))
        return self._background

    def _take_reference(self, windows: Windows, y: np.ndarray | None) -> None:
        count = max(_FEWEST_REFERENCE_WINDOWS, _REFERENCE_IMAGES // len(self.encoders))
        if not self.channels:
            self.set_reference(self._draw_signals(windows, y, count))
            return
        X = self._draw_windows(
            windows, y, max(_FEWEST_REFERENCE_WINDOWS, 2 * count // len(self.channels))
        )
        if (order := self._in_trained_order(windows)) is None:
            order = np.resize(np.arange(X.shape[1]), len(self.channels)).tolist()
        self.set_reference(X[:, order])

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

    def _new_encoders(self, n_samples: int) -> list[ImageEncoder]:
        specs = self.settings["encoders"]
        if self.used["resolution"] == "fine":
            specs = [finer(spec, self.sfreq, n_samples) for spec in specs]
        return [make_encoder(spec, self.sfreq, self.settings["size"]) for spec in specs]

    def _new_classifier(self, classes: Sequence[str]) -> "TransferClassifier":
        axes = [encoder.axes_ for encoder in self.encoders]
        options = classifier_options(self.settings, self.used["keep"], axes, classes)
        return transfer.TransferClassifier(**options, seed=self.seed)
