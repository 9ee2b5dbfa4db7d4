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

_UNDONE = "\N{DAGGER}"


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
    undone = pd.Series(
        {name: any(own.n_undone for own in study.runs[name]) for name in chosen.index}
    )
    marks = undone.map({True: f" {_UNDONE}", False: ""})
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
    if undone.any():
        notes.append(
            f"{_UNDONE} In some folds, fine-tuning was undone because its start did better."
        )
    return cells, " ".join(notes)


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
