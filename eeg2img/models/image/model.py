"""Encoders in front of a ``TransferClassifier``, as a model family."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from eeg2img.data import TEN_TWENTY, Windows, require_labels
from eeg2img.encoders import ImageEncoder, finer, make_encoder
from eeg2img.models._augmentation import VariedSignals
from eeg2img.models._base import Model, Record, by_class_number
from eeg2img.models.image.channel_matching import live_among, match_channels, positions_of
from eeg2img.models.image.description import describe_network
from eeg2img.models.image.first_stage import first_stage
from eeg2img.models.image.layout import channels_drawn, draws_together, layout_for, may_need_detail
from eeg2img.models.image.settings import (
    ImageSettings,
    check_settings,
    classifier_options,
    resolve_settings,
)
from eeg2img.models.image.views import EncodedViews, Sampler, VariedViews, as_drawn
from transfer import TransferClassifier, adapting, backbones, explain, training
from transfer._utils import (
    IdleSettingWarning,
    arrays_from_bytes,
    arrays_to_bytes,
)
from transfer.network import Network
from transfer.reference import Reference
from transfer.training import encode_labels

_SIGNALS_FOR_ALIGNING = 8192


class ImageModel(Model, family="image"):
    """Draws each channel with every encoder, and hands the images to its ``classifier``.

    The copies that :meth:`for_channels` makes differ only in their ``mixing``.

    Attributes
    ----------
    classifier : TransferClassifier
        It owns the network.
    reference : Reference
        The training images that maps are measured from, and that aligning aims at.
    used : dict
        The ``keep``, ``whiten`` and ``resolution`` that took effect, and the ``penalty`` if it was picked.
    picked : list of str
        The entries of ``used`` that were picked by their score on the training windows.
    channels : list of str
        The names of the channels that each have their weights; empty if all share theirs.
    first_stage : (str, str) or None
        If it started from a trained detector, what those weights were: for a caption, and for a paper.
    mixing : array, shape (n_channels, len(channels)), or None
        Which of those weights each channel at hand gets; None for the channels that were learned.
    """

    defaults: ClassVar[Mapping[str, Any]] = ImageSettings.defaults()
    resolve = staticmethod(resolve_settings)
    check = staticmethod(check_settings)

    classifier: TransferClassifier
    reference: Reference
    used: Mapping[str, Any] = {"keep": [], "whiten": False, "resolution": None}
    picked: Sequence[str] = ()
    channels: Sequence[str] = ()
    first_stage: tuple[str, str] | None = None
    mixing: np.ndarray | None = None

    # What is said of it.

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return describe_network(settings)

    @classmethod
    def describe_fitted(cls, settings: Mapping[str, Any], records: Sequence[Record]) -> str:
        return describe_network(settings, records=records)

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
        limits = channels_drawn(self.settings, self.used), self.classifier.channels_per_step_
        return {
            "images": [encoder.describe(encoder.axes_.n_samples) for encoder in self.encoders],
            "head_parameters": n_head,
            "tuned_parameters": int(table["trainable"].sum()),
            "least_harm": training.LEAST_HARM,
            "standard_errors": training.STANDARD_ERRORS,
            "channels_per_step": min(filter(None, limits), default=None),
        }

    def record(self) -> Record:
        choices = {"used": self.used, "picked": self.picked, "first_stage": self.first_stage}
        return {**super().record(), **choices, **self.classifier.origin_}

    def blocks(self) -> tuple[pd.DataFrame, int]:
        """The backbone's table of blocks, and the head's parameters: before ``fit``, for two classes."""
        if self.encoders:
            kernel = self.classifier.network_.head().kernel
            return self.classifier.summary(), int(kernel.size + kernel[:, :, 0].size)
        keep, size = self.settings["keep"], self.settings["size"]
        encoders = self._new_encoders(0, TEN_TWENTY)
        axes = [encoder.axes(4 * int(self.sfreq)) for encoder in encoders]
        keep = ["frequency"] if keep == "auto" else keep
        options = classifier_options(self.settings, keep, axes, ())
        trunk = TransferClassifier(**options).trunk((size, size, 3), loads=False)
        return trunk.table, len(axes) * 2 * (trunk.model.output_shape[-1] + 1)

    # Training.

    @classmethod
    def validation_fraction(cls, settings: Mapping[str, Any]) -> float:
        return 0.0 if settings["trainable"] == "head" else settings["validation"]

    @classmethod
    def augments_each_step(cls, settings: Mapping[str, Any]) -> bool:
        return bool(settings["trainable"] != "head")

    @classmethod
    def idle_settings(cls, settings: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
        idle = ImageSettings.among(settings).idle()
        if settings["trainable"] != "head":
            return idle
        return {f"{reason}, or use the recipe finetune": names for reason, names in idle.items()}

    def try_out(self, windows: Windows) -> None:
        with warnings.catch_warnings(action="ignore"):  # fit gives them
            self._build(np.random.default_rng(0).normal(size=(1, *windows.shape[1:])), windows)
        size, weights = self.settings["size"], self.settings["weights"]
        if weights is not None and not self.first_stage:
            backbones.fetch_weights(self.settings["backbone"], weights, (size, size, 3))

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        y, self.used = require_labels(windows), layout_for(self.settings, windows)
        sample = windows.sample()
        self._build(as_drawn(sample, self.sfreq, True) if self.is_whitened else sample, windows)
        if may_need_detail(self.settings, windows, self.used):
            self._pick_resolution(windows[~validation], groups[~validation])
        self.channels = list(windows.channels) if "channels" in self.used["keep"] else []
        images, weights = self._training_images(windows, validation), _corpora_alike(windows)
        self.classifier.fit(images, y, groups, validation, weights, self.refits, self.callbacks)
        self.history = self.classifier.history_
        is_solved = not self.history or self.settings["start"] == "solved"
        if is_solved and self.settings["penalty"] == "auto":
            self.used = {**self.used, "penalty": self.classifier.penalty_}
            self.picked = [*self.picked, "penalty"]
        self._remember(windows, y, background=True)

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = self.classifier.held_out_logits_.copy()  # of groups held out in turn
        if validation.any() and not self.refits:
            logits[validation] = self.logits(windows[validation].signals)
        return logits

    def align(self, windows: Windows) -> None:
        model, X = self.for_channels(windows.channels), windows.sample(_SIGNALS_FOR_ALIGNING)
        adapting.align(
            self.classifier, self.reference, model.views(X), model.live_images(X), model.mixing
        )
        self._remember(windows, None)

    def train_further(self, windows: Windows, epochs: int) -> None:
        """The head is corrected first; then any trainable layers go on for ``epochs``."""
        class_weight = by_class_number(self.settings["class_weight"], windows.classes)
        _, y, weights = encode_labels(require_labels(windows), len(windows), class_weight)
        model = self.for_channels(windows.channels)
        live = np.concatenate([model.live_images(X) for X in windows.batches()])
        adapting.correct_head(
            self.classifier, model.views(windows.signals), y, weights, live, model.mixing
        )
        tunes = self.settings["trainable"] != "head"
        self._remember(windows, y, tunes and self._train_layers(windows, y, weights, epochs))

    def with_shuffled_weights(self, windows: Windows, seed: int) -> Self:
        """A copy that has learned nothing, and whose maps are measured from these windows."""
        shuffled = copy.copy(self)
        shuffled.classifier = copy.copy(self.classifier)
        network = explain.with_shuffled_weights(self.classifier.network_.model, seed)
        shuffled.classifier.network_ = Network(network, self.settings["channel_pooling"])
        shuffled.reference = Reference(shuffled.classifier.network_)
        shuffled._remember(windows, None)  # noqa: SLF001
        return shuffled

    # From windows to images, and on to the classifier.

    def for_channels(self, channels: Sequence[str]) -> Self:
        if not self.channels or list(channels) == self.channels:
            return self._with_mixing(None)
        is_strict = self.settings["keep"] != "auto"
        return self._with_mixing(match_channels(self.channels, channels, is_strict))

    def for_subset(self, kept: np.ndarray) -> Self:
        mixing = np.eye(len(self.channels)) if self.mixing is None else self.mixing
        return self._with_mixing(mixing[kept]) if self.channels else self

    def live_channels(self, X: np.ndarray) -> np.ndarray:
        return live_among(X, self.mixing)

    def live_images(self, X: np.ndarray) -> np.ndarray:
        """Which of each window's images count."""
        return self.live_channels(X)

    def views(self, signals: Any) -> EncodedViews:
        """:meth:`images`, drawn only where they are indexed."""
        return EncodedViews(self.encoders, signals, self.is_whitened, self.mixing)

    def images(self, signals: np.ndarray) -> np.ndarray:
        return self.views(signals)[:]

    def features(self, signals: Any) -> np.ndarray:
        """What the head reads, shape (n, n_features): of each channel if they are kept, or their mean."""
        features, weights = (
            self.classifier.features(self.views(signals)),
            self.channel_weights(signals),
        )
        if self.channels:
            mixing = np.eye(len(self.channels)) if self.mixing is None else self.mixing
            return np.einsum("ncf,cs->nsf", features, mixing).reshape(len(features), -1)
        return np.einsum("ncf,nc->nf", features, weights)

    def raw_contributions(self, signals: Any) -> np.ndarray:
        return self.classifier.contributions(self.views(signals), self.mixing)

    def channel_weights(self, X: np.ndarray) -> np.ndarray:
        """How much each channel of each window counts, shape (n, channels); a flat one not at all."""
        return self.classifier.channel_weights(self.views(X), self.live_images(X), self.mixing)

    def evidence(self, images: np.ndarray) -> tuple[np.ndarray, float]:
        """``Reference.evidence`` of the calibrated logits."""
        (factor,), offsets = self.calibration or ((1.0,), 0.0)
        return self.reference.evidence(images, self.mixing, factor, offsets)

    def total_evidence(self, images: np.ndarray) -> np.ndarray:
        """The sum of each map of :meth:`evidence`."""
        (factor,), offsets = self.calibration or ((1.0,), 0.0)
        return self.reference.totals(images, self.mixing, factor, offsets)

    # Storing.

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        state, files, arrays = self.classifier.export(self.settings["litert"])
        files["reference.npz"] = arrays_to_bytes({**self.reference.export(), **arrays})
        return {
            **state,
            "limits": [encoder.limits_ for encoder in self.encoders],
            "keeps_peaks": self.encoders[0].keeps_peaks,
            "drawn_channels": getattr(self.encoders[0], "channels", ()),
            **{name: getattr(self, name) for name in ("channels", "used", "picked", "first_stage")},
        }, files

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        self.channels, self.used, self.picked = state["channels"], state["used"], state["picked"]
        self.first_stage = state.get("first_stage")
        self.encoders = self._new_encoders(n_samples, state.get("drawn_channels", ()))
        for encoder, limits in zip(self.encoders, state["limits"], strict=True):
            encoder.limits_ = None if limits is None else np.array(limits)
            encoder.axes_, encoder.keeps_peaks = encoder.axes(n_samples), state["keeps_peaks"]
        arrays = arrays_from_bytes(files["reference.npz"])
        self.classifier = self._new_classifier(()).restore(state, files, arrays)
        self.reference = Reference(self.classifier.network_).restore(arrays)

    def _build(self, sample: np.ndarray, windows: Windows) -> None:
        """Fit the encoders to a sample of the windows, and make a classifier for their images."""
        encoders = self._new_encoders(windows.shape[2], windows.channels)
        self.encoders = [encoder.fit(sample) for encoder in encoders]
        self.classifier = self._new_classifier(windows.classes)
        if stage := first_stage(self.settings["weights"]):
            self.first_stage = stage.origin
            self.classifier.set_params(weights=stage.network)

    def _new_encoders(self, n_samples: int, channels: Sequence[str]) -> list[ImageEncoder]:
        specs = self.settings["encoders"]
        if self.used["resolution"] == "fine":
            specs = [finer(spec, self.sfreq, n_samples) for spec in specs]
        size, channels = self.settings["size"], channels if draws_together(self.settings) else ()
        return [make_encoder(spec, self.sfreq, size, channels=channels) for spec in specs]

    def _new_classifier(self, classes: Sequence[str]) -> TransferClassifier:
        axes = [encoder.axes_ for encoder in self.encoders]
        options = classifier_options(self.settings, self.used["keep"], axes, classes)
        return TransferClassifier(**options, seed=self.seed)

    def _pick_resolution(self, windows: Windows, groups: np.ndarray) -> None:
        """Detail in frequency blurs time, so it is taken only if it predicts held-out groups better."""
        usual, loss = (
            (self.used, self.encoders, self.classifier),
            self._frozen_loss(windows, groups),
        )
        self.picked, self.used = ["resolution"], {**self.used, "resolution": "fine"}
        self._build(windows.sample(), windows)
        if not self._frozen_loss(windows, groups) < loss:
            self.used, self.encoders, self.classifier = usual

    def _frozen_loss(self, windows: Windows, groups: np.ndarray) -> float:
        """That of the frozen network, on groups that are held out in turn."""
        frozen, y = replace(self.classifier, trainable="head"), require_labels(windows)
        with warnings.catch_warnings(action="ignore", category=IdleSettingWarning):
            logits = frozen.fit(self.views(windows.signals), y, groups).held_out_logits_
        weights = encode_labels(y, len(y), frozen.class_weight)[2]
        return float(
            np.average(-log_softmax(logits, axis=1)[np.arange(len(y)), y], weights=weights)
        )

    def _training_images(self, windows: Windows, validation: np.ndarray) -> EncodedViews:
        n_channels = channels_drawn(self.settings, self.used)
        if n_channels and self.settings["channels_drawn"] == "auto":
            n_channels = n_channels if n_channels < windows.shape[1] else None
        if self.settings["trainable"] == "head" or not (self.augmentations or n_channels):
            return self.views(windows.signals)
        in_order = bool(self.channels or self.is_whitened) and not n_channels
        signals = VariedSignals(windows, validation, self.augmentations, n_channels, in_order)
        return VariedViews(self.encoders, signals, self.is_whitened)

    def _train_layers(
        self, windows: Windows, y: np.ndarray, weights: np.ndarray, epochs: int
    ) -> bool:
        """Whether they could be trained."""
        if self.channels:
            order = positions_of(self.channels, windows.channels)
            if order is None:
                warnings.warn(
                    "Some of the model's channels are missing, so only its head was corrected.",
                    stacklevel=4,
                )
                return False
            windows = windows[:]
            windows.signals = windows.X[:, order]
        images = self._training_images(windows, np.zeros(len(y), bool))
        adapting.train_further(self.classifier, images, y, weights, epochs)
        return True

    def _remember(self, windows: Windows, y: np.ndarray | None, background: bool = False) -> None:
        """Keep the images that maps are measured from, and those that aligning aims at."""
        images = [self._typical(windows, y, False)]
        images += [self._typical(windows[y == 0], None, True)] if background else []
        network = self.classifier.network_
        self.reference = (
            Reference(network, *images) if background else self.reference.with_images(*images)
        )

    def _typical(self, windows: Windows, y: np.ndarray | None, as_background: bool) -> EncodedViews:
        sampler = Sampler(self.seed, self.is_whitened, len(self.channels))
        if as_background:
            return EncodedViews(self.encoders, sampler.background(windows), False)
        order = positions_of(self.channels, windows.channels) if self.channels else None
        return EncodedViews(
            self.encoders, sampler.average(windows, y, len(self.encoders), order), False
        )

    def _with_mixing(self, mixing: np.ndarray | None) -> Self:
        if mixing is self.mixing:
            return self
        model = copy.copy(self)
        model.mixing = mixing
        return model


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
