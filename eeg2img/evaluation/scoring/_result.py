"""The outcome of an evaluation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from eeg2img.detection import Detector, describe_scores, has_onsets, prediction_table
from eeg2img.evaluation.scoring._blind_spots import blind_spot, describe_chance
from eeg2img.evaluation.scoring._chance import Chance, against_chance
from eeg2img.evaluation.scoring._events import held_out_event_scores
from eeg2img.evaluation.scoring._examples import examples_of
from eeg2img.evaluation.scoring._fold import Fold, finish
from eeg2img.evaluation.scoring._held_out import NEVER, HeldOut, explain_by_fold
from eeg2img.evaluation.scoring._methods import Methods, caveats, describe_classes, write_methods
from eeg2img.evaluation.scoring._metrics import FEWEST_GROUPS, METRICS, Scorer, named
from eeg2img.evaluation.scoring._reliability import calibration_scores, reliability
from eeg2img.evaluation.scoring._splits import Folds
from eeg2img.evaluation.scoring._stored import (
    FORMAT_VERSION,
    groups_of,
    read_results,
    windows_without_samples,
)
from eeg2img.evaluation.scoring._table import (
    as_metrics,
    describe_positive,
    metric_heading,
    score_table,
)
from eeg2img.evaluation.scoring._uncertainty import summarise
from eeg2img.explain import Explanation, join_explanations
from eeg2img.models import Recipe, Record, as_it_ran, caption_after, was_undone
from eeg2img.signals import Windows
from eeg2img.support import (
    EVALUATION_REPORT,
    Hinted,
    as_html,
    counted,
    package_versions,
    refuse_foreign,
    remove_outdated,
    reserved,
    spelled,
    to_csv,
    to_json,
    to_latex,
    write_atomically,
)
from transfer.support import check_option, shared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINE = "line-length"


class Result(Hinted):
    """Predictions for held-out windows, and their scores; :func:`evaluate` makes it.

    Attributes
    ----------
    windows : Windows
        The windows that were tested.
    probabilities : array, shape (n_windows, n_classes)
    predictions : DataFrame
        A row for each window: record, subject, onset, fold, label, predicted and ``p_<class>``.
    recipe : Recipe
    split : str
    seed : int
    warnings : list of str
        Reasons to distrust the scores.
    groups : array, shape (n_windows,)
        Windows with the same entry count as one piece of evidence.
    """

    _HINTS: ClassVar[Mapping[str, str]] = {
        "plot": "eeg2img.report.plot_roc(result), or result.save(folder) for a whole report",
        "accuracy auc f1 score scores": 'result.metrics["accuracy"], or result.summary()',
    }

    has_models = True  # as a result that was read from a folder has not

    def __init__(self, windows: Windows, division: Folds, folds: Sequence[Fold]) -> None:
        self._all_windows, self._division, self._folds = windows, division, list(folds)
        self.recipe, self.seed = folds[0].recipe, folds[0].seed
        self._n_folds = int(division.fold_of.max()) + 1
        self.split, self.warnings = division.split, list(division.warnings)
        tested = np.logical_or.reduce([fold.test for fold in folds])
        self.windows = windows if tested.all() else windows[tested]
        self.probabilities = np.empty((len(self.windows), len(windows.classes)))
        for fold in folds:
            self.probabilities[fold.test[tested]] = fold.outcome.probabilities
        self.predictions = prediction_table(self.windows, self.probabilities, windows.classes)
        self.predictions.insert(3, "fold", division.fold_of[tested])
        # Windows of a record are alike however they were split, so they count as one group.
        by_record = self.split == "window" and "" not in windows.records
        self._all_groups = windows.records if by_record else division.groups
        self.groups = self._all_groups[tested]
        count = len(np.unique(self.groups))
        if count < FEWEST_GROUPS:
            self.warnings.append(
                f"The test had only {counted(count, 'group')}, too few for a 95% interval."
            )
        if self.n_undone:
            self.warnings.append(
                f"In {self.n_undone} of {counted(len(folds), 'fold')}, fine-tuning did worse on the "
                "validation data than the frozen network with its solved head, so that start was kept."
            )

    @staticmethod
    def load(folder: str | Path) -> "Result":
        """Open what :meth:`save`, ``train`` or ``evaluate`` wrote, in this release or an earlier one.

        Its scores, predictions and figures are all there. The EEG is not, nor any model but the
        one that ``train`` saves.
        """
        path = Path(folder).expanduser()
        return _StoredResult(path.parent if path.is_file() else path)

    def detector(self, fold: int = 0) -> Detector:
        """The detector that predicted a fold."""
        check_option("fold", fold, range(len(self._folds)))
        detector = self._folds[fold].detector()
        detector.doubt_ = describe_chance(self._chance)
        return detector

    def explain(
        self,
        windows: Windows | None = None,
        method: str | None = None,
        *,
        target: str | None = None,
        layer: str | None = None,
    ) -> Explanation:
        """Explain each window by the fold that held it out.

        Parameters
        ----------
        windows : Windows, optional
            By default all that were tested. They get the recipe's preprocessing if they lack it.
        method, layer
            As for :meth:`Detector.explain`.
        target : str, optional
            The class to explain; by default each window's true class, or without labels the
            predicted one. ``""`` always stands for the predicted one.
        """
        if not self.has_models:
            raise ValueError("A results folder holds no EEG to explain: run the evaluation again.")
        windows = self.windows if windows is None else windows
        if not isinstance(windows, Windows):
            raise TypeError(f"Give Windows, such as result.windows, not {type(windows).__name__}.")
        windows = self.recipe.prepare(windows)
        folds, groups = self._held_out.folds_and_groups(windows)
        targets = windows.labels if target is None else np.full(len(windows), target)
        parts = explain_by_fold(self.detector, windows, folds, targets, method, layer)
        windows = self.detector(folds[0]).windows(windows)  # which may come at another rate
        score = f"Held-out accuracy {100 * self.scorer()[0]:.1f}%"
        about = (
            f"{self.doubt} {score}: {self.caption} No model trained on a window that it explains."
        )
        return join_explanations(parts, windows, groups, about.strip(), score)

    def plot_history(self, **options: Any) -> "Figure":
        """Loss and accuracy over epochs, a line for each fold; see :func:`eeg2img.report.plot_history`."""
        from eeg2img.report import plot_history

        return plot_history(self, **options)

    @cached_property
    def _held_out(self) -> HeldOut:
        fold_of = np.full(len(self._all_windows), NEVER)
        for number, fold in enumerate(self._folds):
            fold_of[fold.test] = number
        return HeldOut(self._all_windows, fold_of, self._all_groups)

    @property
    def above_chance(self) -> bool | None:
        """Whether the predictions beat guessing, by a test over whole groups at the level of 5%.

        It is None where the groups are too few for any predictions to pass that test.
        """
        return self._chance.above

    @cached_property
    def _chance(self) -> Chance:
        return against_chance(self._y, [self.probabilities.argmax(axis=1)], self.groups)

    @property
    def doubt(self) -> str:
        """Why not to interpret the model, and what might mend it; empty if it is above chance."""
        return f"{describe_chance(self._chance)} {self._advice}".strip()

    @cached_property
    def _advice(self) -> str:
        if self.above_chance is not False:
            return ""
        tests = [fold.test for fold in self._folds]
        return blind_spot(self.recipe, self.records, self._all_windows, self._all_groups, tests)

    @property
    def records(self) -> list[Record]:
        """What the training of each fold decided, such as the settings that it picked."""
        return [fold.outcome.record for fold in self._folds]

    def methods(self, bibtex: bool = False, latex: bool = False) -> str:
        """A paragraph for a paper on what was run. What only you can know is marked ``[AUTHOR: ...]``.

        With ``bibtex``, its references follow it. With ``latex`` it is escaped, and cites these.
        """
        return self._methods.text(bibtex, latex)

    @cached_property
    def _methods(self) -> Methods:
        return write_methods([[self]])

    @property
    def _classes(self) -> str:
        return describe_classes(self.windows)

    @property
    def histories(self) -> list[list[dict[str, float]]]:
        """Each fold's loss and accuracy over epochs."""
        return [fold.outcome.history for fold in self._folds]

    @property
    def n_undone(self) -> int:
        """In how many folds fine-tuning was undone, because its start did better."""
        return sum(map(was_undone, self.histories))

    @property
    def protocol(self) -> str:
        """Names the data and the split."""
        return f"{self._data_and_split}, seed {self.seed}"

    @property
    def _data_and_split(self) -> str:
        n_folds, n_tested = self._n_folds, self.predictions["fold"].nunique()
        part = f"{n_folds} folds" if n_tested == n_folds else f"1 part in {n_folds} held out"
        return f"{self.windows.source}, {part}, split by {self.split}"

    @property
    def caption(self) -> str:
        """Names the data, the split and the weights."""
        return f"{self.protocol}. {caption_after(self.recipe, self.records)}."

    @cached_property
    def baseline(self) -> "Result":
        """The result of the one-number recipe ``line-length`` on the same folds."""
        return shared((_BASELINE, self._all_windows, self._division), self._run_baseline)

    def _run_baseline(self) -> "Result":
        recipe, windows, groups = Recipe.load(_BASELINE), self._all_windows, self._division.groups
        folds = [Fold(recipe, windows, groups, fold.test, self.seed) for fold in self._folds]
        finish(folds)
        return Result(windows, self._division, folds)

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of ``metrics.json``; docs/evaluation.md lists the entries."""
        classes, fold_of = self.windows.classes, self.predictions["fold"].to_numpy()
        return {
            **summarise(self.scorer, self.groups, self._is_cross_validated),
            "per_record": self._per_record(),
            "per_class": {name: self._against_rest(number) for number, name in enumerate(classes)},
            "per_fold": [
                named(self.scorer((fold_of == fold) * 1.0)) for fold in np.unique(fold_of)
            ],
            "baseline": summarise(self.baseline.scorer, self.groups, self._is_cross_validated),
            "calibration": calibration_scores(self._y, self.probabilities),
            "events": self._event_scores(),
            "preprocessing": asdict(self.windows.preprocessing),
            "classes": list(classes),
            "meanings": dict(self.windows.meanings),
            "data": self.windows.source,
            "credits": list(self.windows.credits),
            "n_windows": len(self._all_windows),
            "dropped": self.windows.dropped,
            "channels_left_out": sorted(
                {
                    name
                    for recording in self.windows.recordings.values()
                    for name in recording.left_out
                }
            ),
            "interval_kind": "jackknife",
            "sfreq": self.windows.sfreq,
            "samples": self.windows.shape[2],
            "split": self.split,
            "folds": self._n_folds,
            "seed": self.seed,
            "warnings": self.warnings,
            "recipe": self.recipe.to_dict(),
            "history": self.histories,
            "training": self.records,
            "chance": {**self._chance._asdict(), "advice": self._advice},
            "channels": list(self.windows.channels),
            "offset": self.windows.offset if self.windows.marks else None,
            "versions": package_versions(),
            "format_version": FORMAT_VERSION,
        }

    def summary(self) -> pd.DataFrame:
        """The scores in percent, with their 95% intervals, as text."""
        return score_table(self.metrics)

    def to_latex(
        self,
        metric: str | Sequence[str] = ("accuracy", "sensitivity", "specificity"),
        label: str = "tab:scores",
    ) -> str:
        """A table with its caption, for the LaTeX package booktabs: a column for each ``metric``."""
        names, windows = as_metrics(metric), self.windows
        cells = self.summary().loc[names].T.rename(index=spelled)
        cells.columns = [metric_heading(name, windows) for name in names]
        notes = [
            f"Scores in % (95% interval). {self.caption}",
            describe_classes(windows),
            describe_positive(names, windows),
            describe_chance(self._chance),
            *caveats(self.warnings),
        ]
        caption = " ".join(filter(None, notes))
        return to_latex(cells.rename_axis("Scored").reset_index(), caption, label)

    def save(self, folder: str | Path, report: bool = True) -> Path:
        """Write ``metrics.json`` and ``predictions.csv``.

        Unless the ``report`` is declined, there are also ``report.html``, its figures as PDF and
        SVG in ``figures/``, and a manuscript to start from in ``paper/main.tex``.
        """
        folder = Path(folder).expanduser()
        drawn = [folder / name for name in EVALUATION_REPORT]
        with reserved(folder):
            refuse_foreign([folder / "metrics.json", folder / "predictions.csv", *drawn])
            write_atomically(folder / "metrics.json", to_json(self.metrics))
            write_atomically(folder / "predictions.csv", to_csv(self.predictions))
            # An earlier run's report must not stand beside these scores, even if drawing fails.
            remove_outdated(drawn)
            if report:
                from eeg2img.report import write_evaluation_report

                examples = examples_of(self.predictions, self.windows, self.detector)
                write_evaluation_report(self, self._methods, examples, folder)
        return folder

    def delete_checkpoints(self) -> None:
        """Remove what ``checkpoint`` kept of these folds, once the result is saved."""
        for fold in self._folds:
            fold.delete_checkpoint()

    def reliability(self) -> pd.DataFrame:
        """For each tenth of the range: the mean ``stated`` probability, the share ``observed``, ``n``."""
        return reliability(self._y, self.probabilities)

    def interval(self, metric: str = "accuracy") -> list[float]:
        """A score's 95% interval; NaN where there is none."""
        return self.metrics["intervals"][metric] or [math.nan, math.nan]

    def describe_events(self) -> str:
        """The event scores in three lines; empty where no seizure begins inside a recording."""
        return describe_scores(self.metrics["events"]) if self.metrics["events"] else ""

    def __repr__(self) -> str:
        lines = [self.caption, "Scores in % (95% interval)", self.summary().to_string()]
        return "\n".join([*lines, *self._notes()])

    def _repr_html_(self) -> str:
        return as_html(f"{self.caption} Scores in % (95% interval)", self.summary(), self._notes())

    def _notes(self) -> list[str]:
        positive = describe_positive(METRICS, self.windows)
        return [
            *filter(None, [positive, self.doubt]),
            *self.describe_events().splitlines(),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    @property
    def _is_cross_validated(self) -> bool:
        return bool(self.predictions["fold"].nunique() > 1)

    @property
    def _y(self) -> np.ndarray:
        assert self.windows.y is not None
        return self.windows.y

    @cached_property
    def scorer(self) -> Scorer:
        """Scores these predictions under any weights."""
        return Scorer(self._y, self.probabilities)

    @cached_property
    def draws(self) -> np.ndarray:
        """The scores of each resample. Results on the same folds share their resamples."""
        return self.scorer.bootstrap(self.groups, self.seed)

    def _against_rest(self, number: int) -> dict[str, float | None]:
        scorer = Scorer(self._y, self.probabilities, number)
        matrix = scorer.confusion()
        errors = matrix[number].sum() + matrix[:, number].sum() - 2 * matrix[number, number]
        return {**named(scorer()), "accuracy": float(1 - errors / matrix.sum())}

    def _event_scores(self) -> dict[str, Any] | None:
        """Where seizures begin inside recordings that each lie in one fold."""
        if self.split == "window" or not has_onsets(self.windows):
            return None
        settings = [self._folds[fold].outcome.alarms for fold in self.predictions["fold"]]
        scores = held_out_event_scores(self.windows, self.probabilities[:, -1], settings)
        return {**scores, "settings": [asdict(fold.outcome.alarms) for fold in self._folds]}

    def _per_record(self) -> dict[str, object] | None:
        """A record's mean probabilities; or where seizures lie inside records, whether it has any."""
        if "" in self.windows.records:
            return None
        table = pd.DataFrame(self.probabilities).assign(label=self._y, group=self.groups)
        records = table.groupby(self.windows.records)
        if (records["label"].nunique() == 1).all():
            probabilities = records[list(range(len(self.windows.classes)))].mean().to_numpy()
        elif len(self.windows.classes) == 2 and not self.windows.marks:
            probabilities = self.probabilities[records[1].idxmax()]
        else:
            return None
        scorer = Scorer(records["label"].max().to_numpy(), probabilities)
        groups = records["group"].first().to_numpy()
        return summarise(scorer, groups, self._is_cross_validated)


class _StoredResult(Result):
    has_models = False

    def __init__(self, folder: Path) -> None:
        self._folder, self._folds = folder, []
        self.metrics, self.predictions = metrics, table = read_results(folder)
        self.windows = windows_without_samples(metrics, table)
        self.probabilities = table[[f"p_{name}" for name in metrics["classes"]]].to_numpy()
        self.recipe, self.seed = Recipe.load(as_it_ran(metrics["recipe"])), metrics["seed"]
        self.split = metrics["split"]
        self.warnings = metrics["warnings"]
        self._n_folds = metrics["folds"]
        self.groups = groups_of(self.windows, self.split)

    @property
    def histories(self) -> list[list[dict[str, float]]]:
        return list(self.metrics["history"])

    @property
    def records(self) -> list[Record]:
        """Earlier releases kept only the histories, which tell whether anything validated."""
        from_histories = [
            {
                "undone": was_undone(history),
                "n_validation": any("val_loss" in epoch for epoch in history),
            }
            for history in self.histories
        ]
        return list(self.metrics.get("training", from_histories))

    @cached_property
    def _chance(self) -> Chance:
        stored = self.metrics.get("chance")
        if stored:
            return Chance(*(stored[name] for name in Chance._fields))
        return against_chance(self._y, [self.probabilities.argmax(axis=1)], self.groups)

    @cached_property
    def _advice(self) -> str:
        return str(self.metrics.get("chance", {}).get("advice", ""))

    def detector(self, fold: int = 0) -> Detector:
        if fold or not (self._folder / "model.eeg2img").is_file():
            raise ValueError(
                f"{self._folder} holds no model of fold {fold}: run the evaluation again for that. "
                "'eeg2img train' saves a model."
            )
        return Detector.load(self._folder / "model.eeg2img")

    def save(self, folder: str | Path, report: bool = True) -> Path:
        stored = {
            name: (self._folder / name).read_bytes()
            for name in EVALUATION_REPORT
            if report and (self._folder / name).is_file()
        }
        super().save(folder, report=False)
        for name, content in stored.items():
            write_atomically(Path(folder, name), content)
        return Path(folder).expanduser()

    @cached_property
    def baseline(self) -> NoReturn:
        raise ValueError(
            'A results folder holds only the scores of the baseline: metrics["baseline"].'
        )

    @cached_property
    def draws(self) -> NoReturn:
        raise ValueError(
            'A results folder holds no resamples, only their intervals: metrics["intervals"].'
        )
