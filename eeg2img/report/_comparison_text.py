"""A comparison's table as text: the cells and the caption that go into a paper."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from eeg2img._utils import bracketed, counted, in_a_row, sentence, spelled
from eeg2img.evaluation import (
    CONTROLS,
    LEVEL,
    USUAL,
    Comparison,
    can_be_significant,
    select,
    two_way,
    varying,
)
from eeg2img.models import Record, describe_network
from eeg2img.recipe import Recipe, describe_model
from eeg2img.report._findings import (
    as_metrics,
    describe_baselines,
    describe_chance,
    describe_positive,
    describe_scores,
    in_percent,
    in_points,
    metric_heading,
    metric_in_words,
)
from eeg2img.report._words import (
    entries_in_words,
    entry_in_words,
    setting_in_words,
    variants_in_words,
)
from eeg2img.report.methods.data import describe_classes
from eeg2img.report.methods.paragraph import Methods, write_methods
from eeg2img.report.methods.testing import caveats

_UNDONE, _AT_CHANCE = "\N{DAGGER}", "\N{DOUBLE DAGGER}"
_MOST_NAMED = 3


class Table:
    """The chosen variants of a study, named ``in_words`` for a paper, or else as code names them."""

    def __init__(
        self,
        study: Comparison,
        metric: str | Sequence[str],
        fixed: Mapping[str, Any] | None = None,
        in_words: bool = True,
    ) -> None:
        self._study, self._metrics, self._fixed = study, as_metrics(metric), fixed or {}
        self._in_words, self._windows = in_words, study._first.windows
        self._names = (
            variants_in_words(study.entries) if in_words else {name: name for name in study.runs}
        )

    def laid_out(
        self, rows: str | None, columns: str | None, reference: str | None
    ) -> tuple[pd.DataFrame, str]:
        """The cells and the caption: of a two-way table, or of a row for each variant."""
        if (rows is None) != (columns is None):
            raise ValueError('A two-way table needs both entries, as in ("encoder", "backbone").')
        study = self._study
        chosen = select(study.entries, self._fixed, [rows, columns] if rows and columns else [])
        names = list(chosen.index)
        marks, footnotes = marks_of(study, names)
        scores = {metric: _scores(study.scores(metric), metric)[names] for metric in self._metrics}
        scores[self._metrics[0]] += marks
        if rows and columns:
            cells, tests = self._two_way(chosen, scores, rows, columns), ""
        else:
            cells = self._by_variant(chosen, scores, reference)
            tests = describe_tests(study, self._metrics[0], reference, self._names)
        measures = in_a_row([metric_in_words(metric, self._windows) for metric in self._metrics])
        where = "".join(
            f", with {setting_in_words(key, chosen[key].iloc[0])}" for key in self._fixed
        )
        is_binary = len(self._windows.classes) == 2
        notes = [
            f"{measures[0].upper()}{measures[1:]} in % (95% interval){where}.",
            study.caption,
            describe_classes(self._windows),
            ""
            if self._windows.positive and not is_binary
            else describe_positive(self._metrics, self._windows),
            study.models(names),
            tests,
            "" if study._are_controls else describe_best(study, self._metrics[0], self._names),
            *_twins(study, names, self._names),
            *(caveats(study._first.warnings) + study._repeats if self._in_words else []),
            *footnotes,
        ]
        return cells, " ".join(filter(None, notes))

    def _by_variant(
        self, chosen: pd.DataFrame, scores: Mapping[str, pd.Series], reference: str | None
    ) -> pd.DataFrame:
        tests = score_cells(self._study.table(self._metrics[0], reference), self._metrics[0])
        named = chosen[varying(chosen)]
        if named.empty or named.duplicated().any():
            named = pd.DataFrame({"variant": self._names}).loc[chosen.index]
        columns = {**scores, "difference": tests["difference"], "p": tests["p"]}
        if not self._in_words:
            return named.astype(str).assign(**columns)
        headings = {metric: metric_heading(metric, self._windows) for metric in scores}
        several = (
            f" in {metric_in_words(self._metrics[0], self._windows)}" if len(scores) > 1 else ""
        )
        headings["difference"] = f"Difference{several.removesuffix(' against the rest')}"
        cells = entries_in_words(named).rename(columns=heading).assign(**columns)
        return cells.rename(columns=headings)

    def _two_way(
        self, chosen: pd.DataFrame, scores: Mapping[str, pd.Series], rows: str, columns: str
    ) -> pd.DataFrame:
        two_way(chosen, chosen[rows], rows, columns)  # its errors name the values as code does
        worded = entries_in_words(chosen)
        parts = {
            metric_heading(metric, self._windows): two_way(worded, texts, rows, columns)
            for metric, texts in scores.items()
        }
        cells = pd.concat(parts, names=["Measure", heading(rows)]).swaplevel()
        cells = cells.loc[list(worded[rows].unique())].rename_axis(columns=None).reset_index()
        return cells if len(scores) > 1 else cells.drop(columns="Measure")


def describe_tests(
    study: Comparison, metric: str, reference: str | None, names: Mapping[str, str]
) -> str:
    """What the differences are from, and how they were tested."""
    base, n_tests = study.reference_named(reference, metric), study._n_tests(reference)
    estimate = study._compared(base, metric)
    tests = "all pairs of variants" if study._is_best(reference) else counted(n_tests, "test")
    corrected = f", with Bonferroni's correction for {tests}" if n_tests > 1 else ""
    balanced = "of balanced accuracy, since the classes differ in size, and " * study._is_balanced(
        metric
    )
    text = f"Differences are {balanced}from {names[base]}"
    if can_be_significant(estimate, n_tests):
        return f"{text}, with intervals and p-values from paired t-tests{corrected}."
    return (
        f"{text}. They were not tested: with {counted(estimate.n_groups, 'group')}, too few, no "
        "difference can be significant, however real it is."
    )


def describe_best(study: Comparison, metric: str, names: Mapping[str, str]) -> str:
    """The winner and its corrected score, in a sentence."""
    name, score, corrected, low, high = study.best_by(metric)
    if math.isnan(score):
        return f"The {metric} is undefined for every variant."
    measure = metric_in_words(metric, study._first.windows)
    text = f"The best of {len(study.runs)} variants is {names[name]}. Its {measure} is {100 * score:.2f}"
    if math.isnan(corrected):
        return f"{text}; there are too few groups to correct that for its selection."
    return f"{text}, or {100 * corrected:.2f} {bracketed(low, high)} after correction for its selection."


def describe_finding(study: Comparison, metric: str) -> Iterator[str]:
    """The sentences of a paper's results."""
    base, words, first = (
        study.reference_named(USUAL, metric),
        variants_in_words(study.entries),
        study._first,
    )
    table, estimates = study.table(metric, USUAL), study._estimates[base]
    measure = (
        "balanced accuracy"
        if study._is_balanced(metric)
        else metric_in_words(metric, first.windows)
    )
    if study._are_controls:
        over_random, over_images, over_features = (
            in_points(
                *-table.loc[name, ["difference", "corrected_high", "corrected_low"]].to_numpy(float)
                + 0.0
            )
            for name in CONTROLS[1:]
        )
        yield (
            f"Pretraining added {over_random} of {measure} over random weights, and the pretrained "
            f"network added {over_images} over no network."
        )
        yield f"Against hand-made features, it gained {over_features}."
        yield "The following scores are those of the pretrained network."
    else:
        yield f"Of the {len(study.runs)} variants, the highest {measure} came with {words[base]}."
    scores = {name: one.score for name, one in estimates.items()}
    intervals = {name: one.interval() for name, one in estimates.items()}
    yield from describe_scores(
        {**scores, "intervals": intervals, "recall": study._recalls(base)}, first.windows
    )
    best = study.best_by(metric)
    if not (study._are_controls or math.isnan(best.corrected)):
        ends = None if math.isnan(best.low) else [best.low, best.high]
        corrected = in_percent(best.corrected, ends)
        yield f"Corrected for the selection of this variant, its {measure} was {corrected}."
    differing = [words[name] for name in table.index[table["p_corrected"] < LEVEL]]
    if not can_be_significant(study._compared(base, metric), study._n_tests(USUAL)):
        yield "The groups were too few for any difference between variants to be significant."
    elif not differing:
        smallest = _p_value(table["p_corrected"].min())
        yield f"No other variant differed significantly from it (smallest corrected p = {smallest})."
    else:
        some = f" ({'; '.join(differing)})" if len(differing) <= _MOST_NAMED else ""
        others = len(table) - 1
        yield f"It differed significantly from {len(differing)} of {counted(others, 'other variant')}{some}."
    yield from describe_baselines(
        {**study.results[base].facts, **({} if len(study.seeds) == 1 else {"baseline": None})}
    )
    yield describe_chance(study._chances[base])


def marks_of(study: Comparison, names: list[str]) -> tuple[pd.Series, list[str]]:
    """What follows each variant's score, and the footnotes that explain it."""
    frame = study.frame().loc[names]
    is_undone, is_at_chance = frame["folds_undone"] > 0, frame["above_chance"].eq(False)
    n_folds = len(study._records(names[0]))
    counts = (f" {_UNDONE}{count}" if count else "" for count in frame["folds_undone"])
    marks = pd.Series(list(counts), frame.index)
    marks[is_at_chance] += f" {_AT_CHANCE}"
    footnotes = doubts_of(study, names) if frame["above_chance"].isna().all() else []
    if is_at_chance.any():
        footnotes.append(f"{_AT_CHANCE} Not above chance: do not interpret this model or its maps.")
    if is_undone.any():
        footnotes.append(
            f"{_UNDONE} The number of folds, out of {n_folds}, in which fine-tuning was undone because "
            "the frozen network did better on validation data."
        )
    elif any(history for name in names for history in study.results[name].histories):
        footnotes.append("Training was kept in every fold.")
    return marks, footnotes


def score_cells(table: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The ``score``, and the corrected ``difference`` and ``p``, of ``Comparison.table`` as text."""
    gains = [
        f"{100 * row.difference:+.2f} {bracketed(row.corrected_low, row.corrected_high, '+')}"
        for row in table.itertuples()
    ]
    # Without an interval, p is only the floor that the number of groups sets.
    is_tested = table["corrected_low"].notna() | table["p_corrected"].isna()
    p_values = table["p_corrected"].map(_p_value).where(is_tested, "not tested")
    cells = pd.DataFrame({"score": _scores(table, metric), "difference": gains, "p": p_values})
    cells.loc[table["reference"].iloc[0], ["difference", "p"]] = ""
    return cells


def _twins(study: Comparison, chosen: Sequence[str], names: Mapping[str, str]) -> list[str]:
    by_predictions: dict[bytes, list[str]] = {}
    for name in chosen:
        by_predictions.setdefault(study._probabilities(name).tobytes(), []).append(names[name])
    return [
        f"These variants came to the same model, with the same probabilities: {'; '.join(twins)}."
        for twins in by_predictions.values()
        if len(twins) > 1
    ]


def heading(entry: str) -> str:
    return spelled(entry_in_words(entry).removeprefix("the "))


def _scores(table: pd.DataFrame, metric: str) -> pd.Series:
    texts = [
        "undefined" if math.isnan(score) else f"{100 * score:.2f} {bracketed(low, high)}"
        for score, low, high in table[[metric, "low", "high"]].to_numpy()
    ]
    return pd.Series(texts, table.index)


def _p_value(p: float) -> str:
    """A value under 0.05 never shows as 0.050."""
    if math.isnan(p):
        return "undefined"
    return "<0.001" if p < 0.001 else f"{min(p, 0.049) if p < 0.05 else p:.3f}"


def describe_networks(study: Comparison, names: Sequence[str], training: bool) -> str:
    """Variants with the same network are named together."""
    records: dict[str, list[Record]] = {}
    recipes, shares_encoder = {}, not {"encoder", "encoders"} & set(varying(study.entries))

    def described(recipe: Recipe, of_fits: Sequence[Record]) -> str:
        if recipe.model != "image":
            return describe_model(recipe, of_fits)
        return describe_network(recipe.settings, training, of_fits, shares_encoder)

    for name in names:
        key = described(study.results[name].recipe, [])
        recipes[key] = study.results[name].recipe
        records.setdefault(key, []).extend(study._records(name))
    return " ".join(sentence(described(recipes[key], records[key])) for key in recipes)


def doubts_of(study: Comparison, names: Sequence[str]) -> list[str]:
    """A sentence for each of these variants that is at chance, or one if there is no telling."""
    chance = study._chances[names[0]]
    if chance.above is None:
        return [describe_chance(chance)]
    doubted = [name for name in names if not study._chances[name].above]
    return [f"{name}: {describe_chance(study._chances[name])}" for name in doubted]


def study_methods(study: Comparison) -> Methods:
    named = [
        {entry_in_words(entry): setting_in_words(entry, value) for entry, value in values.items()}
        for values in study.entries[varying(study.entries)].to_dict("index").values()
    ]
    return write_methods(list(study.runs.values()), named, not study._are_controls)


def about_scores(study: Comparison, metric: str) -> str:
    """For a figure's caption: the data, the split, and the classes."""
    windows = study._first.windows
    sentences = [study.caption, describe_classes(windows), describe_positive([metric], windows)]
    return " ".join(filter(None, sentences))
