"""What a comparison's figures show; :mod:`eeg2img.report` draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.evaluation.scoring._methods import describe_classes
from eeg2img.evaluation.scoring._result import Result
from eeg2img.evaluation.scoring._table import describe_positive
from eeg2img.evaluation.study._comparison_text import marks_of
from eeg2img.evaluation.study._scores import VariantScores
from eeg2img.evaluation.study._variants import select, two_way, varying
from eeg2img.evaluation.study._words import setting_in_words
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

    def panels(values: pd.Series) -> dict[str, pd.DataFrame]:
        return {
            ", ".join(map(setting_in_words, further, named)): two_way(part, values, rows, columns)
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

    fixed = {key: options.pop(key) for key in study.entries if key in options}
    chosen, target = select(study.entries, fixed), options.pop("target", None)
    others = [key for key in varying(chosen) if key not in ("encoder", "encoders")]
    best = study.frame().loc[chosen.index, "accuracy"].idxmax()
    names = list(chosen.index[(chosen[others] == chosen.loc[best, others]).all(axis=1)])
    if window is None:
        window = _typical_window(study.results[names[0]])
    if not isinstance(window, Windows) or len(window) != 1:
        raise ValueError("Give one window, such as windows[-1].")
    explanations = []
    for result in (study.results[name] for name in names):
        if result.recipe.model != "image":
            raise ValueError(
                f"{result.recipe.name} draws no images: choose an image recipe, as in recipe='transfer'."
            )
        explanations.append(result.explain(window, method, target=target))
        target = explanations[0].classes[explanations[0].targets[0]]  # the same in every row
    sentences = [
        *study._doubts(names),
        f"{study._first.protocol}; no model trained on this window.",
        study._networks(names, training=True),
        *dict.fromkeys(f"Maps: {explanation._description}." for explanation in explanations),
    ]
    return plot_encoder_maps(explanations, " ".join(sentences), **options)


def _typical_window(result: Result) -> Windows:
    rows = np.flatnonzero(result.windows.labels == result.windows.classes[-1])
    return result.windows[rows[np.argsort(result.probabilities[rows, -1])[len(rows) // 2]]]
