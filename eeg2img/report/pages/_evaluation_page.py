"""The report of an evaluation: its page, the files of its figures, and its manuscript."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import transfer
from eeg2img.report._channel_figures import plot_graph
from eeg2img.report._class_figures import plot_classes
from eeg2img.report._encoding_figures import inputs_figure
from eeg2img.report._explanation_figures import (
    plot_explanation,
    plot_faithfulness,
    plot_verdicts,
)
from eeg2img.report._history_figure import plot_history
from eeg2img.report._panels import key_to_maps
from eeg2img.report._protocols import ResultLike
from eeg2img.report._score_figures import plot_confusion, plot_reliability, plot_roc
from eeg2img.report.pages._html import embed, embed_and_save, render_page
from eeg2img.report.pages._manuscript import Draft, Shown, write_manuscript
from eeg2img.support import write_atomically

_MOST_ERRORS_LISTED = 200
_IN_THE_MANUSCRIPT = {
    "confusion": "the confusion matrix",
    "roc": "the receiver operating characteristic (ROC)",
    "gradcam": "Grad-CAM maps of held-out windows",
    "classes": "the class profiles",
}


def write_evaluation_report(
    result: ResultLike, draft: Draft, examples: Mapping[str, Any], folder: Path
) -> None:
    """Write ``report.html``, ``figures/`` and ``paper/``."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        figures = {**_score_figures(result), **_explanation_figures(examples)}
    pictures = {
        name: embed_and_save(figure, folder, f"figures/{name}") for name, figure in figures.items()
    }
    shown = {
        name: Shown(figures[name], about, pictures[name]["caption"])
        for name, about in _IN_THE_MANUSCRIPT.items()
        if name in figures
    }
    write_manuscript(folder, draft, shown)
    errors = _errors(result)
    page = render_page(
        "evaluation.html",
        result=result,
        draft=draft,
        scores=result.summary(),
        events=result.describe_events(),
        errors=errors[:_MOST_ERRORS_LISTED],
        n_errors=len(errors),
        wrong={row: _wrong_window(row, one) for row, one in examples["wrong"].items()},
        figures=pictures,
        examples=examples,
        blocks=examples["detector"].summary().set_index("block") if "checked" in examples else None,
    )
    write_atomically(folder / "report.html", page)


def _wrong_window(row: int, explanation: Any) -> dict[str, Any]:
    figure = plot_explanation(explanation, views=explanation.views[:1], width=110, caption=False)
    which = " The channel is the one that spoke most for it." * (explanation.windows.shape[1] > 1)
    caption = f"Row {row}: a wrong window, with the map for the class that was predicted.{which}"
    return embed(figure, f"{caption} {key_to_maps(explanation)}")


def _errors(result: ResultLike) -> pd.DataFrame:
    """The wrong windows as text, by their row among all; the most confident first."""
    table = result.predictions.assign(probability=result.probabilities.max(axis=1))
    wrong = table[table["label"] != table["predicted"]]
    wrong = wrong.sort_values("probability", ascending=False, kind="stable")
    cells = {
        "record": [record or f"window {row}" for row, record in wrong["record"].items()],
        "row": wrong.index,
        "onset (s)": wrong["onset"].map("{:.2f}".format),
        "fold": wrong["fold"],
        "true class": wrong["label"],
        "predicted": wrong["predicted"],
        "its probability": wrong["probability"].map("{:.2f}".format),
    }
    return pd.DataFrame(cells)


def _score_figures(result: ResultLike) -> dict[str, Figure]:
    figures = {
        "confusion": plot_confusion(result),
        "roc": plot_roc(result),
        "reliability": plot_reliability(result),
    }
    if any(result.histories):
        figures["history"] = plot_history(result)
    return figures


def _explanation_figures(examples: Mapping[str, Any]) -> dict[str, Figure]:
    detector, windows, first = examples["detector"], examples["windows"], examples["first"]
    verdicts = partial(plot_verdicts, detector, windows, examples["telling"])
    figures = {"classes": plot_classes(examples["profiled"])}
    if detector.recipe.model == "dual-view":
        figures["graph"] = plot_graph(first)
    if first.signed:
        figures["verdicts"] = verdicts()
    if "checked" in examples:
        figures["images"] = inputs_figure(detector.explain(windows[examples["typical"]], shifts=1))
        figures["faithfulness"] = plot_faithfulness(examples["faithfulness"])
        # With several images, the rows of a figure for each would not fit a page.
        is_single = len(first.views) == 1
        figures["gradcam"] = (
            detector.plot_gradcam(windows[list(examples["telling"])[:3]])
            if is_single
            else verdicts(method="gradcam")
        )
    return figures
