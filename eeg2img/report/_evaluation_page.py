"""The report of an evaluation."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

import transfer
from eeg2img.report._channel_figures import plot_graph
from eeg2img.report._detection_figures import plot_scalp, scalp_places
from eeg2img.report._encoding_figures import plot_encodings
from eeg2img.report._explanation_figures import plot_faithfulness, plot_rhythms, plot_verdicts
from eeg2img.report._html import embed, render_page
from eeg2img.report._score_figures import plot_confusion, plot_history, plot_reliability, plot_roc

if TYPE_CHECKING:
    from eeg2img.evaluation import Result


def evaluation_page(result: Result, examples: Mapping[str, Any]) -> str:
    metrics = result.metrics
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        explanations = _explanations(examples)
    return render_page(
        "evaluation.html",
        result=result,
        scores=result.summary(),
        per_class=(100 * pd.DataFrame(metrics["per_class"], dtype=float)).map("{:.1f}".format),
        events=result.describe_events(),
        confusion=embed(plot_confusion(result)),
        roc=embed(plot_roc(result)),
        reliability=embed(plot_reliability(result)),
        history=embed(plot_history(result)) if any(metrics["history"]) else None,
        **explanations,
    )


def _explanations(examples: Mapping[str, Any]) -> dict[str, Any]:
    detector, windows, first = examples["detector"], examples["windows"], examples["first"]
    verdicts = partial(plot_verdicts, detector, windows, examples["telling"])
    content = {
        "fold": examples["fold"],
        "verdicts": embed(verdicts()),
        "images": None,
        "graph": embed(plot_graph(first)) if detector.recipe.model == "dual-view" else None,
        "scalp": None if scalp_places(windows.channels) is None else embed(plot_scalp(first)),
    }
    if "checked" not in examples:
        return content
    encoders = dict(zip(first.views, first.encoders, strict=True))
    return {
        **content,
        "images": embed(plot_encodings(windows, examples["typical"], encoders)),
        "gradcam": embed(verdicts(method="gradcam")),
        "n_checked": len(examples["checked"]),
        "faithfulness": examples["faithfulness"],
        "curves": embed(plot_faithfulness(examples["faithfulness"])),
        "rhythms": embed(plot_rhythms(examples["checked"])),
        "blocks": detector.summary().set_index("block"),
    }
