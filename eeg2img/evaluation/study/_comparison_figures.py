"""What a comparison's figures show; :mod:`eeg2img.report` draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.evaluation.scoring._methods import describe_classes
from eeg2img.evaluation.scoring._result import Result
from eeg2img.evaluation.scoring._table import describe_positive
from eeg2img.evaluation.study._comparison_text import heading, marks_of
from eeg2img.evaluation.study._scores import VariantScores
from eeg2img.evaluation.study._variants import select, two_way, varying
from eeg2img.evaluation.study._words import entries_in_words, setting_in_words, variants_in_words
from eeg2img.explain import Explanation
from eeg2img.signals import Windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grid_figure(
    study: VariantScores, rows: str, columns: str, metric: str, options: dict[str, Any]
) -> Figure:
    from eeg2img.report import plot_grid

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


def about_scores(study: VariantScores, metric: str) -> str:
    """The start of a figure's caption: the data, the split, and the classes."""
    windows = study._first.windows
    sentences = [study.caption, describe_classes(windows), describe_positive([metric], windows)]
    return " ".join(filter(None, sentences))


def explanations_figure(
    study: VariantScores, window: Windows | None, method: str, options: dict[str, Any]
) -> Figure:
    from eeg2img.report import plot_encoder_maps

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
    study: VariantScores, windows: Windows | None, target: Any, options: dict[str, Any]
) -> Figure:
    from eeg2img.report import gradcam_figure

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


def history_figure(study: VariantScores, options: dict[str, Any]) -> Figure:
    from eeg2img.report import history_rows

    chosen, words = _chosen(study, options), variants_in_words(study.entries)
    names = [name for name in chosen.index if any(study.results[name].histories)]
    if not names:
        raise ValueError("No variant here trains in epochs, so there are no curves: set trainable.")
    caption = f"{study._first.protocol}; a line for each fold. {study.models(names)}"
    return history_rows(
        {words[name]: study.results[name].histories for name in names}, caption, **options
    )


def _chosen(study: VariantScores, options: dict[str, Any]) -> pd.DataFrame:
    """The variants with the values that keywords name; those keywords leave ``options``."""
    return select(study.entries, {key: options.pop(key) for key in study.entries if key in options})


def _one_for_each_encoder(study: VariantScores, options: dict[str, Any]) -> list[str]:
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
    study: VariantScores, names: list[str], explanations: list[Explanation], unseen: str
) -> str:
    sentences = [
        *study._doubts(names),
        f"{study._first.protocol}; no model trained on {unseen}.",
        study._networks(names, training=True),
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
