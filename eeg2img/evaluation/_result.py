"""The outcome of an evaluation."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._detector import Detector
from eeg2img._files import to_csv, to_json, write_atomically
from eeg2img._versions import package_versions
from eeg2img._windows import Windows
from eeg2img.evaluation._metrics import METRICS, Scorer, named, summarise

_FORMAT_VERSION = 1


class Result:
    """Predictions for held-out windows, and their scores; :func:`evaluate` makes it.

    Attributes
    ----------
    windows : Windows
        The windows that were tested.
    predictions : DataFrame
        A row for each: record, subject, onset, fold, label, predicted and ``p_<class>``.
    detectors : list of Detector
        The one trained for each fold.
    split : str
    warnings : list of str
        Reasons to distrust the scores.
    """

    def __init__(
        self,
        windows: Windows,
        predictions: pd.DataFrame,
        detectors: Sequence[Detector],
        *,
        split: str,
        groups: np.ndarray,
        warnings: Sequence[str] = (),
    ) -> None:
        self.windows, self.predictions, self.detectors = windows, predictions, list(detectors)
        self.split, self.warnings = split, list(warnings)
        self.recipe, self.seed = detectors[0].recipe, detectors[0].seed
        # Windows of a record are alike however they were split, so they are resampled together.
        self._groups = (
            windows.records if split == "window" and "" not in windows.records else groups
        )

    @property
    def probabilities(self) -> np.ndarray:
        """Shape (n_windows, n_classes)."""
        return self.predictions[[f"p_{name}" for name in self.windows.classes]].to_numpy()

    @property
    def caption(self) -> str:
        """Names the data, the split and the weights."""
        folds = len(self.detectors)
        protocol = (
            f"{folds} folds by {self.split}" if folds > 1 else f"one part held out by {self.split}"
        )
        return (
            f"{self.windows.source}, {protocol}, seed {self.seed}. "
            f"{self.recipe.name}: {self.detectors[0]._model.description}."
        )

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of ``metrics.json``; docs/evaluation.md lists the entries."""
        y, probabilities, classes = self._y, self.probabilities, self.windows.classes
        fold_of = self.predictions["fold"].to_numpy()
        return {
            **summarise(y, probabilities, self._groups, self.seed),
            "per_record": self._per_record(),
            "per_class": {name: self._against_rest(number) for number, name in enumerate(classes)},
            "per_fold": [
                named(Scorer(y, probabilities)((fold_of == fold) * 1.0))
                for fold in np.unique(fold_of)
            ],
            "classes": list(classes),
            "data": self.windows.source,
            "sfreq": self.windows.sfreq,
            "samples": self.windows.shape[2],
            "split": self.split,
            "folds": len(self.detectors),
            "seed": self.seed,
            "warnings": self.warnings,
            "recipe": self.recipe.to_dict(),
            "history": [detector.history_ for detector in self.detectors],
            "versions": package_versions(),
            "format_version": _FORMAT_VERSION,
        }

    def summary(self) -> pd.DataFrame:
        """The scores in percent, with their 95% intervals, as text."""
        columns = {"per window": self.metrics, "per record": self.metrics["per_record"]}
        return pd.DataFrame(
            {
                title: [_percent(scores, name) for name in METRICS]
                for title, scores in columns.items()
                if scores
            },
            index=list(METRICS),
        )

    def save(self, folder: str | Path, report: bool = True) -> Path:
        """Write ``metrics.json``, ``predictions.csv`` and, unless declined, ``report.html``."""
        folder = Path(folder)
        write_atomically(folder / "metrics.json", to_json(self.metrics))
        write_atomically(folder / "predictions.csv", to_csv(self.predictions))
        # An earlier run's report must not stand beside these scores, even if drawing fails.
        (folder / "report.html").unlink(missing_ok=True)
        if report:
            from eeg2img.report._evaluation_page import evaluation_page

            write_atomically(folder / "report.html", evaluation_page(self))
        return folder

    def __repr__(self) -> str:
        notes = "".join(f"\nWarning: {warning}" for warning in self.warnings)
        return f"{self.caption}\nScores in % (95% interval)\n{self.summary().to_string()}{notes}"

    @property
    def _y(self) -> np.ndarray:
        assert self.windows.y is not None
        return self.windows.y

    def _against_rest(self, number: int) -> dict[str, float | None]:
        scorer = Scorer(self._y, self.probabilities, number)
        matrix = scorer.confusion()
        errors = matrix[number].sum() + matrix[:, number].sum() - 2 * matrix[number, number]
        return {**named(scorer()), "accuracy": float(1 - errors / matrix.sum())}

    def _per_record(self) -> dict[str, object] | None:
        """Scores of each record's mean probabilities; a record with two labels counts once for each."""
        if "" in self.windows.records:
            return None
        keys = [self.windows.records, self._groups, self._y]
        means = pd.DataFrame(self.probabilities).groupby(keys).mean()
        groups, labels = (means.index.get_level_values(level).to_numpy() for level in (1, 2))
        return summarise(labels, means.to_numpy(), groups, self.seed)


def _percent(scores: dict[str, Any], name: str) -> str:
    if scores[name] is None:
        return "undefined"
    low, high = scores["intervals"][name]
    return f"{100 * scores[name]:.2f} ({100 * low:.1f}-{100 * high:.1f})"
