"""Hand-made features into a scikit-learn classifier.

A model file holds the training features, and the classifier is fitted again on loading: that
needs no pickle, and does not depend on scikit-learn's internals staying as they are.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import sklearn  # its parts load on first use, which keeps detection quick to start
from sklearn.base import clone

from eeg2img._utils import in_a_row
from eeg2img.data import Windows, require_labels
from eeg2img.encoders.transforms import FAMILIES, SignalFeatures
from eeg2img.models._base import Model, as_list, as_logits, even_contributions
from transfer._utils import (
    FEATURES,
    arrays_from_bytes,
    arrays_to_bytes,
    batches,
    check_count,
    check_option,
    keys_of,
)
from transfer.training import align, deal_folds, moments

_SIGNALS_PER_BATCH = 2048
_FRACTION_OF_NEW_ROWS = 0.25

# From each class's number of windows, and the seed. Classes weigh equally where a method allows.
_CLASSIFIERS: dict[str, Callable[[np.ndarray, int], Any]] = {
    "svm": lambda counts, _: sklearn.calibration.CalibratedClassifierCV(
        sklearn.svm.SVC(C=10, class_weight="balanced"),
        cv=max(2, min(5, counts.min())),
        ensemble=False,
    ),
    "lda": lambda counts, _: sklearn.discriminant_analysis.LinearDiscriminantAnalysis(
        "lsqr", "auto", np.full(len(counts), 1 / len(counts))
    ),
    "naive-bayes": lambda counts, _: sklearn.naive_bayes.GaussianNB(
        priors=np.full(len(counts), 1 / len(counts))
    ),
    "logistic": lambda _, __: sklearn.linear_model.LogisticRegression(
        class_weight="balanced", max_iter=2000
    ),
    "random-forest": lambda _, seed: sklearn.ensemble.RandomForestClassifier(
        200, class_weight="balanced", random_state=seed
    ),
    "knn": lambda counts, _: sklearn.neighbors.KNeighborsClassifier(
        min(5, counts.sum()), weights="distance"
    ),
}
_IN_WORDS = {
    "svm": "a support vector machine (SVM)",
    "lda": "linear discriminant analysis (LDA)",
    "naive-bayes": "a naive Bayes classifier",
    "logistic": "logistic regression",
    "random-forest": "a random forest",
    "knn": "a nearest-neighbour classifier",
}


class ClassicalModel(Model, family="features"):
    """Features, standardised, optionally reduced by ANOVA or PCA, and classified."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "features": ["time", "frequency", "wavelet", "nonlinear"],
        "selection": None,
        "n_selected": 30,
        "classifier": "svm",
    }
    mixes_channels = True

    _alignment: np.ndarray | None = None  # a scale and a shift for each feature

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        families = as_list(settings["features"])
        for family in families:
            check_option("feature family", family, FAMILIES)
        check_option("selection", settings["selection"], ("anova", "pca", None))
        check_option("classifier", settings["classifier"], _CLASSIFIERS)
        check_count("n_selected", settings["n_selected"])
        return {**settings, "features": families}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        families = in_a_row([name.replace("-", " ") for name in settings["features"]])
        return f"{_IN_WORDS[settings['classifier']]} on {families} features, with no pretraining"

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        reduced = {"anova": "selected by ANOVA", "pca": "reduced by PCA"}.get(settings["selection"])
        steps = in_a_row(["averaged over channels", "standardised", *filter(None, [reduced])])
        model = cls.describe(settings).removesuffix(", with no pretraining")
        return f"{model}, which were {steps}"

    def fit(self, windows: Windows, groups: np.ndarray, validation: np.ndarray) -> None:
        self._fit_table(
            self._measure(windows.signals)[~validation], require_labels(windows)[~validation]
        )

    def raw_contributions(self, signals: Any) -> np.ndarray:
        probabilities = self._pipeline.predict_proba(self._measure(signals))
        return even_contributions(as_logits(probabilities), signals.shape[1])

    def align(self, windows: Windows) -> None:
        self._alignment = None
        features, y = self._table
        self._alignment = np.stack(
            align(
                moments(features[y == 0, None]),
                self._measure(windows.signals)[:, None],
                lambda table: self._pipeline.predict_proba(table)[:, 0],
            )
        )

    def train_further(self, windows: Windows, epochs: int) -> None:
        """The new rows join the training table, repeated until they are a quarter of it."""
        (features, y), odds = self._table, _FRACTION_OF_NEW_ROWS / (1 - _FRACTION_OF_NEW_ROWS)
        rows = np.tile(np.arange(len(windows)), max(1, round(odds * len(y) / len(windows))))
        self._fit_table(
            np.concatenate([features, self._measure(windows.signals)[rows]]),
            np.concatenate([y, require_labels(windows)[rows]]),
        )

    def unseen_logits(
        self, windows: Windows, groups: np.ndarray, validation: np.ndarray
    ) -> np.ndarray:
        logits = super().unseen_logits(windows, groups, validation)
        (features, y), rows = self._table, np.flatnonzero(~validation)
        fold_of = deal_folds(y, groups[rows])
        for fold in np.unique(fold_of):
            held = fold_of == fold
            with suppress(ValueError):  # too little is left to learn from, so these stay NaN
                probabilities = (
                    clone(self._pipeline)
                    .fit(features[~held], y[~held])
                    .predict_proba(features[held])
                )
                if probabilities.shape[1] == logits.shape[1]:
                    logits[rows[held]] = as_logits(probabilities)
        return logits

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        table = arrays_to_bytes({"features": self._table[0], "y": self._table[1]})
        return {"alignment": self._alignment}, {"training.npz": table}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        table = arrays_from_bytes(files["training.npz"])
        self._fit_table(table["features"], table["y"])
        self._alignment = None if state["alignment"] is None else np.array(state["alignment"])

    def _measure(self, signals: Any) -> np.ndarray:
        families = tuple(self.settings["features"])
        features = SignalFeatures(self.sfreq, families).fit(signals[:1])
        key = (families, self.sfreq, signals.shape[1:])
        size = max(1, _SIGNALS_PER_BATCH // signals.shape[1])
        parts = batches(len(signals), size)

        def measured(X: np.ndarray) -> np.ndarray:
            return FEATURES.rows(keys_of(key, X), lambda new: features.transform(X[new]))

        table = np.concatenate([measured(signals[rows]) for rows in parts])
        return table if self._alignment is None else self._alignment[0] * table + self._alignment[1]

    def _fit_table(self, features: np.ndarray, y: np.ndarray) -> None:
        n_varying = int((np.ptp(features, axis=0) > 0).sum())
        if not n_varying:
            raise ValueError(
                "All training windows give the same features, so nothing can be learned."
            )
        count = min(self.settings["n_selected"], n_varying, len(y))
        selectors = {
            "anova": sklearn.feature_selection.SelectKBest(k=count),
            "pca": sklearn.decomposition.PCA(count, random_state=self.seed),
            None: "passthrough",
        }
        classifier = _CLASSIFIERS[self.settings["classifier"]](np.bincount(y), self.seed)
        steps = (
            sklearn.feature_selection.VarianceThreshold(),
            sklearn.preprocessing.StandardScaler(),
            selectors[self.settings["selection"]],
            classifier,
        )
        self._pipeline = sklearn.pipeline.make_pipeline(*steps).fit(features, y)
        self._table = (features, y)
