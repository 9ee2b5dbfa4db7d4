"""The outcome of an evaluation: its facts. The package ``report`` puts them in words and figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img import report
from eeg2img._utils import as_html, counted
from eeg2img.data import Windows, names_people
from eeg2img.detector import Detector
from eeg2img.evaluation._chance import Chance, against_chance
from eeg2img.evaluation._curve import Curve
from eeg2img.evaluation._facts import facts_of
from eeg2img.evaluation._fold import Fold
from eeg2img.evaluation._held_out import HeldOut, explain_by_fold
from eeg2img.evaluation._metrics import METRICS, Scorer, reliability, scorer_for
from eeg2img.evaluation._robustness import disturbances, robustness_of
from eeg2img.evaluation._splits import Folds
from eeg2img.evaluation._stored import groups_of, read_results, windows_without_samples
from eeg2img.evaluation._within import counts_people
from eeg2img.explain import (
    FEWEST_GROUPS,
    Explanation,
    class_numbers,
    join_explanations,
    prediction_table,
)
from eeg2img.models import Record, migrate_results, was_undone
from eeg2img.recipe import Recipe
from transfer._utils import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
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
    within : str or None
        ``"subject"`` where each person had models of their own.
    seed : int
    warnings : list of str
        Reasons to distrust the scores.
    groups : array, shape (n_windows,)
        Windows with the same entry count as one piece of evidence.
    records, histories : list
        For each fold, what its training decided, and its loss and accuracy over epochs.
    """

    _folder: Path | None = None  # that it was read from

    def __init__(
        self,
        windows: Windows,
        division: Folds,
        folds: Sequence[Fold],
        grid: Mapping[str, list[Any]] | None = None,
        trained_on: str | None = None,
        *,
        baseline: "Result | None" = None,
        no_network: "Result | None" = None,
    ) -> None:
        self._grid, self._trained_on = dict(grid or {}), trained_on
        self._controls = {"baseline": baseline, "no_network": no_network}
        self._models: HeldOut | None = HeldOut(windows, division, folds)
        self.recipe, self.seed = folds[0].recipe, folds[0].seed
        self.records = [fold.outcome.record for fold in folds]
        self.histories = [fold.outcome.history for fold in folds]
        self._n_folds = int(division.fold_of.max()) + 1
        self.split, self.warnings = division.split, [*division.warnings, *folds[0].warnings]
        self.within = division.within
        tested = np.logical_or.reduce([fold.test for fold in folds])
        self.windows = windows if tested.all() else windows[tested]
        self.probabilities = np.empty((len(self.windows), len(windows.classes)))
        for fold in folds:
            self.probabilities[fold.test[tested]] = fold.outcome.probabilities
        self.predictions = prediction_table(self.windows, self.probabilities, windows.classes)
        self.predictions.insert(3, "fold", division.fold_of[tested])
        self.groups = self._models.groups[tested]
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
        path, result = Path(folder).expanduser(), object.__new__(Result)
        result._folder = path.parent if path.is_file() else path
        result._models, result._controls = None, {}
        result.metrics, result.predictions = read_results(result._folder)
        result.facts = facts = migrate_results(result.metrics)
        result.windows = windows_without_samples(facts, result.predictions)
        columns = [f"p_{name}" for name in facts["classes"]]
        result.probabilities = result.predictions[columns].to_numpy()
        result.recipe, result.seed = Recipe.load(facts["recipe"]), facts["seed"]
        result.records, result.histories = facts["training"], facts["history"]
        result.split, result.warnings = facts["split"], facts["warnings"]
        result._grid, result._trained_on = facts["grid"], facts["trained_on"]
        result._n_folds, result.within = facts["folds"], facts["within"]
        result.groups = groups_of(
            result.windows, result.unit, result.predictions["fold"].to_numpy()
        )
        if facts["chance"]:
            result._chance = Chance(*(facts["chance"][name] for name in Chance._fields))
        return result

    # What was measured.

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of ``metrics.json``; docs/evaluation.md lists the entries."""
        return facts_of(self)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """``metrics``; of a stored result, with every entry that today's format has."""
        return self.metrics

    @property
    def baseline(self) -> "Result":
        """The result of the one-number recipe ``line-length`` on the same folds."""
        baseline = self._controls.get("baseline")
        if baseline is None:
            raise ValueError(
                "This model was trained elsewhere, so nothing else can train on its folds."
                if self._trained_on
                else 'This result holds only the scores of the baseline: metrics["baseline"].'
            )
        return baseline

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
    def unit(self) -> str:
        """What intervals count as one piece of evidence, by the name of its split."""
        return "subject" if self.within and counts_people(self.windows.subjects) else self.split

    def per_subject(self) -> pd.DataFrame:
        """A row for each person: their ``windows``, those of each class, and their scores from 0 to 1.

        A score that a person's windows cannot give, such as a sensitivity without seizures, is NaN.
        """
        if not names_people(self.windows):
            raise ValueError(
                f"{self.windows.source} does not name its people: give subjects, or load(subject=PATTERN)."
            )
        people, classes = self.windows.subjects, self.windows.classes
        counts = pd.crosstab(people, self.windows.labels).reindex(columns=classes, fill_value=0)
        table = counts.add_prefix("n_").rename_axis(index="subject", columns=None)
        table.insert(0, "windows", counts.sum(axis=1))
        table[list(METRICS)] = [self.scorer(1.0 * (people == name)) for name in table.index]
        return table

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

    @property
    def n_undone(self) -> int:
        """In how many folds fine-tuning was undone, because its start did better."""
        return sum(map(was_undone, self.histories))

    def reliability(self) -> pd.DataFrame:
        """For each tenth of the range: the mean ``stated`` probability, the share ``observed``, ``n``."""
        return reliability(self._y, self.probabilities)

    def interval(self, metric: str = "accuracy") -> list[float]:
        """A score's 95% interval; NaN where there is none."""
        return self.metrics["intervals"][metric] or [math.nan, math.nan]

    @cached_property
    def scorer(self) -> Scorer:
        """Scores these predictions under any weights."""
        return scorer_for(self._y, self.probabilities, self.windows.positive)

    @property
    def _is_cross_validated(self) -> bool:
        return bool(self.predictions["fold"].nunique() > 1)

    @property
    def _y(self) -> np.ndarray:
        assert self.windows.y is not None
        return self.windows.y

    # The models that were tested.

    @property
    def has_models(self) -> bool:
        """A result that was read from a folder has none."""
        return self._models is not None

    @property
    def _held_out(self) -> HeldOut:
        if self._models is None:
            raise ValueError(
                "A results folder holds no EEG and no models: run the evaluation again."
            )
        return self._models

    def detector(self, fold: int = 0) -> Detector:
        """The detector that predicted a fold."""
        if self._folder:
            if fold or not (self._folder / "model.eeg2img").is_file():
                raise ValueError(
                    f"{self._folder} holds no model of fold {fold}: run the evaluation again for that. "
                    "'eeg2img train' saves a model."
                )
            return Detector.load(self._folder / "model.eeg2img")
        check_option("fold", fold, range(len(self.records)))
        detector = self._held_out.folds[fold].detector()
        detector.doubt_ = self.doubt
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
        settings = [self._recipe_of(fold).settings for fold in np.unique(folds)]
        images = {
            (one.get("size"), *(e["name"] for e in one.get("encoders", ()))) for one in settings
        }
        if len(images) > 1:
            raise ValueError("The folds chose different images: give the windows of one fold.")
        parts = explain_by_fold(
            self.detector, windows, folds, targets, method=method, layer=layer, shifts=shifts
        )
        windows = self.detector(folds[0]).windows(windows)  # which may come at another rate
        return join_explanations(parts, windows, groups, report.origin_of_maps(self))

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
        windows = self._held_out.among(self._given(windows))
        tried = disturbances(
            {"noise": snr, "gain": gains, "mains": mains}, hertz, windows.sfreq, self.seed
        )
        if windows.y is None or windows.classes != self.windows.classes:
            raise ValueError(
                f"The windows must have the classes {', '.join(self.windows.classes)}."
            )
        folds, groups = self._held_out.folds_and_groups(windows)
        caption = " ".join([self.caption, *report.caveats(self.warnings)])
        about = caption, report.labels_of(self.windows, [self.recipe])
        return robustness_of(self.detector, windows, folds, groups, tried, *about)

    def delete_checkpoints(self) -> None:
        """Remove what ``checkpoint`` kept of these folds, once the result is saved."""
        for fold in self._models.folds if self._models else ():
            fold.delete_checkpoint()

    def _given(self, windows: Windows | None) -> Windows:
        if self._held_out and not isinstance(windows, Windows | None):
            raise TypeError(f"Give Windows, such as result.windows, not {type(windows).__name__}.")
        return self.windows if windows is None else windows

    # Words, tables and figures.

    @property
    def caption(self) -> str:
        """Names the data, the split and the weights."""
        return report.result_caption(self)

    @property
    def doubt(self) -> str:
        """Why not to interpret the model; empty if it is above chance."""
        return report.describe_chance(self._chance)

    def summary(self) -> pd.DataFrame:
        """The scores in percent, with their 95% intervals, as text."""
        return report.score_table(self.facts)

    def recall(self) -> pd.DataFrame:
        """A row for each class: its number of windows, and its recall in percent with the 95% interval."""
        return report.recall_cells(self.facts["recall"], self.windows)

    def finding(self) -> str:
        """The main scores in sentences, for the results of a paper."""
        return report.result_finding(self)

    def methods(self, bibtex: bool = False, latex: bool = False) -> str:
        """A paragraph for a paper on what was run. What only you can know is marked ``[AUTHOR: ...]``.

        With ``bibtex``, its references follow it. With ``latex`` it is escaped, and cites these.
        """
        return report.write_methods([[self]]).text(bibtex, latex)

    def to_latex(
        self,
        metric: str | Sequence[str] = ("accuracy", "sensitivity", "specificity"),
        label: str = "tab:scores",
    ) -> str:
        """A table with its caption, for the LaTeX package booktabs: a column for each ``metric``."""
        return report.result_table(self, metric, label)

    def plot_gradcam(self, windows: Windows, **options: Any) -> "Figure":
        """As :meth:`Detector.plot_gradcam`, with each window explained by the fold that held it out."""
        about = self._given(windows), self.windows.classes, report.origin_of_maps(self)
        return report.gradcam_figure([self.explain], *about, **options)

    def plot_history(self, **options: Any) -> "Figure":
        """Loss and accuracy over epochs, a line for each fold; see :func:`eeg2img.report.plot_history`."""
        return report.plot_history(self, **options)

    def plot_embedding(
        self, windows: Windows | None = None, *, fold: int = 0, **options: Any
    ) -> "Figure":
        """The network's features of held-out windows, placed by t-SNE and coloured by class and by person.

        Where people lie apart and classes do not, the model has learned who and not what. A frozen
        network has learned from no window, so all are shown. The folds of a fine-tuned one each have
        features of their own, so only the windows that ``fold`` held out are.
        """
        windows, detector = self._held_out.among(self._given(windows)), self.detector(fold)
        if detector.history_:
            windows = windows[self._held_out.folds_and_groups(windows)[0] == fold]
        return report.embedding_of(detector, windows, self.caption, **options)

    def save(self, folder: str | Path, report: bool = True) -> Path:
        """Write ``metrics.json`` and ``predictions.csv``.

        Unless the ``report`` is declined, there are also ``report.html``, its figures as PDF and
        SVG in ``figures/``, and a manuscript to start from in ``paper/main.tex``.
        """
        from eeg2img.report import save_result  # the argument hides the package's name

        return save_result(self, Path(folder).expanduser(), report)

    def __repr__(self) -> str:
        lines = [self.caption, "Scores in % (95% interval)", self.summary().to_string()]
        return "\n".join([*lines, *report.result_notes(self)])

    def _repr_html_(self) -> str:
        title = f"{self.caption} Scores in % (95% interval)"
        return as_html(title, self.summary(), report.result_notes(self))
