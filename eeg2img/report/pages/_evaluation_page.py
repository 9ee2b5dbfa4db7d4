"""The report of an evaluation: its page, the files of its figures, and its manuscript."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import transfer
from eeg2img._utils import (
    OutFolder,
    reserved,
    to_json,
)
from eeg2img.evaluation import METRICS, Result, score_files
from eeg2img.events import describe_events
from eeg2img.report._channel_figures import plot_graph
from eeg2img.report._class_figures import plot_classes
from eeg2img.report._encoding_figures import inputs_figure
from eeg2img.report._explanation_figures import (
    plot_explanation,
    plot_faithfulness,
    plot_verdicts,
)
from eeg2img.report._findings import (
    describe_positive,
    describe_profiles,
    labels_of,
    protocol,
    subject_cells,
)
from eeg2img.report._history_figure import plot_history
from eeg2img.report._panels import key_to_maps
from eeg2img.report._score_figures import plot_confusion, plot_reliability, plot_roc
from eeg2img.report._tables import to_latex
from eeg2img.report.methods.data import describe_classes
from eeg2img.report.methods.paragraph import write_methods
from eeg2img.report.methods.testing import unit_of_evidence
from eeg2img.report.pages._examples import command_for, examples_of, profiled, recipe_as_run
from eeg2img.report.pages._html import embed, embed_and_save, render_page
from eeg2img.report.pages._manuscript import (
    RECALL_LABEL,
    SCORES_LABEL,
    Draft,
    Shown,
    write_manuscript,
)

_MOST_ERRORS_LISTED, _MOST_ERRORS_SHOWN = 200, 12
_IN_THE_MANUSCRIPT = {
    "confusion": "the confusion matrix",
    "roc": "the receiver operating characteristic (ROC)",
    "gradcam": "Grad-CAM maps of held-out windows",
    "classes": "the class profiles",
}


def save_result(result: Result, folder: Path, report: bool) -> Path:
    """See :meth:`Result.save`. A result that was read from a folder takes its report along."""
    stored = _stored_report(result._folder) if report and result._folder else {}
    with reserved(folder):
        out = OutFolder(folder, "evaluation")
        # An earlier run's report must not stand beside these scores, even if drawing fails.
        out.replace({**score_files(result), **stored})
        if report and result.has_models:
            _write_report(result, out)
    return folder


def _stored_report(folder: Path) -> dict[str, bytes]:
    paths = [folder / "report.html", *folder.glob("figures/*"), *folder.glob("paper/*")]
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()
    }


def _draft(result: Result, profiles: str) -> Draft:
    recall = f"Recall in % (95% interval). {protocol(result)}."
    return Draft(
        f"Classifying the EEG of {result.windows.source}",
        write_methods([[result]]),
        result.finding(),
        result.to_latex(label=SCORES_LABEL),
        to_latex(result.recall(), recall, RECALL_LABEL),
        f"{result.doubt} {profiles}".strip(),
        subject_cells(result),
        result.caption,
    )


def _write_report(result: Result, folder: OutFolder) -> None:
    """Write ``report.html``, ``figures/`` and ``paper/``, and add the profiles to ``metrics.json``."""
    sample, tested = profiled(result), result._held_out
    findings = sample.class_findings()
    folder.write({"metrics.json": to_json({**result.metrics, "profiles": findings})})
    draft, is_whole = (
        _draft(result, describe_profiles(findings)),
        len(tested.folds) == result._n_folds,
    )
    examples = {
        **examples_of(result.predictions, result.windows, result.detector),
        "profiled": sample,
        "recipe": recipe_as_run(result.recipe, result.windows),
        "command": command_for(
            tested.windows, tested.division, is_whole, result.seed, result._grid
        ),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)  # the figures show them
        figures = {**_score_figures(result), **_explanation_figures(result, examples)}
    label = labels_of(result.windows, [result.recipe])
    pictures = {
        name: embed_and_save(one, folder, f"figures/{name}", label) for name, one in figures.items()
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
        unit=unit_of_evidence(result),
        events=result.facts["events"] and describe_events(result.facts["events"]),
        classes=describe_classes(result.windows),
        positive=describe_positive(METRICS, result.windows),
        errors=errors[:_MOST_ERRORS_LISTED],
        n_errors=len(errors),
        wrong={row: _wrong_window(result, row) for row in errors.index[:_MOST_ERRORS_SHOWN]},
        figures=pictures,
        examples=examples,
        blocks=examples["detector"].summary().set_index("block") if "checked" in examples else None,
    )
    folder.write({"report.html": page})


def _wrong_window(result: Result, row: int) -> dict[str, Any]:
    explanation = result.explain(result.windows[row], target="")
    figure = plot_explanation(explanation, views=explanation.views[:1], width=110, caption=False)
    which = " The trace is of the channel that spoke most for it." * (
        explanation.windows.shape[1] > 1
    )
    caption = f"Row {row}: a wrong window, with the map for the class that was predicted.{which}"
    return embed(figure, f"{caption} {key_to_maps(explanation)}")


def _errors(result: Result) -> pd.DataFrame:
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


def _score_figures(result: Result) -> dict[str, Figure]:
    figures = {
        "confusion": plot_confusion(result),
        "roc": plot_roc(result),
        "reliability": plot_reliability(result),
    }
    if any(result.histories):
        figures["history"] = plot_history(result)
    return figures


def _explanation_figures(result: Result, examples: Mapping[str, Any]) -> dict[str, Figure]:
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
        shown = windows[list(examples["telling"])[: 2 if first._is_together else 3]]
        # A person's own model has learned other parts of the same records, as only the result can say.
        draw = partial(result.plot_gradcam, target="") if result.within else detector.plot_gradcam
        figures["gradcam"] = draw(shown) if is_single else verdicts(method="gradcam")
    return figures
