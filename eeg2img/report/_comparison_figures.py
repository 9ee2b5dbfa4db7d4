"""What a comparison's figures show; :mod:`eeg2img.report` draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.data import Windows
from eeg2img.evaluation import Comparison, Result, select, two_way, varying
from eeg2img.explain import Explanation
from eeg2img.report._comparison_text import (
    about_scores,
    describe_networks,
    doubts_of,
    heading,
    marks_of,
)
from eeg2img.report._findings import protocol
from eeg2img.report._gradcam_figure import gradcam_figure
from eeg2img.report._history_figure import history_rows
from eeg2img.report._study_figures import plot_encoder_maps, plot_grid
from eeg2img.report._words import entries_in_words, setting_in_words, variants_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grid_figure(
    study: Comparison, rows: str, columns: str, metric: str, options: dict[str, Any]
) -> Figure:
    fixed = {key: options.pop(key) for key in study.entries if key in options}
    chosen = select(study.entries, fixed, [rows, columns])
    further = [key for key in varying(study.entries) if key not in (rows, columns)]
    parts = chosen.groupby(further, sort=False) if further else [((), chosen)]
    marks, footnotes = marks_of(study, list(chosen.index))
    worded = entries_in_words(chosen)

    def panels(values: pd.Series) -> dict[str, pd.DataFrame]:
        return {
            ", ".join(map(setting_in_words, further, named)): two_way(
                worded.loc[part.index], values, rows, columns
            ).rename_axis(index=heading(rows), columns=heading(columns))
            for named, part in parts
        }

    caption = " ".join([about_scores(study, metric), study.models(chosen.index), *footnotes])
    scores = panels(study.scores(metric)[metric])
    return plot_grid(scores, metric, caption, marks=panels(marks), **options)


def explanations_figure(
    study: Comparison, window: Windows | None, method: str, options: dict[str, Any]
) -> Figure:
    names, target = _one_for_each_encoder(study, options), options.pop("target", None)
    if window is None:
        window = _typical_windows(study.results[names[0]])[-1]
    if not isinstance(window, Windows) or len(window) != 1:
        raise ValueError("Give one window, such as windows[-1].")
    explanations = []
    for name in names:
        explanations.append(study.results[name].explain(window, method, target=target))
        target = explanations[0].classes[explanations[0].targets[0]]  # the same in every row
    caption = _about_maps(study, names, explanations, "this window")
    return plot_encoder_maps(explanations, caption, **options)


def gradcam_by_encoder(
    study: Comparison, windows: Windows | None, target: Any, options: dict[str, Any]
) -> Figure:
    names = _one_for_each_encoder(study, options)
    if windows is None:
        windows = _typical_windows(study.results[names[0]])[[0, -1]]
    if not isinstance(windows, Windows):
        raise TypeError(f"Give Windows, such as windows[[0, -1]], not {type(windows).__name__}.")
    explainers, classes = (
        [study.results[name].explain for name in names],
        study._first.windows.classes,
    )
    caption = _about_maps(study, names, [], "these windows")
    return gradcam_figure(explainers, windows, classes, caption, target=target, **options)


def history_figure(study: Comparison, options: dict[str, Any]) -> Figure:
    chosen, words = _chosen(study, options), variants_in_words(study.entries)
    names = [name for name in chosen.index if any(study.results[name].histories)]
    if not names:
        raise ValueError("No variant here trains in epochs, so there are no curves: set trainable.")
    caption = f"{protocol(study._first)}; a line for each fold. {study.models(names)}"
    return history_rows(
        {words[name]: study.results[name].histories for name in names}, caption, **options
    )


def _chosen(study: Comparison, options: dict[str, Any]) -> pd.DataFrame:
    """The variants with the values that keywords name; those keywords leave ``options``."""
    return select(study.entries, {key: options.pop(key) for key in study.entries if key in options})


def _one_for_each_encoder(study: Comparison, options: dict[str, Any]) -> list[str]:
    """The names of the variants that differ in their encoder alone from the best of those chosen."""
    chosen = _chosen(study, options)
    others = [key for key in varying(chosen) if key not in ("encoder", "encoders")]
    best = study.frame().loc[chosen.index, "accuracy"].idxmax()
    names = list(chosen.index[(chosen[others] == chosen.loc[best, others]).all(axis=1)])
    for recipe in (study.results[name].recipe for name in names):
        if recipe.model != "image":
            raise ValueError(
                f"{recipe.name} draws no images: choose an image recipe, as in recipe='transfer'."
            )
    return names


def _about_maps(
    study: Comparison, names: list[str], explanations: list[Explanation], unseen: str
) -> str:
    sentences = [
        *doubts_of(study, names),
        f"{protocol(study._first)}; no model trained on {unseen}.",
        describe_networks(study, names, training=True),
        *dict.fromkeys(f"Maps: {explanation._description}." for explanation in explanations),
    ]
    return " ".join(sentences)


def _typical_windows(result: Result) -> Windows:
    """Of each class, the window that gets the median probability of that class."""
    typical = []
    for number in np.unique(result._y):
        rows = np.flatnonzero(result._y == number)
        typical.append(rows[np.argsort(result.probabilities[rows, number])[len(rows) // 2]])
    return result.windows[typical]
