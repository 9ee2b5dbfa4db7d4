"""Encoders followed by a pretrained image network, as a model family."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

import transfer
from eeg2img.encoders import ImageEncoder, finer, make_encoder
from eeg2img.models._base import Model, Record, by_class_number
from eeg2img.models._image.channel_matching import match_channels, positions_of
from eeg2img.models._image.compiled import STORED_ARRAYS
from eeg2img.models._image.description import describe_network
from eeg2img.models._image.network import ImageNetwork
from eeg2img.models._image.picking import settle
from eeg2img.models._image.reference import AverageWindow, Background, Sampler
from eeg2img.models._image.settings import (
    DEFAULTS,
    check_settings,
    classifier_options,
    resolve_settings,
)
from eeg2img.models._image.unpickling import take_parts
from eeg2img.models._image.views import EncodedViews, VariedViews, as_drawn
from eeg2img.models.augmentation._variation import VariedSignals
from eeg2img.signals import Windows, live_channels, require_labels
from eeg2img.support import arrays_from_bytes, arrays_to_bytes
from transfer.head import Head
from transfer.support import Job, shared
from transfer.training import aligned_head, corrected_head, encode_labels

_SIGNALS_FOR_ALIGNING = 8192
# For records and model files.
_FACTS = ("used", "picked", "weights_loaded", "weights_built_in", "trained_by_hand")
_USUAL_SIZE = 72  # pixels, of the image whose pass through a network is the unit of workloads


class ImageModel(Model, family="image"):
    """Each channel is drawn by every encoder, and one network reads all the images.

    The copies that :meth:`for_channels` makes differ only in their ``mixing``, and share all parts.

    Attributes
    ----------
    used : dict
        The ``keep``, ``whiten`` and ``resolution`` that took effect, and the ``penalty`` if it was picked.
    picked : list of str
        The entries of ``used`` that were picked on the training windows.
    channels : list of str
        The names of the channels that each have their weights; empty if all share theirs.
    mixing : array, shape (n_channels, len(channels)), or None
        Which of those weights each channel at hand gets; None for the channels that were learned.
    """

    defaults: ClassVar[Mapping[str, Any]] = DEFAULTS
    resolve = staticmethod(resolve_settings)
    check = staticmethod(check_settings)

    network: ImageNetwork
    average: AverageWindow
    background: Background
    # These values are those of models that were stored before they could be others.
    used: Mapping[str, Any] = {"keep": [], "whiten": False, "resolution": None}
    picked: Sequence[str] = ()
    channels: Sequence[str] = ()
    mixing: np.ndarray | None = None
    weights_loaded = True
    weights_built_in = False
    trained_by_hand = False

    # What is said of it.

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

    @property
    def view_names(self) -> tuple[str, ...]:
        names = [spec["name"] for spec in self.settings["encoders"]]
        return tuple(
            name if name not in names[:view] else f"{name}-{names[: view + 1].count(name)}"
            for view, name in enumerate(names)
        )

    @property
    def default_method(self) -> str:
        return "gradcam" if self.settings["gradcam"] == "last" else "exact"

    @property
    def is_whitened(self) -> bool:
        return bool(self.used["whiten"])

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

    def blocks(self) -> tuple[pd.DataFrame, int]:
        """The backbone's table of blocks, and the head's parameters: before ``fit``, for two classes."""
        if self.encoders:
            kernel = self.network.head().kernel
            return self.network.classifier.summary(), kernel.size + kernel[:, :, 0].size
        keep, size = self.settings["keep"], self.settings["size"]
        axes = [encoder.axes(4 * int(self.sfreq)) for encoder in self._new_encoders(0)]
        keep = ["frequency"] if keep == "auto" else keep
        options = classifier_options(self.settings, keep, axes, ())
        table, n_features = transfer.TransferClassifier(**options).plan((size, size, 3))
        return table, len(axes) * 2 * (n_features + 1)

    # Training.

    @classmethod
    def validation_fraction(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def idle_settings(cls, settings: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
        idle = super().idle_settings(settings)
        if settings["trainable"] != "head":
            return idle
        return {
            f"{reason}, or use the recipe finetune": (*names, "vary", "channels_drawn")
            for reason, names in idle.items()
        }

    def try_out(self, windows: Windows) -> None:
        with warnings.catch_warnings(action="ignore"):  # fit gives them
            self._build(
                np.random.default_rng(0).normal(size=(1, windows.shape[2])), windows.classes
            )
        size, key = self.settings["size"], (self.settings["backbone"], self.settings["weights"])
        shared(("loads", *key), lambda: self.network.classifier.load_weights((size, size, 3)))

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        y = require_labels(windows)
        learned = windows[~validation] if validation.any() else windows
        self.used, self.picked = settle(self.settings, learned, groups[~validation])
        self.channels = list(windows.channels) if "channels" in self.used["keep"] else []
        sample = windows.sample()
        self._build(
            as_drawn(sample, self.sfreq, True) if self.is_whitened else sample, windows.classes
        )

        classifier, images = self.network.classifier, self._training_images(windows, validation)
        weights = _corpora_alike(windows)
        classifier.fit(images, y, groups, validation, weights, self.refits, self.callbacks)
        self.weights_loaded, self.history = classifier.weights_loaded_, classifier.history_
        self.weights_built_in = classifier.weights_built_in_
        is_solved = not self.history or self.settings["start"] == "solved"
        if is_solved and self.settings["penalty"] == "auto":
            self.used = {**self.used, "penalty": classifier.penalty_}
            self.picked = [*self.picked, "penalty"]
        self.average = self._average_of(windows, y)
        self.background = self._sampler.background(windows, y)

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = self.network.classifier.held_out_logits_.copy()  # of groups held out in turn
        if validation.any() and not self.refits:
            logits[validation] = self.logits(windows[validation].signals)
        return logits

    def align(self, windows: Windows) -> None:
        """Scaling and shifting the features comes to the same as changing the head."""
        source = self.background.measure(self.network, self.encoders)
        if source is None:
            raise ValueError(
                "This model file lacks the training features' moments: train it again."
            )
        model, X = self.for_channels(windows.channels), windows.sample(_SIGNALS_FOR_ALIGNING)
        features, weights = model.features(X), model.channel_weights(X)
        head, moments = aligned_head(self.head, model.head, source, features, weights)
        self.network.replace_head(head)
        self.background = Background(self.background.signals, moments)
        self.average = self._average_of(windows, None)

    def train_further(self, windows: Windows, epochs: int) -> None:
        """The head is corrected first; then any trainable layers go on for ``epochs``."""
        class_weight = by_class_number(self.settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        model = self.for_channels(windows.channels)
        parts = ((model.features(X), model.channel_weights(X)) for X in windows.batches())
        mixing = model.full_mixing if self.channels else np.ones((windows.shape[1], 1))
        self.network.replace_head(corrected_head(self.head, mixing, parts, y, weights))
        if self.settings["trainable"] != "head":
            self._train_layers(windows, y, weights, epochs)
        self.average = self._average_of(windows, y)

    def with_shuffled_weights(self, windows: Windows, seed: int) -> Self:
        """A copy that has learned nothing, and whose maps are measured from these windows."""
        shuffled = copy.copy(self)
        shuffled.network = self.network.with_shuffled_weights(seed)
        shuffled.average = self._average_of(windows, None)
        return shuffled

    # Predicting.

    @property
    def head(self) -> Head:
        """With a set of weights for each of the channels at hand, if it keeps channels."""
        return self.network.head(self.mixing)

    @property
    def full_mixing(self) -> np.ndarray:
        """``mixing``, spelled out for the channels that were learned too."""
        return np.eye(len(self.channels)) if self.mixing is None else self.mixing

    def for_channels(self, channels: Sequence[str]) -> Self:
        self._follow_network()  # every use of a detector begins here
        if not self.channels or list(channels) == self.channels:
            return self._with_mixing(None)
        is_strict = self.settings["keep"] != "auto"
        return self._with_mixing(match_channels(self.channels, channels, is_strict))

    def for_subset(self, kept: np.ndarray) -> Self:
        return self._with_mixing(self.full_mixing[kept]) if self.channels else self

    def live_channels(self, X: np.ndarray) -> np.ndarray:
        has_weights = True if self.mixing is None else self.mixing.any(axis=1)
        return live_channels(self._without_unknown(X)) & has_weights

    def images(self, signals: np.ndarray) -> np.ndarray:
        return self._views(signals)[:]

    def features(self, signals: np.ndarray) -> np.ndarray:
        """What the head reads, shape (n, channels, views, n_features)."""
        return np.concatenate(list(self.network.feature_batches(self._views(signals))))

    def raw_contributions(self, signals: Any) -> np.ndarray:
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

    def training_means(self) -> dict[str, np.ndarray]:
        """Those of :class:`AverageWindow`."""
        return self.average.measure(self.network, self.encoders)

    # Storing.

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        self._follow_network()
        state = {
            "limits": [encoder.limits_ for encoder in self.encoders],
            "format_1": self.network.from_format_1,
            "blocks": self.network.classifier.summary().to_dict("records"),
            "channels": self.channels,
            **{name: getattr(self, name) for name in _FACTS},
        }
        arrays = dict(self.training_means())
        moments = self.background.measure(self.network, self.encoders)
        if moments is not None:
            arrays["background"] = moments
        files, compiled = self.network.export(self.settings["litert"])
        return state, {**files, "reference.npz": arrays_to_bytes(arrays | compiled)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        for name in ("channels", *_FACTS):
            setattr(self, name, state.get(name, getattr(self, name)))
        from_format_1 = state.get("format_1", True)
        self.encoders = self._new_encoders(n_samples)
        for encoder, limits in zip(self.encoders, state["limits"], strict=True):
            encoder.limits_ = None if limits is None else np.array(limits)
            encoder.axes_, encoder.keeps_peaks = encoder.axes(n_samples), not from_format_1
        arrays = arrays_from_bytes(files["reference.npz"])
        self.background = Background(moments=arrays.pop("background", None))
        self.average = AverageWindow(
            means={key: arrays[key] for key in arrays if key not in STORED_ARRAYS}
        )
        self.network = ImageNetwork(self._classifier_options(()))
        self.network.from_format_1 = from_format_1
        self.network.restore(files, arrays, state["blocks"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be from before some settings, and from before the model had parts."""
        vars(self).update(state, settings={**DEFAULTS, **state["settings"]})
        if self.encoders and "network" not in state:
            vars(self).update(take_parts(vars(self), self._classifier_options(())))

    def _build(self, sample: np.ndarray, classes: Sequence[str]) -> None:
        """Fit the encoders to a sample of windows, and make a network for their images."""
        self.encoders = [encoder.fit(sample) for encoder in self._new_encoders(sample.shape[-1])]
        self.network = ImageNetwork(self._classifier_options(classes))

    def _new_encoders(self, n_samples: int) -> list[ImageEncoder]:
        specs = self.settings["encoders"]
        if self.used["resolution"] == "fine":
            specs = [finer(spec, self.sfreq, n_samples) for spec in specs]
        return [make_encoder(spec, self.sfreq, self.settings["size"]) for spec in specs]

    def _classifier_options(self, classes: Sequence[str]) -> dict[str, Any]:
        axes = [encoder.axes_ for encoder in self.encoders]
        options = classifier_options(self.settings, self.used["keep"], axes, classes)
        return {**options, "seed": self.seed}

    def _training_images(self, windows: Windows, validation: np.ndarray) -> EncodedViews:
        vary, n_channels = self.settings["vary"], self.settings["channels_drawn"]
        if self.settings["trainable"] == "head" or not (vary or n_channels):
            return self._views(windows.signals)
        in_order = bool(self.channels or self.is_whitened) and not n_channels
        signals = VariedSignals(windows, validation, vary, n_channels, in_order)
        return VariedViews(self.encoders, signals, self.is_whitened)

    def _train_layers(
        self, windows: Windows, y: np.ndarray, weights: np.ndarray, epochs: int
    ) -> None:
        if self.channels:
            order = positions_of(self.channels, windows.channels)
            if order is None:
                warnings.warn(
                    "Some of the model's channels are missing, so only its head was corrected.",
                    stacklevel=4,
                )
                return
            windows = windows[:]
            windows.signals = windows.X[:, order]
        images = self._training_images(windows, np.zeros(len(y), bool))
        self.network.classifier.train_further(images, y, weights, epochs)
        self.background = self._sampler.background(windows, y)

    @property
    def _sampler(self) -> Sampler:
        return Sampler(self.seed, self.is_whitened, len(self.channels))

    def _average_of(self, windows: Windows, y: np.ndarray | None) -> AverageWindow:
        order = positions_of(self.channels, windows.channels) if self.channels else None
        return self._sampler.average(windows, y, len(self.encoders), order)

    def _follow_network(self) -> None:
        """If the user has trained the network, drop all that was worked out from its old weights."""
        if self.network.notice_training():
            self.average.renew(self.network)
            self.background.renew()
        self.trained_by_hand |= self.network.was_changed

    def _with_mixing(self, mixing: np.ndarray | None) -> Self:
        if mixing is self.mixing:
            return self
        model = copy.copy(self)
        model.mixing = mixing
        return model

    def _without_unknown(self, X: np.ndarray) -> np.ndarray:
        """Channels for which the head has no weights become flat, and so count nowhere."""
        return X if self.mixing is None else X * self.mixing.any(axis=1, keepdims=True)

    def _views(self, signals: Any) -> EncodedViews:
        return EncodedViews(self.encoders, self._without_unknown(signals), self.is_whitened)

    def _view_logits(self, images: Any) -> np.ndarray:
        batches_of_features = self.network.feature_batches(images)
        return np.concatenate(list(map(self.head.view_logits, batches_of_features)))


def require_images(model: Model, purpose: str, recipe: str = "this") -> ImageModel:
    """The model, unless it is of another family; ``purpose`` and ``recipe`` are named in the error."""
    if not isinstance(model, ImageModel):
        raise ValueError(f"{purpose} needs an image recipe, which {recipe} is not.")
    return model


def _corpora_alike(windows: Windows) -> np.ndarray | None:
    """Weights by which each corpus counts equally within a class, however many windows it brings."""
    if len(set(windows.corpora)) == 1:
        return None
    cells = np.char.add(windows.corpora, windows.labels)
    _, cell_of, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    return 1 / sizes[cell_of]
