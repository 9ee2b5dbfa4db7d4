"""Gathers what the report of an evaluation shows."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import transfer
from eeg2img.detection._scoring import describe_scores
from eeg2img.evaluation import Result
from eeg2img.explain import telling_windows
from eeg2img.explain._faithfulness import measure_faithfulness
from eeg2img.models import DualView, ImageModel
from eeg2img.report._channel_figures import plot_graph
from eeg2img.report._detection_figures import plot_scalp, scalp_places
from eeg2img.report._encoding_figures import plot_encodings
from eeg2img.report._explanation_figures import plot_faithfulness, plot_rhythms, plot_verdicts
from eeg2img.report._html import embed, render_page
from eeg2img.report._score_figures import plot_confusion, plot_history, plot_reliability, plot_roc

_CHECKED_SIGNALS = 8


def evaluation_page(result: Result) -> str:
    metrics = result.metrics
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        explanations = _explanations(result)
    return render_page(
        "evaluation.html",
        result=result,
        scores=result.summary(),
        per_class=(100 * pd.DataFrame(metrics["per_class"], dtype=float)).map("{:.1f}".format),
        events=describe_scores(metrics["events"]) if metrics["events"] else None,
        confusion=embed(plot_confusion(result)),
        roc=embed(plot_roc(result)),
        reliability=embed(plot_reliability(result)),
        history=embed(plot_history(result)) if any(metrics["history"]) else None,
        **explanations,
    )


def _explanations(result: Result) -> dict[str, Any]:
    """Figures from the fold with the most errors, by the detector that did not train on it."""
    table = result.predictions
    errors = (table["label"] != table["predicted"]).groupby(table["fold"]).sum()
    position = int(errors.to_numpy().argmax())
    in_fold = (table["fold"] == errors.index[position]).to_numpy()
    detector, windows = result.detector(position), result.windows[in_fold]
    model = detector._model
    telling = telling_windows(table[in_fold])
    content = {
        "fold": errors.index[position],
        "verdicts": embed(plot_verdicts(detector, windows, telling)),
        "images": None,
        "graph": None,
        "scalp": None,
    }
    typical = [row for row, why in telling.items() if why == "typical"][:3] or [0]
    first = detector.explain(windows[typical[0]])
    if isinstance(model, DualView):
        content["graph"] = embed(plot_graph(first))
    if scalp_places(windows.channels) is not None:
        content["scalp"] = embed(plot_scalp(first))
    if not isinstance(model, ImageModel):
        return content

    n_checked = max(2, _CHECKED_SIGNALS // windows.shape[1])
    spread = np.argsort(windows.labels, kind="stable")[
        np.linspace(0, len(windows) - 1, n_checked).astype(int)
    ]
    explanation = detector.explain(windows[np.unique(spread)])
    faithfulness = measure_faithfulness(model, explanation, None, result.seed)
    encoders = dict(zip(model.view_names, model.encoders, strict=True))
    return {
        **content,
        "images": embed(plot_encodings(windows, typical, encoders)),
        "gradcam": embed(plot_verdicts(detector, windows, telling, method="gradcam")),
        "n_checked": len(explanation),
        "faithfulness": faithfulness,
        "curves": embed(plot_faithfulness(faithfulness)),
        "rhythms": embed(plot_rhythms(explanation)),
        "blocks": detector.summary().set_index("block"),
    }
