"""Encoders followed by a pretrained image network."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import softmax

import transfer
from eeg2img.augmentation import VariedSignals, resolve_variations, without_flat
from eeg2img.encoders import ImageEncoder, make_encoder, resolve_encoder
from eeg2img.models._base import TRAINING_DEFAULTS, Model, as_list, by_class_number
from eeg2img.models._compiled import Compiled
from eeg2img.models._description import describe_network, network_outline
from eeg2img.models._views import EncodedViews, VariedViews
from eeg2img.signals import live_channels
from eeg2img.support import arrays_from_bytes, arrays_to_bytes
from eeg2img.windows import Windows, require_labels
from transfer.backbones import BACKBONES, check_backbone
from transfer.inference import LiteRT
from transfer.support import (
    FOR_TUNING,
    Job,
    allocate,
    batches,
    channel_weights,
    check_count,
    check_fraction,
    check_option,
    check_positive,
    forecast,
    model_from_bytes,
    model_to_bytes,
    pooled_shares,
    shared,
)
from transfer.training import STARTS, Schedule, align, correct_head, encode_labels, moments

if TYPE_CHECKING:
    from transfer import TransferClassifier

_REFERENCE_SIGNALS = 32
_BACKGROUND_SIGNALS = 256
_SIGNALS_FOR_ALIGNING = 8192
_IMAGES_PER_BATCH = 2048
_USUAL_SIZE = 72  # pixels, of the image whose pass through a network is the unit of workloads
_NOT_FOR_THE_CLASSIFIER = ("encoders", "size", "vary", "channels_drawn", "litert", "legible")


class ImageModel(Model, family="image"):
    """Each channel is drawn by every encoder, and one network reads all the images."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "encoders": ["scalogram"],
        "size": 128,
        "backbone": None,
        "weights": "imagenet",
        "trainable": "head",
        "pool": "last",
        "penalty": 0.1,
        **TRAINING_DEFAULTS,
        "train_batch_norm": None,
        "layer_decay": 1.0,
        "channel_pooling": "mean",
        "last_block": None,
        "vary": [],
        "channels_drawn": None,
        "litert": False,
        "legible": False,
        "start": "solved",
    }
    default_method = "exact"

    encoders: list[ImageEncoder]
    _compiled: Compiled | None = None
    _stored: tuple[bytes, list[dict[str, Any]]]  # the Keras network and its table of blocks
    _from_format_1 = False  # whose images were averaged down, and whose mean maps evenly enlarged
    _reference: dict[str, np.ndarray] | None
    _background: np.ndarray | None = None  # the moments of the first class's features
    _background_signals: np.ndarray | None = None  # to measure them on, once they are needed

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        if not (encoders := as_list(settings["encoders"])):
            raise ValueError("A recipe needs at least one encoder.")
        check_count("size", settings["size"])
        if settings["channels_drawn"] is not None:
            check_count("channels_drawn", settings["channels_drawn"])
        weights, trainable = settings["weights"], settings["trainable"]
        if isinstance(trainable, slice | range):
            if trainable.step not in (None, 1):
                raise ValueError(f"A recipe's layer range takes no step, but {trainable} has one.")
            trainable = ":".join(
                "" if end is None else str(end) for end in (trainable.start, trainable.stop)
            )
        return {
            **settings,
            "encoders": [resolve_encoder(spec, settings["legible"]) for spec in encoders],
            "weights": None if str(weights).lower() == "none" else str(weights),
            "trainable": trainable,
            "vary": resolve_variations(settings["vary"]),
        }

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> None:
        check_backbone(settings["backbone"], settings["weights"], settings["size"])
        network_outline(settings)
        check_positive("penalty", settings["penalty"])
        check_option("start", settings["start"], STARTS)
        if settings["trainable"] != "head":
            Schedule.from_settings(settings, 0)
            check_fraction("validation", settings["validation"])

    @classmethod
    def validation_share(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return describe_network(settings)

    @property
    def view_names(self) -> tuple[str, ...]:
        names = [spec["name"] for spec in self.settings["encoders"]]
        return tuple(
            name if name not in names[:view] else f"{name}-{names[: view + 1].count(name)}"
            for view, name in enumerate(names)
        )

    @property
    def bias(self) -> np.ndarray:
        """The head's offset for each class."""
        return self._compiled.bias if self._compiled else self.classifier.head_[1]

    @cached_property
    def classifier(self) -> "TransferClassifier":
        """That of a model file is opened only when it is needed, since TensorFlow is slow to start."""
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
            for encoder in self._new_encoders():
                encoder.fit(np.random.default_rng(0).normal(size=(1, windows.shape[2])))
        classifier, size = self._new_classifier(windows.classes), self.settings["size"]
        network = "loads", self.settings["backbone"], self.settings["weights"]
        shared(network, lambda: classifier.load_weights((size, size, 3)))

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        y = require_labels(windows)
        sample = windows.sample()
        self.encoders = [encoder.fit(sample) for encoder in self._new_encoders()]
        self.classifier = self._new_classifier(windows.classes)
        # Each corpus counts equally within a class, however many windows it brings.
        _, cell_of, sizes = np.unique(
            np.char.add(windows.corpora, windows.labels), return_inverse=True, return_counts=True
        )
        within = 1 / sizes[cell_of] if len(set(windows.corpora)) > 1 else None
        images = self._training_images(windows, validation)
        self.classifier.fit(images, y, groups, validation, within, refit=self.refits)
        self.history = self.classifier.history_
        self.set_reference(self._draw(windows, y, _REFERENCE_SIGNALS))
        self._background_signals = self._draw(windows[y == 0], None, _BACKGROUND_SIGNALS)

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = (
            self.classifier.held_out_logits_.copy()
        )  # a solved head holds its groups out in turn
        if validation.any() and not self.refits:
            logits[validation] = self.logits(windows[validation].signals)
        return logits

    def raw_shares(self, signals: Any) -> np.ndarray:
        return pooled_shares(self._channel_logits(signals), self.settings["channel_pooling"])

    def align(self, windows: Windows) -> None:
        """Scaling and shifting the features comes to the same as changing the head."""
        if (source := self._background_moments()) is None:
            raise ValueError(
                "This model file lacks the training features' moments: train it again."
            )
        X, (kernel, bias) = windows.sample(_SIGNALS_FOR_ALIGNING), self._flat_head()
        features = self._features(X)
        scale, shift = align(
            source,
            features,
            lambda x: softmax(x @ kernel + bias, axis=1)[:, 0],
            self._pooled(X, features),
        )
        self._compiled = None
        self.classifier.replace_head(scale[:, None] * kernel, bias + shift @ kernel)
        self._background = np.stack([(source[0] - shift) / scale, source[1] / scale])
        self.set_reference(self._draw(windows, None, _REFERENCE_SIGNALS))

    def train_further(self, windows: Windows, epochs: int) -> None:
        """The head is corrected first; then any trainable layers go on for ``epochs``."""
        class_weight = by_class_number(self.settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        features = np.concatenate([self._pooled(X, self._features(X)) for X in windows.batches()])
        kernel, bias = self._flat_head()
        more_kernel, more_bias = correct_head(features, features @ kernel + bias, y, weights)
        self._compiled = None
        self.classifier.replace_head(kernel + more_kernel, bias + more_bias)
        if self.settings["trainable"] != "head":
            images = self._training_images(windows, np.zeros(len(y), bool))
            self.classifier.train_further(images, y, weights, epochs)
            self._background_signals = self._draw(windows[y == 0], None, _BACKGROUND_SIGNALS)
        self.set_reference(self._draw(windows, y, _REFERENCE_SIGNALS))

    def images(self, signals: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, size, size, 3)."""
        return EncodedViews(self.encoders, signals)[:]

    def maps(
        self, images: np.ndarray, classes: np.ndarray, method: str, layer: str | None
    ) -> np.ndarray:
        """The maps (n, channels, views, size, size) of one class, before channels are weighted."""
        if (method, layer) == ("exact", None) and self._compiled and self._compiled.cell_maps.size:
            return self._compiled.exact_maps(images, classes)
        n_channels = images.shape[1]
        maps = allocate(images.shape[:-1], np.float32, f"The maps of {len(images):,} windows")
        options: dict[str, Any] = {
            "method": method,
            "layer": layer,
            "evenly": self._from_format_1 and method == "exact",
        }
        with forecast([Job(1, "maps")] * images.shape[2]) as clock:
            for view in range(images.shape[2]):
                flat = images[:, :, view].reshape(-1, *images.shape[3:])
                found = transfer.importance_maps(
                    self.classifier.model_, flat, classes.repeat(n_channels), output=view, **options
                )
                maps[:, :, view] = found.reshape(-1, n_channels, *found.shape[1:])
                clock.finish_job()
        return maps

    def channel_weights(self, signals: np.ndarray) -> np.ndarray:
        """How much each channel of each window counts, shape (n, channels); a flat one not at all."""
        live, pooling = live_channels(signals), self.settings["channel_pooling"]
        logits = (
            np.zeros((*live.shape, 1, 2)) if pooling == "mean" else self._channel_logits(signals)
        )
        weights = live * channel_weights(logits.sum(axis=2), pooling)
        return weights / weights.sum(axis=1, keepdims=True)

    def reference(self) -> dict[str, np.ndarray]:
        """The mean ``image`` of each view, and the mean exact ``maps`` of each class and view.

        They come from a class-balanced sample of training signals. Zero padding gives every
        image's border the same strong features; taking the mean map away leaves what is special.
        """
        if self._reference is None:
            images = self.images(self._reference_signals[:, None])
            n_classes = len(self.classifier.classes_)
            maps = [
                self.maps(images, np.full(len(images), label), "exact", None).mean(axis=(0, 1))
                for label in range(n_classes)
            ]
            self._reference = {
                "image": images.mean(axis=(0, 1)).round().astype(np.uint8),
                "maps": np.stack(maps),
            }
        return self._reference

    def with_shuffled_weights(self, signals: np.ndarray, seed: int) -> "ImageModel":
        """A twin that has learned nothing, with ``signals`` as its reference."""
        from transfer.explain import with_shuffled_weights

        twin = copy.copy(self)
        twin.classifier, twin._compiled = copy.copy(self.classifier), None  # noqa: SLF001
        network = with_shuffled_weights(self.classifier.model_, seed)
        twin.classifier.adopt(
            network, self.classifier.classes_, self.classifier.summary(), litert=False
        )
        twin.set_reference(signals.reshape(-1, signals.shape[-1])[:_REFERENCE_SIGNALS])
        return twin

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        state = {
            "limits": [encoder.limits_ for encoder in self.encoders],
            "format_1": self._from_format_1,
            "blocks": self.classifier.summary().to_dict("records"),
        }
        arrays = dict(self.reference())
        if (background := self._background_moments()) is not None:
            arrays["background"] = background
        files = {"network.keras": model_to_bytes(self.classifier.model_)}
        if self.settings["litert"]:
            trunk, *others = self._compiled or Compiled.of(self.classifier.model_)
            files["network.tflite"] = trunk.flatbuffer
            arrays.update(zip(Compiled._fields[1:], others, strict=True))
        return state, {**files, "reference.npz": arrays_to_bytes(arrays)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.encoders, self._from_format_1 = self._new_encoders(), state.get("format_1", True)
        for encoder, limits in zip(self.encoders, state["limits"], strict=True):
            encoder.limits_ = None if limits is None else np.array(limits)
            encoder.axes_, encoder.keeps_peaks = encoder.axes(n_samples), not self._from_format_1
        self._reference = arrays_from_bytes(files["reference.npz"])
        self._background = self._reference.pop("background", None)
        self._stored = files["network.keras"], state["blocks"]
        if "network.tflite" in files:
            others = [
                self._reference.pop(key) for key in Compiled._fields if key in self._reference
            ]
            self._compiled = Compiled(LiteRT(files["network.tflite"]), *others)
        else:
            _ = self.classifier  # so that a damaged network is found out while its file is open

    def _channel_logits(self, signals: Any) -> np.ndarray:
        images = EncodedViews(self.encoders, signals)
        if self._compiled is None:
            return self.classifier.channel_logits(images)
        parts = batches(len(signals), max(1, _IMAGES_PER_BATCH // signals.shape[1]))
        return np.concatenate([self._compiled.channel_logits(images[rows]) for rows in parts])

    def _training_images(self, windows: Windows, validation: np.ndarray) -> EncodedViews:
        vary, n_channels = self.settings["vary"], self.settings["channels_drawn"]
        if self.settings["trainable"] == "head" or not (vary or n_channels):
            return EncodedViews(self.encoders, windows.signals)
        return VariedViews(self.encoders, VariedSignals(windows, validation, vary, n_channels))

    def _features(self, signals: np.ndarray) -> np.ndarray:
        return self.classifier.features(EncodedViews(self.encoders, signals))

    def _pooled(self, signals: np.ndarray, features: np.ndarray) -> np.ndarray:
        return np.einsum("nc,ncf->nf", self.channel_weights(signals), features)

    def _flat_head(self) -> tuple[np.ndarray, np.ndarray]:
        kernel, bias = self.classifier.head_
        return kernel.reshape(-1, len(bias)), bias

    def _background_moments(self) -> np.ndarray | None:
        if self._background_signals is not None:
            self._background = moments(self._features(self._background_signals[:, None]))
            self._background_signals = None
        return self._background

    def _draw(self, windows: Windows, y: np.ndarray | None, count: int) -> np.ndarray:
        """About ``count`` signals of single channels at random, as many of each class in ``y``."""
        rng, y = np.random.default_rng(self.seed), np.zeros(len(windows)) if y is None else y
        members = [np.flatnonzero(y == label) for label in np.unique(y)]
        rows = np.concatenate([rng.choice(own, -(-count // len(members))) for own in members])
        return without_flat(windows[rows].X)[
            np.arange(len(rows)), rng.integers(windows.shape[1], size=len(rows))
        ]

    def set_reference(self, signals: np.ndarray) -> None:
        """Take :meth:`reference` from these signals, once it is needed."""
        self._reference_signals = signals
        self._reference = None

    def _new_encoders(self) -> list[ImageEncoder]:
        return [
            make_encoder(spec, self.sfreq, self.settings["size"])
            for spec in self.settings["encoders"]
        ]

    def _new_classifier(self, classes: Sequence[str]) -> "TransferClassifier":
        options = {
            name: value
            for name, value in self.settings.items()
            if name not in _NOT_FOR_THE_CLASSIFIER
        }
        if options["trainable"] == "head":  # the recipe has warned of any that the user gave
            options = {name: value for name, value in options.items() if name not in FOR_TUNING}
        options["class_weight"] = by_class_number(options["class_weight"], classes)
        return transfer.TransferClassifier(**options, seed=self.seed)
