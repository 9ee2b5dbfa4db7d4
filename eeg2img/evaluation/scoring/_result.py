"""The outcome of an evaluation."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from eeg2img.detection import Detector, has_onsets, prediction_table
from eeg2img.detection import describe_scores as describe_event_scores
from eeg2img.evaluation.scoring._blind_spots import blind_spot, describe_chance
from eeg2img.evaluation.scoring._chance import Chance, against_chance
from eeg2img.evaluation.scoring._curve import Curve
from eeg2img.evaluation.scoring._embedding import embedding_of
from eeg2img.evaluation.scoring._events import held_out_event_scores
from eeg2img.evaluation.scoring._examples import examples_of, rows_to_profile, surest_errors
from eeg2img.evaluation.scoring._findings import (
    describe_baselines,
    describe_event_finding,
    describe_recall,
    describe_scores,
    recall_cells,
)
from eeg2img.evaluation.scoring._fold import Fold, finish
from eeg2img.evaluation.scoring._held_out import NEVER, HeldOut, explain_by_fold
from eeg2img.evaluation.scoring._methods import Methods, caveats, describe_classes, write_methods
from eeg2img.evaluation.scoring._metrics import FEWEST_GROUPS, METRICS, Scorer, named, scorer_for
from eeg2img.evaluation.scoring._reliability import calibration_scores, reliability
from eeg2img.evaluation.scoring._repeating import command_for, recipe_as_run
from eeg2img.evaluation.scoring._robustness import disturbances, robustness_of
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
from eeg2img.evaluation.scoring._uncertainty import recalls, summarise
from eeg2img.explain import WHITENED, Explanation, class_numbers, join_explanations
from eeg2img.models import Recipe, Record, describe_model, migrate_results, was_undone
from eeg2img.signals import Windows, class_of, count_marks, identities
from eeg2img.support import (
    EVALUATION_REPORT,
    Hinted,
    as_html,
    counted,
    package_versions,
    refuse_foreign,
    remove_outdated,
    reserved,
    sentence,
    spelled,
    to_csv,
    to_json,
    to_latex,
    write_atomically,
)
from transfer.backbones import NO_NETWORK
from transfer.support import check_option, shared, shared_features

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINE = "line-length"
_MOST_MARKS_NAMED = 6
_SPLIT_BY = {"related": "related records"}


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

    def __init__(
        self,
        windows: Windows,
        division: Folds,
        folds: Sequence[Fold],
        grid: Mapping[str, list[Any]] | None = None,
        trained_on: str | None = None,
    ) -> None:
        self._grid, self._trained_on = dict(grid or {}), trained_on
        self._all_windows, self._division, self._folds = windows, division, list(folds)
        self.recipe, self.seed = folds[0].recipe, folds[0].seed
        self._n_folds = int(division.fold_of.max()) + 1
        self.split, self.warnings = division.split, [*division.warnings, *folds[0].warnings]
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
        target: Any = None,
        layer: str | None = None,
        shifts: int | None = None,
    ) -> Explanation:
        """Explain each window by the fold that held it out.

        Parameters
        ----------
        windows : Windows, optional
            By default all that were tested. They get the recipe's preprocessing if they lack it.
        method, layer, shifts
            As for :meth:`Detector.explain`.
        target : str or int, or one for each window, optional
            The class to explain; by default each window's true class, or without labels the
            predicted one. ``""`` always stands for the predicted one.
        """
        windows = self.recipe.prepare(self._given(windows))
        folds, groups = self._held_out.folds_and_groups(windows)
        classes = self.windows.classes
        numbers = class_numbers(windows.labels if target is None else target, classes, len(windows))
        targets = np.array([*classes, ""])[numbers]
        recipes = [self._recipe_of(fold).settings for fold in np.unique(folds)]
        if (
            len(
                {
                    repr([one.get("size"), [spec["name"] for spec in one.get("encoders", ())]])
                    for one in recipes
                }
            )
            > 1
        ):
            raise ValueError("The folds chose different images: give the windows of one fold.")
        parts = explain_by_fold(
            self.detector, windows, folds, targets, method=method, layer=layer, shifts=shifts
        )
        windows = self.detector(folds[0]).windows(windows)  # which may come at another rate
        return join_explanations(parts, windows, groups, self._of_maps)

    def plot_gradcam(self, windows: Windows, **options: Any) -> "Figure":
        """As :meth:`Detector.plot_gradcam`, with each window explained by the fold that held it out."""
        from eeg2img.report import gradcam_figure

        windows = self._given(windows)
        return gradcam_figure(
            [self.explain], windows, self.windows.classes, self._of_maps, **options
        )

    @property
    def _of_maps(self) -> str:
        score = f"Held-out accuracy {100 * self.scorer()[0]:.1f}%"
        about = f"{self.doubt} {self.caption} {score}; each window is explained by the model that tested it."
        is_whitened = any(record.get("used", {}).get("whiten") for record in self.records)
        return about.strip() + WHITENED * is_whitened

    def plot_history(self, **options: Any) -> "Figure":
        """Loss and accuracy over epochs, a line for each fold; see :func:`eeg2img.report.plot_history`."""
        from eeg2img.report import plot_history

        return plot_history(self, **options)

    def robustness(
        self,
        windows: Windows | None = None,
        *,
        snr: Sequence[float] = (20, 10, 0, -10),
        gains: Sequence[float] = (0.25, 0.5, 1, 2, 4),
        mains: Sequence[float] = (20, 10, 0, -10),
        hertz: float = 50,
    ) -> Curve:
        """The held-out accuracy under white noise, another gain, and mains hum. Nothing trains again.

        ``frame()`` has the columns ``disturbance``, ``level``, ``accuracy``, ``low`` and ``high``.

        Parameters
        ----------
        windows : Windows, optional
            Those that were given to the evaluation; by default those that it tested.
        snr, mains : list of float
            Signal-to-noise ratios in dB, of the noise and of the hum, against each channel's power
            over its record.
        gains : list of float
            Factors for the whole signal.
        hertz : float
            The frequency of the hum, which is left out where the sampling rate cannot hold it.
        """
        windows = self._only_held_out(self._given(windows))
        tried = disturbances(
            {"noise": snr, "gain": gains, "mains": mains}, hertz, windows.sfreq, self.seed
        )
        if windows.y is None or windows.classes != self.windows.classes:
            raise ValueError(
                f"The windows must have the classes {', '.join(self.windows.classes)}."
            )
        folds, groups = self._held_out.folds_and_groups(windows)
        return robustness_of(self.detector, windows, folds, groups, tried, self.caption)

    def plot_embedding(
        self, windows: Windows | None = None, *, fold: int = 0, **options: Any
    ) -> "Figure":
        """The network's features of held-out windows, placed by t-SNE and coloured by class and by person.

        Where people lie apart and classes do not, the model has learned who and not what. A frozen
        network has learned from no window, so all are shown. The folds of a fine-tuned one each have
        features of their own, so only the windows that ``fold`` held out are.
        """
        windows, detector = self._only_held_out(self._given(windows)), self.detector(fold)
        if detector.history_:
            windows = windows[self._held_out.folds_and_groups(windows)[0] == fold]
        origin = f"{self.caption} The network did not train on these windows."
        return embedding_of(detector, windows, origin, **options)

    @property
    def chosen(self) -> list[dict[str, Any]]:
        """The settings that each fold of :func:`tune` chose; empty for any other result."""
        return [record["chosen"] for record in self.records if "chosen" in record]

    @property
    def by_recipe(self) -> list[tuple[Recipe, list[Record]]]:
        """The folds' ``records``, by the recipe that they trained with."""
        groups: dict[str, tuple[Recipe, list[Record]]] = {}
        for fold, record in enumerate(self.records):
            recipe = self._recipe_of(fold)
            groups.setdefault(repr(recipe), (recipe, []))[1].append(record)
        return list(groups.values())

    def _recipe_of(self, fold: int) -> Recipe:
        record = self.records[fold]
        return Recipe.from_dict(record["recipe"]) if "recipe" in record else self.recipe

    def _given(self, windows: Windows | None) -> Windows:
        if not self.has_models:
            raise ValueError(
                "A results folder holds no EEG and no models: run the evaluation again."
            )
        if not isinstance(windows, Windows | None):
            raise TypeError(f"Give Windows, such as result.windows, not {type(windows).__name__}.")
        return self.windows if windows is None else windows

    def _only_held_out(self, windows: Windows) -> Windows:
        """After :func:`holdout`, most of the evaluation's own windows have only trained."""
        never_tested = np.setdiff1d(identities(self._all_windows), identities(self.windows))
        is_kept = ~np.isin(identities(windows), never_tested)
        if not is_kept.any():
            raise ValueError("The model trained on all these windows: give result.windows.")
        return windows if is_kept.all() else windows[is_kept]

    @cached_property
    def _folds_at_hand(self) -> list[int]:
        """Those of one recipe whose detectors need no long training; failing any, the first."""
        quick = [number for number, fold in enumerate(self._folds) if fold.is_at_hand] or [0]
        return [fold for fold in quick if self._recipe_of(fold) == self._recipe_of(quick[0])]

    def _profiled(self) -> Explanation:
        """An explanation of enough held-out windows for the class profiles of a report."""
        folds, fold_of = self._folds_at_hand, self.predictions["fold"].to_numpy()
        rows = rows_to_profile(self._recipe_of(folds[0]), self.windows, fold_of, folds)
        return self.explain(self.windows[rows], shifts=1)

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
        if self.above_chance is not False or self._trained_on:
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
    def _positive(self) -> str:
        return describe_positive(METRICS, self.windows)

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
        if self._trained_on:
            return f"{self.windows.source}, tested with a model trained on {self._trained_on}"
        n_folds, n_tested = self._n_folds, self.predictions["fold"].nunique()
        part = f"{n_folds} folds" if n_tested == n_folds else f"1 part in {n_folds} held out"
        nested = f", with {' and '.join(self._grid)} tuned within each" if self._grid else ""
        split = _SPLIT_BY.get(self.split, self.split)
        return f"{self.windows.source}, {part}{nested}, split by {split}"

    @property
    def caption(self) -> str:
        """Names the data, the split and the weights."""
        models = dict.fromkeys(describe_model(*pair) for pair in self.by_recipe)
        return f"{self.protocol}. {sentence('; or '.join(models))}"

    @cached_property
    def baseline(self) -> "Result":
        """The result of the one-number recipe ``line-length`` on the same folds."""
        return self._on_the_same_folds(Recipe.load(_BASELINE))

    def _on_the_same_folds(self, recipe: Recipe) -> "Result":
        if self._trained_on:
            raise ValueError(
                "This model was trained elsewhere, so nothing else can train on its folds."
            )
        windows, groups = self._all_windows, self._division.groups

        def run() -> Result:
            folds = [Fold(recipe, windows, groups, fold.test, self.seed) for fold in self._folds]
            finish(folds)
            return Result(windows, self._division, folds)

        return shared((repr(recipe), windows, self._division), run)

    def _score_without_network(self) -> None:
        """A report has this control, while the scores alone are not made to wait for it."""
        recipe = self._recipe_of(0)
        has_network = recipe.model == "image" and recipe.settings["backbone"] != NO_NETWORK
        if has_network and self.has_models and not (self._trained_on or self.metrics["no_network"]):
            control = self._on_the_same_folds(Recipe.load(recipe, backbone=None))
            self.metrics["no_network"] = summarise(
                control.scorer, self.groups, self._is_cross_validated
            )

    @property
    def facts(self) -> dict[str, Any]:
        """``metrics``; of a stored result, with every entry that today's format has."""
        return self.metrics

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
            "recall": recalls(
                self._y, [self.probabilities], classes, self.groups, self._is_cross_validated
            ),
            "positive": self.windows.positive,
            "baseline": None
            if self._trained_on
            else summarise(self.baseline.scorer, self.groups, self._is_cross_validated),
            "no_network": None,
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
            "marks_left_out": self._marks_left_out(),
            "grid": self._grid,
            "trained_on": self._trained_on,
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
        return score_table(self.facts)

    def recall(self) -> pd.DataFrame:
        """A row for each class: its number of windows, and its recall in percent with the 95% interval."""
        return recall_cells(self.facts["recall"], self.windows)

    def finding(self) -> str:
        """The main scores in sentences, for the results of a paper."""
        chosen = Counter(", ".join(f"{k} = {v}" for k, v in one.items()) for one in self.chosen)
        choices = [
            f"{counted(count, 'fold').capitalize()} chose {one}."
            for one, count in chosen.most_common()
        ]
        scores = [*describe_scores(self.facts, self.windows), *describe_baselines(self.facts)]
        scores += [describe_event_finding(self.facts["events"])] if self.facts.get("events") else []
        return " ".join(filter(None, [*scores, *choices, describe_chance(self._chance)]))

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
        with reserved(folder), shared_features():
            refuse_foreign([folder / "metrics.json", folder / "predictions.csv", *drawn])
            write_atomically(folder / "metrics.json", to_json(self.metrics))
            write_atomically(folder / "predictions.csv", to_csv(self.predictions))
            # An earlier run's report must not stand beside these scores, even if drawing fails.
            remove_outdated(drawn)
            if report:
                self._write_report(folder)
        return folder

    def _write_report(self, folder: Path) -> None:
        from eeg2img.report import (
            RECALL_LABEL,
            SCORES_LABEL,
            Draft,
            describe_profiles,
            write_evaluation_report,
        )

        self._score_without_network()
        profiled = self._profiled()
        findings = profiled.class_findings()
        write_atomically(folder / "metrics.json", to_json({**self.metrics, "profiles": findings}))
        wrong = surest_errors(self.predictions, self.probabilities).tolist()
        is_whole = self.predictions["fold"].nunique() == self._n_folds
        examples = {
            **examples_of(self.predictions, self.windows, self.detector),
            "profiled": profiled,
            "wrong": {row: self.explain(self.windows[row], target="") for row in wrong},
            "recipe": recipe_as_run(self.recipe, self.windows),
            "command": command_for(
                self._all_windows, self._division, is_whole, self.seed, self._grid
            ),
        }
        recall = to_latex(
            self.recall(), f"Recall in % (95% interval). {self.protocol}.", RECALL_LABEL
        )
        title, scores = (
            f"Classifying the EEG of {self.windows.source}",
            self.to_latex(label=SCORES_LABEL),
        )
        found = f"{self.doubt} {describe_profiles(findings)}".strip()
        draft = Draft(title, self._methods, self.finding(), scores, recall, found)
        write_evaluation_report(self, draft, examples, folder)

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
        return describe_event_scores(self.metrics["events"]) if self.metrics["events"] else ""

    def __repr__(self) -> str:
        lines = [self.caption, "Scores in % (95% interval)", self.summary().to_string()]
        return "\n".join([*lines, *self._notes()])

    def _repr_html_(self) -> str:
        return as_html(f"{self.caption} Scores in % (95% interval)", self.summary(), self._notes())

    def _notes(self) -> list[str]:
        return [
            *filter(None, [self._positive, describe_recall(self.facts["recall"]), self.doubt]),
            *(f"Fold {fold} chose {settings}." for fold, settings in enumerate(self.chosen)),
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
        return scorer_for(self._y, self.probabilities, self.windows.positive)

    @cached_property
    def draws(self) -> np.ndarray:
        """The scores of each resample. Results on the same folds share their resamples."""
        return self.scorer.bootstrap(self.groups, self.seed)

    def _against_rest(self, number: int) -> dict[str, float | None]:
        scorer = Scorer(self._y, self.probabilities, number)
        matrix = scorer.confusion()
        errors = matrix[number].sum() + matrix[:, number].sum() - 2 * matrix[number, number]
        return {**named(scorer()), "accuracy": float(1 - errors / matrix.sum())}

    def _marks_left_out(self) -> list[str]:
        marks = self.windows.marks
        present = count_marks(self.windows.recordings.values()) if marks else Counter()
        return [mark for mark, _ in present.most_common() if not class_of(mark, marks)][
            :_MOST_MARKS_NAMED
        ]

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
        scorer = scorer_for(records["label"].max().to_numpy(), probabilities, self.windows.positive)
        groups = records["group"].first().to_numpy()
        return summarise(scorer, groups, self._is_cross_validated)


class _StoredResult(Result):
    has_models = False

    def __init__(self, folder: Path) -> None:
        self._folder, self._folds = folder, []
        self.metrics, self.predictions = read_results(folder)
        self._facts = facts = migrate_results(self.metrics)
        self.windows = windows_without_samples(facts, self.predictions)
        self.probabilities = self.predictions[[f"p_{name}" for name in facts["classes"]]].to_numpy()
        self.recipe, self.seed = Recipe.load(facts["recipe"]), facts["seed"]
        self.split, self.warnings, self._n_folds = facts["split"], facts["warnings"], facts["folds"]
        self._grid, self._trained_on = facts["grid"], facts["trained_on"]
        self.groups = groups_of(self.windows, self.split)

    @property
    def facts(self) -> dict[str, Any]:
        return self._facts

    @property
    def histories(self) -> list[list[dict[str, float]]]:
        return list(self.facts["history"])

    @property
    def records(self) -> list[Record]:
        return list(self.facts["training"])

    @cached_property
    def _chance(self) -> Chance:
        stored = self.facts["chance"]
        return Chance(*(stored[name] for name in Chance._fields)) if stored else super()._chance

    @cached_property
    def _advice(self) -> str:
        return str(self.facts["chance"]["advice"]) if self.facts["chance"] else ""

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
