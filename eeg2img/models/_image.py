"""Encoders followed by a pretrained image network: its training, adapting and storing."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

import transfer
from eeg2img.augmentation import VariedSignals
from eeg2img.models._base import Record, by_class_number
from eeg2img.models._compiled import STORED_ARRAYS, Compiled
from eeg2img.models._description import describe_network
from eeg2img.models._image_maps import ImageMaps
from eeg2img.models._image_settings import (
    DEFAULTS,
    check_settings,
    classifier_options,
    resolve_settings,
)
from eeg2img.models._picking import settle
from eeg2img.models._views import EncodedViews, VariedViews, as_drawn
from eeg2img.support import arrays_from_bytes, arrays_to_bytes
from eeg2img.windows import Windows, require_labels
from transfer.head import Head
from transfer.support import Job, model_to_bytes, shared
from transfer.training import aligned_head, corrected_head, encode_labels, moments

_BACKGROUND_SIGNALS = 256
_SIGNALS_FOR_ALIGNING = 8192
_FACTS = ("used", "picked", "weights_loaded", "trained_by_hand")  # for records and model files
_USUAL_SIZE = 72  # pixels, of the image whose pass through a network is the unit of workloads


class ImageModel(ImageMaps, family="image"):
    """Each channel is drawn by every encoder, and one network reads all the images."""

    defaults: ClassVar[Mapping[str, Any]] = DEFAULTS
    resolve = staticmethod(resolve_settings)
    check = staticmethod(check_settings)

    picked: Sequence[str] = ()  # the entries of ``used`` that were picked on the training windows
    weights_loaded = True
    trained_by_hand = False
    _network_digest: bytes | None = None  # of its weights as last seen, once the user has it
    _background_signals: np.ndarray | None = None  # to measure the moments on, once they are needed

    @classmethod
    def validation_share(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return describe_network(settings)

    @classmethod
    def describe_fitted(cls, settings: Mapping[str, Any], records: Sequence[Record]) -> str:
        return describe_network(settings, records=records)

    @classmethod
    def workload(cls, settings: Mapping[str, Any], n_windows: int, n_channels: int) -> Job:
        pixels = len(settings["encoders"]) * (settings["size"] / _USUAL_SIZE) ** 2
        if settings["trainable"] == "head":
            return Job(pixels * n_windows * n_channels, "features")
        passes = super().workload(settings, n_windows, n_channels).cost
        return Job(pixels * passes * (settings["channels_drawn"] or n_channels), "training")

    def as_built(self) -> Record:
        table, n_head = self.blocks()
        return {
            "images": [encoder.describe(encoder.axes_.n_samples) for encoder in self.encoders],
            "head_parameters": n_head,
            "tuned_parameters": int(table["trainable"].sum()),
        }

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
        return super().for_channels(channels)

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

    def _follow_network(self) -> None:
        """If the user has trained the network, drop all that was worked out from its old weights."""
        if self._network_digest is None:
            return
        from transfer.support import weights_digest

        digest = weights_digest(self.classifier.model_.weights)
        if digest != self._network_digest:
            self._network_digest, self._compiled, self.trained_by_hand = digest, None, True
            self._renew_reference()
            self._background = self._background if self._background_signals is None else None

    def _replace_head(self, head: Head) -> None:
        self._compiled = None
        head.assign_to(self.classifier.model_)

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
