"""Several recipes on the same folds, with paired intervals for their differences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from eeg2img.detector import Detector
from eeg2img.evaluation._cross_validation import folds_of
from eeg2img.evaluation._fold import finish
from eeg2img.evaluation._metrics import METRICS, interval
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import make_folds
from eeg2img.recipes import Recipe, RecipeLike
from eeg2img.signals import Windows
from eeg2img.support import (
    as_html,
    bracketed,
    refuse_foreign,
    safe_filename,
    to_csv,
    write_atomically,
)
from transfer.support import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """Results on the same folds; :func:`compare` makes it.

    Attributes
    ----------
    results : dict of Result
        By the name of each variant.
    """

    def __init__(self, results: Mapping[str, Result]) -> None:
        self.results = dict(results)

    @property
    def caption(self) -> str:
        """Names the data and the split; :meth:`table` names the weights."""
        return f"{next(iter(self.results.values())).protocol}."

    def table(self, metric: str = "accuracy", reference: str | None = None) -> pd.DataFrame:
        """A row for each variant: its score, and its difference from ``reference`` (the first).

        Each has a 95% interval. That of a difference is paired: both variants are scored on the
        same resamples, so it is narrower than their own intervals suggest.
        """
        check_option("metric", metric, METRICS)
        reference = reference or next(iter(self.results))
        check_option("reference", reference, self.results)
        column, base = METRICS.index(metric), self.results[reference]
        rows = {}
        for name, result in self.results.items():
            score, draws = result.scorer()[column], result.draws[:, column]
            own, paired = (
                interval(values) or [math.nan] * 2
                for values in (draws, draws - base.draws[:, column])
            )
            rows[name] = [score, *own, score - base.scorer()[column], *paired]
        columns = [metric, "low", "high", "difference", "difference_low", "difference_high"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("variant")
        return table.assign(model=[result.recipe.caption for result in self.results.values()])

    def plot(
        self, metric: str = "accuracy", reference: str | None = None, **options: Any
    ) -> "Figure":
        """Scores and paired differences; see :func:`eeg2img.report.plot_comparison`."""
        from eeg2img.report import plot_comparison

        return plot_comparison(self, metric, reference, **options)

    def save(self, folder: str | Path, metric: str = "accuracy") -> Path:
        """Write ``comparison.csv``, ``comparison.png``, and each variant's scores in a subfolder."""
        from eeg2img.report import save_figure

        folder = Path(folder)
        refuse_foreign([folder / "comparison.csv", folder / "comparison.png"])
        write_atomically(folder / "comparison.csv", to_csv(self.table(metric).reset_index()))
        for number, (name, result) in enumerate(self.results.items(), start=1):
            result.save(folder / f"{number}_{safe_filename(name)}", report=False)
        save_figure(self.plot(metric), folder / "comparison.png")
        return folder

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """:meth:`table` in percent, as text."""
        table = self.table(metric)
        numbers = table.iloc[:, :6].to_numpy(float)
        scores = [f"{100 * row[0]:.2f} {bracketed(*row[1:3])}" for row in numbers]
        gains = [
            "",
            *(f"{100 * row[3]:+.2f} {bracketed(row[4], row[5], '+')}" for row in numbers[1:]),
        ]
        columns = {metric: scores, "against the first": gains, "model": table["model"].to_numpy()}
        return pd.DataFrame(columns, index=list(table.index))

    def __repr__(self) -> str:
        return f"{self.caption} Scores in % (95% interval)\n{self.summary().to_string()}"

    def _repr_html_(self) -> str:
        return as_html(f"{self.caption} Scores in % (95% interval)", self.summary())


def compare(
    recipes: RecipeLike | Sequence[RecipeLike],
    windows: Windows,
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    split: str | None = None,
    folds: int = 5,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Comparison:
    """Cross-validate each recipe under each combination in ``grid``, all on the same folds.

    ``grid`` gives the values to try for some entries, such as ``{"encoder": ["tqwt", "scalogram"],
    "trainable": ["head", "upper"]}``. The other arguments are those of :func:`evaluate`. The best
    of many variants owes some of its score to luck: say how many were compared.
    """
    grid = dict(grid or {})
    for key, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise ValueError(f"grid[{key!r}] must be a list of values, not {values!r}.")
    sources = (
        recipes if isinstance(recipes, Sequence) and not isinstance(recipes, str) else [recipes]
    )
    variants: dict[str, Recipe] = {}
    for source, values in product(sources, product(*grid.values())):
        named = source.recipe if isinstance(source, Detector) else source
        recipe = Recipe.load(named, **{**overrides, **dict(zip(grid, values, strict=True))})
        recipe.check()  # a mistake in the last variant should not wait for hours
        parts = [
            f"{key}={value}" for key, value in zip(grid, values, strict=True) if len(grid[key]) > 1
        ]
        name = " ".join([recipe.name, *parts] if len(sources) > 1 or not parts else parts)
        variants[f"{name} #{len(variants) + 1}" if name in variants else name] = recipe
    if len(variants) < 2:
        raise ValueError("A comparison needs at least two variants: give more recipes, or a grid.")

    if not isinstance(windows, Windows):  # each recipe does its own preprocessing, further down
        windows = Detector(replace(recipe, preprocessing={})).training_windows(windows)
    division = make_folds(windows, split, folds, seed)
    by_steps = {recipe.steps(windows.preprocessing): recipe for recipe in variants.values()}
    prepared = {steps: recipe.prepare(windows) for steps, recipe in by_steps.items()}
    tested = range(division.fold_of.max() + 1)
    due = {
        name: folds_of(
            recipe, prepared[recipe.steps(windows.preprocessing)], division, tested, seed
        )
        for name, recipe in variants.items()
    }
    # A grid's networks would fill the memory.
    finish([fold for own in due.values() for fold in own], checkpoint, keep_detectors=False)
    return Comparison({name: Result(own[0].windows, division, own) for name, own in due.items()})
