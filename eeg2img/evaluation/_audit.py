"""How far a data set's records are from independent, and what that does to a score."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import as_html
from eeg2img.data import (
    THRESHOLD,
    Dataset,
    Windows,
    find_links,
    linked_groups,
    pieces_of,
    records_of,
    require_labels,
)
from eeg2img.data.sets import load
from eeg2img.evaluation._cross_validation import run_folds
from eeg2img.evaluation._splits import SPLITS, make_folds
from eeg2img.recipe import Recipe, RecipeLike
from transfer._utils import check_fraction, progress


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The links between records; :func:`audit` makes it.

    Attributes
    ----------
    links : DataFrame
        A row for each pair: ``first``, ``second``, ``kind`` (duplicate, overlap or correlated),
        and ``correlation`` where that is above the threshold.
    groups : Series
        For each record, the number of its group of linked records and subjects.
    """

    source: str
    threshold: float
    links: pd.DataFrame
    groups: pd.Series

    def __repr__(self) -> str:
        counts, sizes = self.links["kind"].value_counts(), self.groups.value_counts()
        return (
            f"{self.source}: {len(self.groups)} records in {len(sizes)} independent groups; "
            f"the largest has {sizes.max()}.\n"
            f"Pairs: {counts.get('duplicate', 0)} duplicate, {counts.get('overlap', 0)} overlapping, "
            f"{counts.get('correlated', 0)} correlated above {self.threshold:g}."
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self), self.links.round(2) if len(self.links) else None)


def audit(data: Dataset | Windows, threshold: float = THRESHOLD) -> Audit:
    """Find records that are copies, share a stretch of samples, or correlate above ``threshold``."""
    check_fraction("threshold", threshold)
    data = data if isinstance(data, Windows) else load(data)
    if isinstance(data, Windows):
        if "" in data.records:
            raise ValueError("An audit needs to know each window's record.")
        source, table = data.source, data.to_frame().drop_duplicates("record")
        records, n_values = records_of(data), math.prod(data.shape)
    else:
        source, table = data.name, data.to_frame()
        records = ((recording.name, pieces_of(recording)) for recording in data)
        n_values = sum(recording.n_samples * len(recording.channels) for recording in data)
    watched = progress(records, "Auditing", total=len(table), unit="record")
    subjects = dict(zip(table["record"], table["subject"], strict=True))
    links = find_links(watched, n_values, subjects, threshold)
    names = table["record"].to_numpy(str)
    groups = linked_groups(names, table["subject"].to_numpy(str), links)
    return Audit(source, threshold, links, pd.Series(groups, index=names, name="group"))


def score_each_split(
    recipe: RecipeLike, windows: Windows, folds: int = 5, seed: int = 0, **overrides: Any
) -> pd.DataFrame:
    """A recipe's accuracy, its 95% interval and AUC under each split, from lenient to strict.

    A split that the data does not allow has its reason under ``note``.
    """
    resolved, rows = Recipe.load(recipe, **overrides), {}
    require_labels(windows)
    for split in [name for name in SPLITS if name != "source"]:
        try:
            division = make_folds(windows, split, folds, seed)
        except ValueError as error:
            rows[split] = [np.nan] * 5 + [str(error)]
            continue
        result = run_folds(resolved, windows, division, range(folds), seed, None)
        scores = result.metrics
        accuracy = [scores["accuracy"], *result.interval()]
        rows[split] = [division.groups.max() + 1, *accuracy, scores["auc"], ""]
    columns = ["groups", "accuracy", "low", "high", "auc", "note"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("split")
