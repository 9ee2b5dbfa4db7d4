"""A detector under scikit-learn's contract."""

import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eeg2img.data import Windows, positive_last, samples_of
from eeg2img.data.sets import load
from eeg2img.detector import Detector
from eeg2img.models import FAMILIES
from eeg2img.recipe import Recipe, RecipeLike, default_recipe

_RECIPE_ENTRIES = ("encoder", "backbone", "weights", "trainable", "size", "epochs")
_OF_THE_RECIPE = "recipe"
_UNSET = {"backbone": _OF_THE_RECIPE}  # for which None has a meaning


class EEGClassifier(ClassifierMixin, BaseEstimator):
    """Classifies windows of EEG, given as arrays or as ``mne.Epochs``.

    It works in ``cross_val_score`` and ``GridSearchCV``. Give those ``groups`` and a splitter that
    heeds them, such as ``GroupKFold``, or windows of one person are both learned and tested.

    Parameters
    ----------
    recipe : str, path, dict or Recipe, optional
        By default ``fusion``; with an encoder, a backbone or ``trainable`` it is ``transfer``.
    sfreq : float, optional
        The sampling rate in Hz; epochs bring their own.
    encoder, backbone, weights, trainable, size, epochs : optional
        Replace these entries of the recipe. ``backbone=None`` means no network, and
        ``weights="none"`` random weights.
    settings : dict, optional
        Any other entries to replace. Each is also a parameter for ``set_params`` and ``GridSearchCV``,
        as is each option of the encoder, such as ``"encoder.q"``.
    seed : int

    Attributes
    ----------
    classes_ : array
        The sorted labels, which are the columns of ``predict_proba``.
    detector_ : Detector
        It explains and saves; :meth:`windows` gives what it takes.
    """

    def __init__(
        self,
        recipe: RecipeLike | None = None,
        sfreq: float | None = None,
        *,
        encoder: Any = None,
        backbone: Any = _OF_THE_RECIPE,
        weights: str | Path | None = None,
        trainable: Any = None,
        size: int | None = None,
        epochs: int | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> None:
        self.recipe = recipe
        self.sfreq = sfreq
        self.encoder = encoder
        self.backbone = backbone
        self.weights = weights
        self.trainable = trainable
        self.size = size
        self.epochs = epochs
        self.settings = settings
        self.seed = seed

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's parameters; if ``deep``, each entry of ``settings`` too."""
        settings = self.settings if deep and isinstance(self.settings, Mapping) else {}
        return {**settings, **super().get_params(deep)}

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. Other entries, and keys such as ``encoder.q``, go into ``settings``."""
        known = {key for family in FAMILIES.values() for key in family.defaults}
        known = (known | {entry.name for entry in fields(Recipe)}) - super().get_params(
            False
        ).keys()
        entries = {k: params.pop(k) for k in list(params) if k in known or k.startswith("encoder.")}
        super().set_params(**params)
        if entries:
            self.settings = {**(self.settings or {}), **entries}
        return self

    def fit(self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None) -> Self:
        """Train on ``X``: shape (windows, samples) or (windows, channels, samples), or epochs.

        Epochs without ``y`` are labelled by their event codes. Validation data is set aside in
        whole ``groups``.
        """
        if hasattr(X, "event_id"):
            X, y, groups = _after_rejection(X, y, groups)
        if y is None:
            raise ValueError("EEGClassifier requires y to be passed, but the target y is None.")
        windows, labels = self._as_windows(X, reset=True), column_or_1d(y, warn=True)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        if len(self.classes_) < 2:
            raise ValueError("y holds only one class, and it takes two.")
        entries = {name: getattr(self, name) for name in _RECIPE_ENTRIES}
        entries = {name: value for name, value in entries.items() if value != _UNSET.get(name)}
        entries = {**(self.settings or {}), **entries}
        detector = Detector(self.recipe or default_recipe(1, **entries), seed=self.seed, **entries)
        # A detector wants the class that means a seizure last.
        names = positive_last(self.classes_.astype(str).tolist())
        self._columns = [names.index(name) for name in self.classes_.astype(str)]
        self.detector_ = detector.fit(windows.with_labels(labels.astype(str), names), groups)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Probabilities (n_windows, n_classes), in the order of ``classes_``."""
        windows = self.windows(X)
        return self.detector_.predict_proba(windows)[:, self._columns]

    def predict(self, X: Any) -> np.ndarray:
        """Each window's most probable label."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def windows(self, X: Any) -> Windows:
        """``X`` as ``detector_`` takes it, as in ``detector_.explain(classifier.windows(X))``."""
        check_is_fitted(self)
        return self._as_windows(X, reset=False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _as_windows(self, X: Any, reset: bool) -> Windows:
        if isinstance(X, Windows):
            return X
        # A splitter hands epochs on as a list of single ones.
        parts = X if isinstance(X, list) and X else [X]
        if all(hasattr(part, "event_id") for part in parts):
            return _windows_of_epochs(parts, self.sfreq)
        if self.sfreq is None:
            raise ValueError(
                "An array does not say its sampling rate: write EEGClassifier(sfreq=256)."
            )
        return Windows(
            validate_data(self, samples_of(X), reset=reset, allow_nd=True), sfreq=self.sfreq
        )


def _windows_of_epochs(parts: list[Any], sfreq: float | None) -> Windows:
    """As :func:`eeg2img.load` cuts them, so that channels go by their names."""
    cut = load(parts, sfreq).windows()
    if len(cut) < sum(len(part.events) for part in parts):
        raise ValueError(
            "Some epochs hold NaN, or other channels than the rest: drop them first, so that each row "
            "has its answer."
        )
    # Which object an epoch came in says nothing here, since a splitter makes one of each.
    subjects = ["epochs" if re.fullmatch(r"epochs \d+", name) else name for name in cut.subjects]
    windows = Windows(cut.X, sfreq=cut.sfreq, subjects=subjects, channels=cut.channels)
    windows.tmin = cut.tmin
    return windows


def _after_rejection(epochs: Any, y: Any, groups: Any) -> tuple[Any, Any, Any]:
    """Lazy epochs lose their bad ones only when they are read. So do labels and groups given for all."""
    before = epochs.selection
    kept = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    rows = np.isin(before, kept.selection)
    y, groups = (
        column if column is None or len(column) != len(rows) else np.asarray(column)[rows]
        for column in (y, groups)
    )
    return kept, kept.events[:, 2] if y is None else y, groups
