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
from eeg2img.report._detection_figures import plot_scalp
from eeg2img.report._encoding_figures import plot_encodings
from eeg2img.report._explanation_figures import plot_faithfulness, plot_rhythms, plot_verdicts
from eeg2img.report._history_figure import plot_history
from eeg2img.report._protocols import MethodsLike, ResultLike
from eeg2img.report._scalp import scalp_places
from eeg2img.report._score_figures import plot_confusion, plot_reliability, plot_roc
from eeg2img.report.pages._html import embed_and_save, render_page
from eeg2img.report.pages._manuscript import TABLE_LABEL, write_manuscript
from eeg2img.support import write_atomically

_MOST_ERRORS_LISTED = 200
_IN_THE_MANUSCRIPT = {
    "confusion": "the windows by their true and predicted class",
    "roc": "the ROC curve",
    "gradcam": "Grad-CAM maps of right and wrong windows",
}


def write_evaluation_report(
    result: ResultLike, methods: MethodsLike, examples: Mapping[str, Any], folder: Path
) -> None:
    """Write ``report.html``, ``figures/`` and ``paper/``."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        figures = {**_score_figures(result), **_explanation_figures(examples)}
    pictures = {
        name: embed_and_save(figure, folder, f"figures/{name}") for name, figure in figures.items()
    }
    title = f"{result.recipe.name} on {result.windows.source}"
    latex, errors = result.to_latex(label=TABLE_LABEL), _errors(result)
    shown = {
        name: (about, figures[name])
        for name, about in _IN_THE_MANUSCRIPT.items()
        if name in figures
    }
    finding = f"The accuracy per window was {100 * result.metrics['accuracy']:.2f}%."
    write_manuscript(folder, title, methods, finding, latex, shown)
    page = render_page(
        "evaluation.html",
        result=result,
        heading=title,
        scores=result.summary(),
        per_class=(100 * pd.DataFrame(result.metrics["per_class"], dtype=float)).map(
            "{:.1f}".format
        ),
        events=result.describe_events(),
        errors=errors[:_MOST_ERRORS_LISTED],
        n_errors=len(errors),
        figures=pictures,
        examples=examples,
        blocks=examples["detector"].summary().set_index("block") if "checked" in examples else None,
        latex=latex,
        methods=methods,
    )
    write_atomically(folder / "report.html", page)


def _errors(result: ResultLike) -> pd.DataFrame:
    """The wrong windows as text, the most confident first."""
    table = result.predictions.assign(probability=result.probabilities.max(axis=1))
    wrong = table[table["label"] != table["predicted"]].sort_values("probability", ascending=False)
    cells = {
        "onset (s)": wrong["onset"].map("{:.2f}".format),
        "fold": wrong["fold"],
        "true class": wrong["label"],
        "predicted": wrong["predicted"],
        "its probability": wrong["probability"].map("{:.2f}".format),
    }
    names = [record or f"window {row}" for row, record in wrong["record"].items()]
    return pd.DataFrame(cells).set_axis(names)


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
    figures = {"verdicts": verdicts()}
    if detector.recipe.model == "dual-view":
        figures["graph"] = plot_graph(first)
    if scalp_places(windows.channels) is not None:
        figures["scalp"] = plot_scalp(first)
    if "checked" in examples:
        encoders = dict(zip(first.views, first.encoders, strict=True))
        figures["images"] = plot_encodings(windows, examples["typical"], encoders)
        figures["gradcam"] = verdicts(method="gradcam")
        figures["faithfulness"] = plot_faithfulness(examples["faithfulness"])
        figures["rhythms"] = plot_rhythms(examples["checked"])
    return figures
