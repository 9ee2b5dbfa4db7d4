"""A comparison's table as text: the cells and the caption that go into a paper."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from eeg2img.study._variants import select, two_way, varying
from eeg2img.support import bracketed, spelled

if TYPE_CHECKING:
    from eeg2img.study._comparison import Comparison

_UNDONE, _AT_CHANCE = "\N{DAGGER}", "\N{DOUBLE DAGGER}"


def paper_table(
    study: Comparison,
    rows: str | None,
    columns: str | None,
    metric: str,
    reference: str | None,
    fixed: Mapping[str, Any],
) -> tuple[pd.DataFrame, str]:
    """The cells and the caption of ``Comparison.to_latex``."""
    if (rows is None) != (columns is None):
        raise ValueError('A two-way table needs both entries, as in ("encoder", "backbone").')
    chosen = select(study.entries, fixed, [rows, columns] if rows and columns else [])
    marks, footnotes = marks_of(study, list(chosen.index))
    where = "".join(f", {key} = {chosen[key].iloc[0]}" for key in fixed)
    notes = [
        f"{spelled(metric)} in % (95% interval){where}.",
        study.caption,
        study.models(chosen.index),
    ]

    if rows and columns:
        scores = _scores(study.scores(metric), metric) + marks
        cells = two_way(chosen, scores, rows, columns).rename_axis(columns=None).reset_index()
    else:
        table, base = study.table(metric, reference), study.reference_named(reference, metric)
        texts = score_cells(table, metric, base).loc[chosen.index]
        named = chosen[varying(chosen)]
        if named.empty or named.duplicated().any():
            named = chosen.index.to_frame(name="variant")
        cells = named.astype(str).assign(
            **{metric: texts["score"] + marks}, difference=texts["difference"], p=texts["p"]
        )
        tests = "all pairs of variants" if "p_all_pairs" in table else f"{len(table) - 1} tests"
        notes.append(
            f"Differences are from {base}; p is from a paired permutation test over whole groups, with "
            f"Holm's correction for {tests}."
        )
    notes.append(study.describe_best(metric))
    return cells, " ".join([*notes, *footnotes])


def marks_of(study: Comparison, names: list[str]) -> tuple[pd.Series, list[str]]:
    """What follows each variant's score, and the footnotes that explain it."""
    frame = study.frame().loc[names]
    is_undone, is_at_chance = frame["folds_undone"] > 0, frame["above_chance"].eq(False)
    n_folds = len(study._records(names[0]))
    marks = pd.Series("", frame.index)
    marks[is_undone] += [f" {_UNDONE}{count}" for count in frame["folds_undone"][is_undone]]
    marks[is_at_chance] += f" {_AT_CHANCE}"
    footnotes = study._doubts(names) if frame["above_chance"].isna().all() else []
    if is_at_chance.any():
        footnotes.append(f"{_AT_CHANCE} Not above chance: do not interpret this model or its maps.")
    if is_undone.any():
        footnotes.append(
            f"{_UNDONE} The number of folds, out of {n_folds}, in which fine-tuning was undone because "
            "its frozen start did better; elsewhere it was kept."
        )
    elif any(history for name in names for history in study.results[name].histories):
        footnotes.append("Training was kept in every fold.")
    return marks, footnotes


def score_cells(table: pd.DataFrame, metric: str, base: str) -> pd.DataFrame:
    """The ``score``, ``difference`` and corrected ``p`` of ``Comparison.table`` as text."""
    gains = [
        f"{100 * row.difference:+.2f} {bracketed(row.difference_low, row.difference_high, '+')}"
        for row in table.itertuples()
    ]
    p_values = table.get("p_all_pairs", table["p_holm"]).map(_p_value)
    cells = pd.DataFrame({"score": _scores(table, metric), "difference": gains, "p": p_values})
    cells.loc[base, ["difference", "p"]] = ""
    return cells


def _scores(table: pd.DataFrame, metric: str) -> pd.Series:
    texts = [
        "undefined" if math.isnan(score) else f"{100 * score:.2f} {bracketed(low, high)}"
        for score, low, high in table[[metric, "low", "high"]].to_numpy()
    ]
    return pd.Series(texts, table.index)


def _p_value(p: float) -> str:
    return "undefined" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"
