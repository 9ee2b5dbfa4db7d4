"""The report of an evaluation."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

import transfer
from eeg2img.pages._html import embed, render_page
from eeg2img.report import (
    plot_confusion,
    plot_encodings,
    plot_faithfulness,
    plot_graph,
    plot_history,
    plot_reliability,
    plot_rhythms,
    plot_roc,
    plot_scalp,
    plot_verdicts,
    scalp_places,
)

if TYPE_CHECKING:
    from eeg2img.scoring import Result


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
