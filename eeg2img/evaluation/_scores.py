"""The numbers of a study: each variant's scores, and the tests between them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eeg2img.evaluation._chance import Chance, against_chance
from eeg2img.evaluation._metrics import METRICS
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._significance import differences, holm, luck_of_winner
from eeg2img.evaluation._splits import repeated_folds
from eeg2img.evaluation._uncertainty import Estimate, balanced_accuracy, estimate, recalls
from eeg2img.evaluation._variants import CONTROLS, entries_in_names, select, two_way
from eeg2img.models import Record
from eeg2img.recipe import describe_model
from transfer._utils import check_option

USUAL = ""  # as a reference: the best variant, or among controls the pretrained one


class Best(NamedTuple):
    """The variant with the highest ``score``. That owes something to luck, and ``corrected`` does not.

    ``corrected`` is that score less what it owes to the pick, as judged on groups that had no say
    in it; ``low`` and ``high`` are its 95% interval. They are NaN for fewer than five groups.
    """

    name: str
    score: float
    corrected: float
    low: float
    high: float


class VariantScores:
    """The part of :class:`Comparison` that computes, from which its texts and figures are made."""

    def __init__(
        self,
        results: Mapping[str, Result | Sequence[Result]],
        entries: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        self.runs = {
            name: [runs] if isinstance(runs, Result) else list(runs)
            for name, runs in results.items()
        }
        self.results = {name: runs[0] for name, runs in self.runs.items()}
        named = entries or entries_in_names(self.runs)
        self.entries = pd.DataFrame([named[name] for name in self.runs], list(self.runs))
        self._first = next(iter(self.results.values()))
        self._best_by: dict[str, Best] = {}

    @property
    def seeds(self) -> list[int]:
        """The seeds that every variant was run with."""
        return [result.seed for result in next(iter(self.runs.values()))]

    def _records(self, name: str) -> list[Record]:
        return [record for result in self.runs[name] for record in result.records]

    def _model(self, name: str) -> str:
        return describe_model(self.results[name].recipe, self._records(name))

    @cached_property
    def _chances(self) -> dict[str, Chance]:
        return {
            name: against_chance(
                self._y, self._probabilities(name).argmax(axis=2), self._first.groups
            )
            for name in self.runs
        }

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the scores, as the first seed's results give them."""
        owners: dict[str, list[str]] = {}
        for name, result in self.results.items():
            for warning in result.warnings:
                owners.setdefault(warning, []).append(name)
        return self._repeats + [
            warning if len(names) == len(self.results) else f"{'; '.join(names)}: {warning}"
            for warning, names in owners.items()
        ]

    @property
    def _repeats(self) -> list[str]:
        runs = next(iter(self.runs.values()))
        return repeated_folds({run.seed: run.predictions["fold"].to_numpy() for run in runs})

    def frame(self, by_seed: bool = False) -> pd.DataFrame:
        """A row for each variant, with a column for each entry of the grid and each metric (0 to 1).

        With ``by_seed`` there is a row for each seed of each variant, and a column ``seed``.
        """
        return self._frame_of(by_seed=True) if by_seed else self._frame.copy()

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self._frame_of(by_seed=False)

    def _frame_of(self, by_seed: bool) -> pd.DataFrame:
        scores = np.array([[result.scorer() for result in runs] for runs in self.runs.values()])
        entries = self.entries
        if by_seed:
            entries = entries.loc[entries.index.repeat(len(self.seeds))]
            entries = entries.assign(seed=self.seeds * len(self.runs))
        values = scores.reshape(-1, len(METRICS)) if by_seed else scores.mean(axis=1)
        table = entries.assign(**dict(zip(METRICS, values.T, strict=True)))
        described = "description" if "model" in entries else "model"
        table[described] = list(map(self._model, table.index))
        table["above_chance"] = [self._chances[name].above for name in table.index]
        table["folds_undone"] = [
            sum(run.n_undone for run in self.runs[name]) for name in table.index
        ]
        return table.rename_axis("variant")

    def pivot(
        self, rows: str, columns: str, metric: str = "accuracy", **fixed: Any
    ) -> pd.DataFrame:
        """A two-way table of a metric. Each further entry of the grid needs a value, as a keyword."""
        check_option("metric", metric, METRICS)
        chosen = select(self.entries, fixed, [rows, columns])
        return two_way(chosen, self.frame()[metric], rows, columns)

    def table(self, metric: str = "accuracy", reference: str | None = None) -> pd.DataFrame:
        """A row for each variant: its score, and its difference from ``reference``.

        The reference is a variant's name or ``"best"``, and by default the first. ``p`` is from a
        paired t-test over whole groups, and ``difference_low`` and ``difference_high`` are the 95%
        interval that goes with it. They hold for one pair that was chosen beforehand.

        For a whole table, report ``p_corrected`` with ``corrected_low`` and ``corrected_high``, as
        :meth:`to_latex` does. These have Bonferroni's correction for the number of rows, or against
        the best variant, which was itself picked from the scores, for every pair that could have
        come up; ``p_all_pairs`` then repeats that value. ``p_holm`` has Holm's correction for the rows.
        Where :func:`controls` has classes of unequal size, differences are of balanced accuracy.
        """
        reference = self._resolved(reference)
        table, base = self.scores(metric), self.reference_named(reference, metric)
        estimates = {name: self._compared(name, metric) for name in self.runs}
        plain, corrected = (
            differences(list(estimates.values()), estimates[base], n_tests)
            for n_tests in (1, self._n_tests(reference))
        )
        table = table.assign(
            difference=plain.difference,
            difference_low=plain.low,
            difference_high=plain.high,
            model=self._frame["model"],
            p=np.where(table.index == base, math.nan, plain.p),
        )
        table["p_holm"] = holm(table["p"].to_numpy())
        p_corrected = np.where(table.index == base, math.nan, corrected.p)
        if self._is_best(reference):
            table["p_all_pairs"] = p_corrected
        table = table.join(self._frame[["above_chance", "folds_undone"]]).assign(
            p_corrected=p_corrected, corrected_low=corrected.low, corrected_high=corrected.high
        )
        is_same = [
            np.array_equal(self._probabilities(name), self._probabilities(base))
            for name in self.runs
        ]
        ends = ["difference_low", "difference_high", "corrected_low", "corrected_high"]
        table.loc[is_same, ends] = 0.0
        return table.assign(reference=base)

    def scores(self, metric: str = "accuracy") -> pd.DataFrame:
        """A row for each variant: a metric, and the ``low`` and ``high`` end of its 95% interval."""
        check_option("metric", metric, METRICS)
        table = self._frame[[metric]].copy()
        table[["low", "high"]] = [
            self._estimates[name][metric].interval() or [math.nan, math.nan] for name in self.runs
        ]
        return table

    def reference_named(self, reference: str | None, metric: str = "accuracy") -> str:
        """The name of the variant that the argument ``reference`` stands for."""
        reference = self._resolved(reference)
        if self._is_best(reference):
            return self._winner(metric)
        name = reference or next(iter(self.runs))
        check_option("reference", name, [*self.runs, "best"])
        return name

    @property
    def best(self) -> Best:
        """The most accurate variant, with its score corrected for having been picked."""
        return self.best_by("accuracy")

    def best_by(self, metric: str) -> Best:
        """The same by another metric."""
        if metric not in self._best_by:
            name, first = self._winner(metric), self._first
            scorers = [[result.scorer for result in runs] for runs in self.runs.values()]
            winner, estimated = list(self.runs).index(name), self._estimates[name][metric]
            luck = luck_of_winner(scorers, winner, first.groups, metric, first.seed)
            ends = None if math.isnan(luck) else estimated.interval(lowered_by=luck)
            corrected = math.nan if math.isnan(luck) else max(estimated.score - luck, 0.0)
            self._best_by[metric] = Best(
                name, estimated.score, corrected, *(ends or [math.nan] * 2)
            )
        return self._best_by[metric]

    @property
    def _y(self) -> np.ndarray:
        assert self._first.windows.y is not None
        return self._first.windows.y

    @cached_property
    def _estimates(self) -> dict[str, dict[str, Estimate]]:
        """By variant, and then by metric."""
        groups, is_cross_validated = self._first.groups, self._first._is_cross_validated
        return {
            name: estimate([result.scorer for result in runs], groups, is_cross_validated)
            for name, runs in self.runs.items()
        }

    def _is_balanced(self, metric: str) -> bool:
        """Plain accuracy would credit pretraining with naming the common class more often."""
        return metric == "accuracy" and self._are_controls and len(set(np.bincount(self._y))) > 1

    def _compared(self, name: str, metric: str) -> Estimate:
        if not self._is_balanced(metric):
            return self._estimates[name][metric]
        about = self._first.groups, self._first._is_cross_validated
        return balanced_accuracy(self._y, list(self._probabilities(name)), *about)

    def _is_best(self, reference: str | None) -> bool:
        return self._resolved(reference) == "best" and "best" not in self.runs

    def _resolved(self, reference: str | None) -> str | None:
        return (CONTROLS[0] if self._are_controls else "best") if reference == USUAL else reference

    @property
    def _are_controls(self) -> bool:
        return tuple(self.entries.get("model", ())) == CONTROLS

    def _recalls(self, name: str) -> dict[str, dict[str, Any]]:
        first = self._first
        about = first.windows.classes, first.groups, first._is_cross_validated
        return recalls(self._y, list(self._probabilities(name)), *about)

    def _n_tests(self, reference: str | None) -> int:
        return math.comb(len(self.runs), 2) if self._is_best(reference) else len(self.runs) - 1

    def _winner(self, metric: str) -> str:
        check_option("metric", metric, METRICS)
        return str(self._frame[metric].fillna(-1).idxmax())

    def _probabilities(self, name: str) -> np.ndarray:
        return np.stack([result.probabilities for result in self.runs[name]])
