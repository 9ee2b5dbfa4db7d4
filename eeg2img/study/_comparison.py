"""A study: several variants on the same folds, with their tables, tests and figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eeg2img.models import Record, describe_head, describe_network
from eeg2img.recipes import caption_after
from eeg2img.scoring import (
    METRICS,
    Chance,
    Result,
    against_chance,
    describe_chance,
    interval,
    write_methods,
)
from eeg2img.study._comparison_files import read_comparison, write_comparison
from eeg2img.study._comparison_text import marks_of, paper_table, score_cells
from eeg2img.study._significance import holm, paired_p, scores_of_picking
from eeg2img.study._variants import entries_in_names, select, two_way, varying
from eeg2img.support import Hinted, as_html, bracketed, to_latex, to_markdown
from eeg2img.windows import Windows
from transfer.support import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Best(NamedTuple):
    """The variant with the highest ``score``. That owes something to luck, and ``corrected`` does not.

    ``corrected`` is what picking the best of these variants is worth on groups that had no say in
    the pick; ``low`` and ``high`` are its 95% interval. They are NaN for fewer than five groups.
    """

    name: str
    score: float
    corrected: float
    low: float
    high: float


class Comparison(Hinted):
    """Results on the same folds; :func:`compare` makes it. Scores are means over the seeds.

    Attributes
    ----------
    runs : dict of list of Result
        By the name of each variant, a result for each seed.
    results : dict of Result
        Those of the first seed.
    entries : DataFrame
        A row for each variant, and a column for each entry of the grid.
    """

    _HINTS: ClassVar[Mapping[str, str]] = {
        "to_frame to_csv": "study.frame(), which is a pandas table",
        "best_ best_params_ best_score_": "study.best",
    }

    def __init__(
        self,
        results: Mapping[str, Result | Sequence[Result]],
        entries: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        self.runs = {
            name: [own] if isinstance(own, Result) else list(own) for name, own in results.items()
        }
        self.results = {name: runs[0] for name, runs in self.runs.items()}
        named = entries or entries_in_names(self.runs)
        self.entries = pd.DataFrame([named[name] for name in self.runs], list(self.runs))
        self._first = next(iter(self.results.values()))
        self._p_values: dict[tuple[str, frozenset[str]], float] = {}

    @staticmethod
    def load(folder: str | Path) -> "Comparison":
        """Open what :meth:`save` or ``eeg2img compare`` wrote. The EEG and the models are not in it."""
        return Comparison(*read_comparison(folder))

    def save(self, folder: str | Path, metric: str = "accuracy", report: bool = True) -> Path:
        """Write the tables, the methods, each variant's predictions and the figures.

        Unless it is declined, ``report.html`` shows them all, with one window explained.
        """
        return write_comparison(self, Path(folder).expanduser(), metric, report)

    @property
    def seeds(self) -> list[int]:
        """The seeds that every variant was run with."""
        return [result.seed for result in next(iter(self.runs.values()))]

    @property
    def caption(self) -> str:
        """Names the data and the split; :meth:`models` names the weights."""
        if len(self.seeds) == 1:
            return f"{self._first.protocol}."
        split = self._first.protocol.rpartition(", seed")[0]
        return f"{split}, mean of seeds {', '.join(map(str, self.seeds))}."

    def models(self, names: Sequence[str] | None = None) -> str:
        """Names each network as it was built, with its weights: of some variants, or of all."""
        names = list(self.results if names is None else names)
        return self._networks(names, training="trainable" not in varying(self.entries))

    def _networks(self, names: Sequence[str], training: bool) -> str:
        """Variants with the same network are named together, and the picks of all in one go."""
        records: dict[str, list[Record]] = {}
        recipes, heads = {}, []
        for name in names:
            recipe = self.results[name].recipe
            is_image = recipe.model == "image"
            key = describe_network(recipe.settings, training) if is_image else recipe.caption
            recipes[key] = recipe
            records.setdefault(key, []).extend(self._records(name))
            heads += self._records(name)
        described = [
            describe_network(recipe.settings, training, records[key], head=False)
            if recipe.model == "image"
            else caption_after(recipe, records[key])
            for key, recipe in recipes.items()
        ]
        return f"{'; '.join(filter(None, [*described, describe_head(heads)]))}."

    def _marks(self) -> tuple[pd.Series, list[str]]:
        return marks_of(self, list(self.runs))

    def _records(self, name: str) -> list[Record]:
        return [record for result in self.runs[name] for record in result.records]

    def _model(self, name: str) -> str:
        return caption_after(self.results[name].recipe, self._records(name))

    @cached_property
    def _chances(self) -> dict[str, Chance]:
        return {
            name: against_chance(
                self._y, self._probabilities(name).argmax(axis=2), self._first.groups
            )
            for name in self.runs
        }

    def _doubts(self, names: Sequence[str]) -> list[str]:
        """A sentence for each of these variants that is at chance, or one if there is no telling."""
        if (chance := self._chances[names[0]]).above is None:
            return [describe_chance(chance)]
        doubted = [name for name in names if not self._chances[name].above]
        return [f"{name}: {describe_chance(self._chances[name])}" for name in doubted]

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the scores, as the first seed's results give them."""
        owners: dict[str, list[str]] = {}
        for name, result in self.results.items():
            for warning in [*result.warnings, *filter(None, [result._advice])]:
                owners.setdefault(warning, []).append(name)
        return [
            warning if len(names) == len(self.results) else f"{'; '.join(names)}: {warning}"
            for warning, names in owners.items()
        ]

    def frame(self, by_seed: bool = False) -> pd.DataFrame:
        """A row for each variant, with a column for each entry of the grid and each metric (0 to 1).

        With ``by_seed`` there is a row for each seed of each variant, and a column ``seed``.
        """
        scores, entries = self._scores, self.entries
        if by_seed:
            entries = entries.loc[entries.index.repeat(len(self.seeds))]
            entries = entries.assign(seed=self.seeds * len(self.runs))
        values = scores.reshape(-1, len(METRICS)) if by_seed else scores.mean(axis=1)
        table = entries.assign(**dict(zip(METRICS, values.T, strict=True)))
        table["model"] = list(map(self._model, table.index))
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

        The reference is a variant's name or ``"best"``, and by default the first. Scores and
        differences have 95% intervals; that of a difference is paired, and so narrower than the
        variants' own intervals suggest. ``p`` is from a paired permutation test over whole groups,
        and ``p_holm`` is corrected for the number of rows.

        The best variant was itself picked from the scores, which makes the others look worse.
        Against it, report ``p_all_pairs``, which is corrected for every pair that could have come up.
        """
        scores = self.scores(metric)
        base = self.reference_named(reference, metric)
        draws = self._draws[..., METRICS.index(metric)]
        gains = draws - draws[list(self.runs).index(base)]
        table = scores.assign(difference=scores[metric] - scores.loc[base, metric])
        table[["difference_low", "difference_high"]] = list(map(_interval, gains))
        table["model"] = list(map(self._model, self.runs))
        table["p"] = [
            math.nan if name == base else self._p(metric, name, base) for name in self.runs
        ]
        table["p_holm"] = holm(table["p"].to_numpy())
        if reference == "best" and reference not in self.runs:
            pairs = list(combinations(self.runs, 2))
            corrected = holm(np.array([self._p(metric, *pair) for pair in pairs]))
            by_pair = dict(zip(map(frozenset, pairs), corrected, strict=True))
            table["p_all_pairs"] = [by_pair.get(frozenset((n, base)), math.nan) for n in self.runs]
        return table.join(self.frame()[["above_chance", "folds_undone"]])

    def scores(self, metric: str = "accuracy") -> pd.DataFrame:
        """A row for each variant: a metric, and the ``low`` and ``high`` end of its 95% interval."""
        check_option("metric", metric, METRICS)
        table = self.frame()[[metric]].copy()
        column = METRICS.index(metric)
        n_trials = self._first.scorer.n_trials(self._first.groups)[column]
        table[["low", "high"]] = [_interval(draws, n_trials) for draws in self._draws[..., column]]
        return table

    def reference_named(self, reference: str | None, metric: str = "accuracy") -> str:
        """The name of the variant that the argument ``reference`` stands for."""
        if reference == "best" and reference not in self.runs:
            return self._winner(metric)
        check_option("reference", name := reference or next(iter(self.runs)), [*self.runs, "best"])
        return name

    @cached_property
    def best(self) -> Best:
        """The most accurate variant, with its score corrected for having been picked."""
        return self.best_by("accuracy")

    def best_by(self, metric: str) -> Best:
        """The same by another metric."""
        name, variants = self._winner(metric), [self._probabilities(own) for own in self.runs]
        picked = scores_of_picking(self._y, variants, self._first.groups, metric, self._first.seed)
        defined = picked[np.isfinite(picked)]
        corrected = float(defined.mean()) if defined.size else math.nan
        n_trials = self._first.scorer.n_trials(self._first.groups)[METRICS.index(metric)]
        return Best(
            name, float(self.frame().loc[name, metric]), corrected, *_interval(picked, n_trials)
        )

    def to_latex(
        self,
        rows: str | None = None,
        columns: str | None = None,
        *,
        metric: str = "accuracy",
        reference: str | None = "best",
        **fixed: Any,
    ) -> str:
        """A table with its caption, for the LaTeX package booktabs.

        It has a row for each variant, tested against ``reference``. With ``rows`` and ``columns``
        it is the two-way table of :meth:`pivot`. Keywords choose values of the grid's entries.
        """
        return to_latex(*paper_table(self, rows, columns, metric, reference, fixed))

    def to_markdown(
        self,
        rows: str | None = None,
        columns: str | None = None,
        *,
        metric: str = "accuracy",
        reference: str | None = "best",
        **fixed: Any,
    ) -> str:
        """The table of :meth:`to_latex` in Markdown."""
        return to_markdown(*paper_table(self, rows, columns, metric, reference, fixed))

    def methods(self, bibtex: bool = False) -> str:
        """A paragraph for a paper on what was run; with ``bibtex``, its references follow it."""
        return write_methods(list(self.runs.values()), bibtex, varying(self.entries))

    def plot(
        self, metric: str = "accuracy", reference: str | None = None, **options: Any
    ) -> "Figure":
        """Scores and paired differences; see :func:`eeg2img.report.plot_comparison`."""
        from eeg2img.report import plot_comparison

        return plot_comparison(self, metric, reference, **options)

    def plot_grid(
        self, rows: str, columns: str, metric: str = "accuracy", **options: Any
    ) -> "Figure":
        """A heat map of two entries, with a panel for each value of any further one.

        A keyword that names an entry keeps one of its values. The others are those of
        :func:`eeg2img.report.plot_grid`.
        """
        from eeg2img.report import plot_grid

        fixed = {key: options.pop(key) for key in self.entries if key in options}
        chosen = select(self.entries, fixed, [rows, columns])
        further = [key for key in varying(self.entries) if key not in (rows, columns)]
        parts = chosen.groupby(further, sort=False) if further else [((), chosen)]
        marks, footnotes = marks_of(self, list(chosen.index))

        def panels(values: pd.Series) -> dict[str, pd.DataFrame]:
            return {
                ", ".join(
                    f"{key} = {value}" for key, value in zip(further, named, strict=True)
                ): two_way(part, values, rows, columns)
                for named, part in parts
            }

        caption = " ".join([self.caption, self.models(chosen.index), *footnotes])
        return plot_grid(
            panels(self.scores(metric)[metric]), metric, caption, marks=panels(marks), **options
        )

    def plot_explanations(
        self, window: Windows | None = None, method: str = "gradcam", **options: Any
    ) -> "Figure":
        """One window under each encoder, explained by models that did not train on it.

        By default it is the window of the last class to which the first of these models gives the
        median probability. The grid's other entries are those of the best variant, unless keywords
        name their values.
        ``target`` is the class to explain, by default the window's own. The other keywords are
        those of :func:`eeg2img.report.plot_encoder_maps`. Fine-tuned variants train one fold again.
        """
        from eeg2img.report import plot_encoder_maps

        fixed = {key: options.pop(key) for key in self.entries if key in options}
        chosen, target = select(self.entries, fixed), options.pop("target", None)
        others = [key for key in varying(chosen) if key not in ("encoder", "encoders")]
        best = self.frame().loc[chosen.index, "accuracy"].idxmax()
        names = list(chosen.index[(chosen[others] == chosen.loc[best, others]).all(axis=1)])
        if window is None:
            window = _typical_window(self.results[names[0]])
        if not isinstance(window, Windows) or len(window) != 1:
            raise ValueError("Give one window, such as windows[-1].")
        explanations = []
        for result in (self.results[name] for name in names):
            if result.recipe.model != "image":
                raise ValueError(
                    f"{result.recipe.name} draws no images: choose an image recipe, as in recipe='transfer'."
                )
            explanations.append(result.explain(window, method, target=target))
            target = explanations[0].classes[explanations[0].targets[0]]  # the same in every row
        sentences = [
            *self._doubts(names),
            f"{self._first.protocol}; no model trained on this window.",
            self._networks(names, training=True),
            *dict.fromkeys(f"Maps: {one.caption.rpartition(' Maps: ')[2]}" for one in explanations),
        ]
        caption = " ".join(sentences)
        return plot_encoder_maps(explanations, caption, **options)

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """:meth:`table` in percent, as text."""
        table = self.table(metric)
        cells = score_cells(table, metric, table.index[0])
        columns = {metric: cells["score"], "against the first": cells["difference"]}
        return pd.DataFrame({**columns, "model": table["model"]}).rename_axis(None)

    def cells(
        self, metric: str = "accuracy", reference: str | None = "best"
    ) -> tuple[pd.DataFrame, str]:
        """The table of :meth:`to_latex` as plain text, and its caption."""
        return paper_table(self, None, None, metric, reference, {})

    def describe(self, metric: str = "accuracy", reference: str | None = "best") -> str:
        """What ``print`` shows, for any metric and reference."""
        cells, caption = self.cells(metric, reference)
        notes = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([cells.to_string(index=False), "", caption, *notes])

    def describe_best(self, metric: str = "accuracy") -> str:
        """The winner and its corrected score, in a sentence."""
        if self.frame()[metric].isna().all():
            return f"The {metric} is undefined for every variant."
        name, score, corrected, low, high = (
            self.best if metric == "accuracy" else self.best_by(metric)
        )
        text = f"The best of {len(self.runs)} variants is {name}, with {100 * score:.2f}"
        if math.isnan(corrected):
            return f"{text}; there are too few groups to correct that for having been picked."
        return f"{text}, or {100 * corrected:.2f} {bracketed(low, high)} corrected for having been picked."

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        cells, caption = self.cells()
        table = cells.set_index(list(cells.columns[:-3]))
        return as_html(self.caption, table, [caption, *self.warnings], whole=True)

    @property
    def _y(self) -> np.ndarray:
        assert self._first.windows.y is not None
        return self._first.windows.y

    @cached_property
    def _scores(self) -> np.ndarray:
        """Shape (n_variants, n_seeds, n_metrics)."""
        return np.array([[result.scorer() for result in runs] for runs in self.runs.values()])

    @cached_property
    def _draws(self) -> np.ndarray:
        """Shape (n_variants, n_resamples, n_metrics); all are scored on the same resamples."""
        groups, seed = self._first.groups, self._first.seed
        draws = [
            [own.scorer.bootstrap(groups, seed) for own in runs] for runs in self.runs.values()
        ]
        return np.mean(draws, axis=1)

    def _winner(self, metric: str) -> str:
        check_option("metric", metric, METRICS)
        return str(self.frame()[metric].fillna(-1).idxmax())

    def _probabilities(self, name: str) -> np.ndarray:
        return np.stack([result.probabilities for result in self.runs[name]])

    def _p(self, metric: str, first: str, second: str) -> float:
        if (key := (metric, frozenset((first, second)))) not in self._p_values:
            pair = self._probabilities(first), self._probabilities(second)
            self._p_values[key] = paired_p(
                self._y, *pair, self._first.groups, metric, self._first.seed
            )
        return self._p_values[key]


def _typical_window(result: Result) -> Windows:
    rows = np.flatnonzero(result.windows.labels == result.windows.classes[-1])
    return result.windows[rows[np.argsort(result.probabilities[rows, -1])[len(rows) // 2]]]


def _interval(values: np.ndarray, n_trials: int = 0) -> list[float]:
    return interval(values, n_trials) or [math.nan, math.nan]
