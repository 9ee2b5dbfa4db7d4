"""Hand-made features into a scikit-learn classifier.

A model file holds the training features, and the classifier is fitted again on loading: that
needs no pickle, and does not depend on scikit-learn's internals staying as they are.
"""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eeg2img._windows import Windows, require_labels
from eeg2img.features import FAMILIES, SignalFeatures
from eeg2img.models._base import Model
from transfer._checks import check_count, check_option
from transfer._memory import batches
from transfer._sharing import rowwise

_SMALLEST_PROBABILITY = 1e-12
_SIGNALS_PER_BATCH = 2048

# From each class's number of windows, and the seed. Classes weigh equally where a method allows.
_CLASSIFIERS: dict[str, Callable[[np.ndarray, int], Any]] = {
    "svm": lambda counts, _: CalibratedClassifierCV(
        SVC(C=10, class_weight="balanced"), cv=max(2, min(5, counts.min())), ensemble=False
    ),
    "lda": lambda counts, _: LinearDiscriminantAnalysis(
        "lsqr", "auto", np.full(len(counts), 1 / len(counts))
    ),
    "naive-bayes": lambda counts, _: GaussianNB(priors=np.full(len(counts), 1 / len(counts))),
    "logistic": lambda _, __: LogisticRegression(class_weight="balanced", max_iter=2000),
    "random-forest": lambda _, seed: RandomForestClassifier(
        200, class_weight="balanced", random_state=seed
    ),
    "knn": lambda counts, _: KNeighborsClassifier(min(5, counts.sum()), weights="distance"),
}


class ClassicalModel(Model):
    """Features, standardised, optionally reduced by ANOVA or PCA, and classified."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "features": ["time", "frequency", "wavelet", "nonlinear"],
        "selection": None,
        "n_selected": 30,
        "classifier": "svm",
    }

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        families = settings["features"]
        families = (
            [name.strip() for name in families.split(",")]
            if isinstance(families, str)
            else families
        )
        for family in families:
            check_option("feature family", family, FAMILIES)
        check_option("selection", settings["selection"], ("anova", "pca", None))
        check_option("classifier", settings["classifier"], _CLASSIFIERS)
        check_count("n_selected", settings["n_selected"])
        return {**settings, "features": families}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        return f"{settings['classifier']} on {', '.join(settings['features'])} features, no pretraining"

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        self._fit_table(
            self._measure(windows._signals)[~validation], require_labels(windows)[~validation]
        )

    def logit_shares(self, signals: Any) -> np.ndarray:
        """Features are averaged over channels before the classifier, so all get an equal share."""
        probabilities = self._pipeline.predict_proba(self._measure(signals))
        logits = np.log(np.maximum(probabilities, _SMALLEST_PROBABILITY))
        return np.repeat(logits[:, None, None], signals.shape[1], axis=1) / signals.shape[1]

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = super().unseen_logits(windows, groups, validation)
        (features, y), rows = self._table, np.flatnonzero(~validation)
        fold_of = np.unique(groups[rows], return_inverse=True)[1] % 4
        for fold in np.unique(fold_of):
            held = fold_of == fold
            with suppress(ValueError):  # too little is left to learn from, so these stay NaN
                probabilities = (
                    clone(self._pipeline)
                    .fit(features[~held], y[~held])
                    .predict_proba(features[held])
                )
                if probabilities.shape[1] == logits.shape[1]:
                    logits[rows[held]] = np.log(np.maximum(probabilities, _SMALLEST_PROBABILITY))
        return logits

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        arrays = io.BytesIO()
        np.savez(arrays, features=self._table[0], y=self._table[1])
        return {}, {"training.npz": arrays.getvalue()}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        with np.load(io.BytesIO(files["training.npz"]), allow_pickle=False) as arrays:
            self._fit_table(arrays["features"], arrays["y"])

    def _measure(self, signals: Any) -> np.ndarray:
        families = tuple(self.settings["features"])
        features = SignalFeatures(self.sfreq, families).fit(signals[:1])
        key, size = (
            (families, self.sfreq, signals.shape[1:]),
            max(1, _SIGNALS_PER_BATCH // signals.shape[1]),
        )
        return np.concatenate(
            [
                rowwise(key, features.transform, signals[rows])
                for rows in batches(len(signals), size)
            ]
        )

    def _fit_table(self, features: np.ndarray, y: np.ndarray) -> None:
        n_varying = int((np.ptp(features, axis=0) > 0).sum())
        if not n_varying:
            raise ValueError(
                "All training windows give the same features, so nothing can be learned."
            )
        count = min(self.settings["n_selected"], n_varying, len(y))
        selectors = {
            "anova": SelectKBest(k=count),
            "pca": PCA(count, random_state=self.seed),
            None: "passthrough",
        }
        classifier = _CLASSIFIERS[self.settings["classifier"]](np.bincount(y), self.seed)
        steps = (
            VarianceThreshold(),
            StandardScaler(),
            selectors[self.settings["selection"]],
            classifier,
        )
        self._pipeline, self._table = make_pipeline(*steps).fit(features, y), (features, y)
