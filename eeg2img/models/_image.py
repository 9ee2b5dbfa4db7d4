"""Encoders followed by a pretrained image network."""

import copy
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

import transfer
from eeg2img._windows import Windows, require_labels
from eeg2img.encoders import ImageEncoder
from eeg2img.encoders._registry import make_encoder, resolve_encoder
from eeg2img.models._base import TRAINING_DEFAULTS, Model, by_class_number
from transfer._backbones import BACKBONES, DEFAULT_BACKBONE, check_backbone
from transfer._checks import check_count
from transfer._keras_file import model_from_bytes, model_to_bytes
from transfer._memory import allocate

if TYPE_CHECKING:
    from transfer import TransferClassifier

_REFERENCE_SIGNALS = 32
_SIGNALS_FOR_SCALING = 12000
_NOT_FOR_THE_CLASSIFIER = ("encoders", "size")


class EncodedViews:
    """The images (n, channels, views, size, size, 3) of some signals, drawn when indexed."""

    def __init__(self, encoders: Sequence[ImageEncoder], signals: Any) -> None:
        self._encoders, self._signals = encoders, signals
        self.shape = (*signals.shape[:2], len(encoders), encoders[0].size, encoders[0].size, 3)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        signals = self._signals[rows]
        images = allocate(
            (len(signals), *self.shape[1:]), np.uint8, f"The images of {len(signals):,} windows"
        )
        for view, encoder in enumerate(self._encoders):
            images[:, :, view] = encoder.transform(signals)
        return images


class ImageModel(Model):
    """Each channel is drawn by every encoder, and one network reads all the images."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "encoders": ["scalogram"],
        "size": 128,
        "backbone": DEFAULT_BACKBONE,
        "weights": "imagenet",
        "trainable": "head",
        "pool": "last",
        "penalty": 0.1,
        **TRAINING_DEFAULTS,
        "train_batch_norm": None,
    }
    default_method = "exact"

    encoders: list[ImageEncoder]
    classifier: "TransferClassifier"
    _reference: dict[str, np.ndarray] | None

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        encoders = settings["encoders"]
        if isinstance(encoders, str):
            encoders = [name.strip() for name in encoders.split(",")]
        encoders = [encoders] if isinstance(encoders, Mapping) else list(encoders)
        if not encoders:
            raise ValueError("A recipe needs at least one encoder.")
        check_count("size", settings["size"])
        weights, trainable = settings["weights"], settings["trainable"]
        if isinstance(trainable, slice | range):
            if trainable.step not in (None, 1):
                raise ValueError(f"A recipe's layer range takes no step, but {trainable} has one.")
            trainable = ":".join(
                "" if end is None else str(end) for end in (trainable.start, trainable.stop)
            )
        return {
            **settings,
            "encoders": [resolve_encoder(spec) for spec in encoders],
            "weights": None if str(weights).lower() == "none" else str(weights),
            "trainable": trainable,
        }

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> None:
        check_backbone(settings["backbone"], settings["weights"], settings["size"])

    @classmethod
    def validation_share(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        weights = settings["weights"]
        origin = {"imagenet": "ImageNet weights", None: "RANDOM initial weights"}.get(weights)
        origin = origin or f"weights from {Path(weights).name}"
        return f"{settings['backbone']}, {origin}"

    @property
    def view_names(self) -> tuple[str, ...]:
        names = [spec["name"] for spec in self.settings["encoders"]]
        return tuple(
            name if name not in names[:view] else f"{name}-{names[: view + 1].count(name)}"
            for view, name in enumerate(names)
        )

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        y = require_labels(windows)
        sample = windows._sample(_SIGNALS_FOR_SCALING)
        self.encoders = [encoder.fit(sample) for encoder in self._new_encoders()]
        self.classifier = self._new_classifier(windows.classes)
        self.classifier.fit(EncodedViews(self.encoders, windows._signals), y, groups, validation)
        self.history = self.classifier.history_

        rng = np.random.default_rng(self.seed)
        per_class = -(-_REFERENCE_SIGNALS // len(windows.classes))
        rows = np.concatenate(
            [rng.choice(np.flatnonzero(y == label), per_class) for label in np.unique(y)]
        )
        self._set_reference(
            windows[rows].X[np.arange(len(rows)), rng.integers(windows.shape[1], size=len(rows))]
        )

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = super().unseen_logits(windows, groups, validation)
        if not self.history:  # only the head was fitted, which holds its groups out in turn
            logits[~validation] = self.classifier._held_out_logits
        return logits

    def logit_shares(self, signals: Any) -> np.ndarray:
        return self.classifier._logit_shares(EncodedViews(self.encoders, signals))

    def images(self, signals: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, size, size, 3)."""
        return EncodedViews(self.encoders, signals)[:]

    def maps(
        self, images: np.ndarray, classes: np.ndarray, method: str, layer: str | None
    ) -> np.ndarray:
        """The maps (n, channels, views, size, size) of one class for each window."""
        n_channels = images.shape[1]
        maps = allocate(images.shape[:-1], np.float32, f"The maps of {len(images):,} windows")
        for view in range(images.shape[2]):
            flat = images[:, :, view].reshape(-1, *images.shape[3:])
            found = transfer.importance_maps(
                self.classifier.model_,
                flat,
                classes.repeat(n_channels),
                method=method,
                layer=layer,
                output=view,
            )
            maps[:, :, view] = found.reshape(-1, n_channels, *found.shape[1:]) / n_channels
        return maps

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
        from transfer.explain._randomise import with_shuffled_weights

        twin = copy.copy(self)
        twin.classifier = copy.copy(self.classifier)
        network = with_shuffled_weights(self.classifier.model_, seed)
        twin.classifier._adopt(
            network, self.classifier.classes_, self.classifier.summary(), litert=False
        )
        twin._set_reference(signals.reshape(-1, signals.shape[-1])[:_REFERENCE_SIGNALS])
        return twin

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        state = {
            "limits": [encoder.limits_ for encoder in self.encoders],
            "blocks": self.classifier.summary().to_dict("records"),
        }
        arrays = io.BytesIO()
        reference = self.reference()
        np.savez(arrays, image=reference["image"], maps=reference["maps"])
        return state, {
            "network.keras": model_to_bytes(self.classifier.model_),
            "reference.npz": arrays.getvalue(),
        }

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.encoders = self._new_encoders()
        for encoder, limits in zip(self.encoders, state["limits"], strict=True):
            encoder.limits_ = None if limits is None else np.array(limits)
            encoder.axes_ = encoder.axes(n_samples)
        with np.load(io.BytesIO(files["reference.npz"]), allow_pickle=False) as arrays:
            self._reference = dict(arrays)
        network = model_from_bytes(files["network.keras"])
        backbone = BACKBONES.get(self.settings["backbone"])
        self.classifier = self._new_classifier(())
        classes = np.arange(network.outputs[0].shape[-1])
        self.classifier._adopt(
            network, classes, pd.DataFrame(state["blocks"]), bool(backbone and backbone.litert)
        )

    def _set_reference(self, signals: np.ndarray) -> None:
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
        options["class_weight"] = by_class_number(options["class_weight"], classes)
        return transfer.TransferClassifier(**options, seed=self.seed)
