"""The report of a comparison: its page, the files of its figures, and its manuscript."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from eeg2img._utils import OutFolder, bracketed, render, reserved, to_csv
from eeg2img.evaluation import CONTROLS, USUAL, Comparison, varying, write_scores
from eeg2img.report._comparison_text import Table, about_scores, study_methods
from eeg2img.report._findings import describe_profiles, labels_of, recall_cells, subject_cells
from eeg2img.report._study_figures import plot_freezing
from eeg2img.report._tables import markdown_text, to_latex
from eeg2img.report._words import variants_in_words
from eeg2img.report.methods.paragraph import Methods
from eeg2img.report.pages._examples import profiled
from eeg2img.report.pages._html import embed_and_save, render_page
from eeg2img.report.pages._manuscript import (
    RECALL_LABEL,
    SCORES_LABEL,
    Draft,
    Shown,
    write_manuscript,
)

_SHOWN = {
    "comparison": "each variant's score, and its paired difference from the reference",
    "comparison-grid": "the scores over the grid",
    "comparison-freezing": "the scores by the layers that were trained",
    "comparison-explanations": "typical held-out EEG under each encoder, with its Grad-CAM map",
    "comparison-classes": "the class profiles",
}


def save_study(study: Comparison, folder: Path, metric: str, page: bool) -> Path:
    """See :meth:`Comparison.save`. The figures and the manuscript need no ``page``."""
    methods = study_methods(study)
    texts = {
        "comparison.csv": to_csv(study.table(metric, USUAL).reset_index()),
        "comparison-scores.csv": to_csv(study.frame(by_seed=True).reset_index()),
        "comparison.tex": f"% Written by eeg2img; it needs booktabs.\n{study.to_latex(metric=metric)}",
        "comparison.md": f"<!-- Written by eeg2img -->\n\n{study.to_markdown(metric=metric)}\n"
        f"{markdown_text(methods.text())}\n",
        "comparison.bib": f"Written by eeg2img\n\n{methods.references}\n",
    }
    with reserved(folder):
        out = write_scores(study, folder, texts)  # first, so that they are safe if drawing fails
        _write_report(study, methods, out, metric, page)
    return folder


def _write_report(
    study: Comparison, methods: Methods, folder: OutFolder, metric: str, page: bool
) -> None:
    name = study.reference_named(USUAL, metric)
    result, named = study.results[name], variants_in_words(study.entries)[name]
    figures, profiles = _score_figures(study, metric), ""
    if page and result.has_models:
        sample = profiled(result)
        figures |= {"comparison-classes": sample.plot_classes(), **_maps(study)}
        profiles = (
            f"The class profiles are those of {named}. {describe_profiles(sample.class_findings())}"
        )
    recall = recall_cells(study._recalls(name), result.windows)
    draft = Draft(
        f"A comparison of {len(study.runs)} classifiers on {result.windows.source}",
        methods,
        study.finding(metric),
        study.to_latex(metric=[metric, "sensitivity", "specificity"], label=SCORES_LABEL),
        to_latex(
            recall, f"Recall in % (95% interval), with {named}. {study.caption}", RECALL_LABEL
        ),
        profiles,
        subject_cells(result),
        f"With {named}. {result.caption}",
    )
    label = labels_of(result.windows, [one.recipe for one in study.results.values()])
    folder.write({f"{file}.png": render(figure, "png") for file, figure in figures.items()})
    pictures = {
        file: embed_and_save(figure, folder, file, label) for file, figure in figures.items()
    }
    shown = {
        file: Shown(one, _SHOWN[file], pictures[file]["caption"]) for file, one in figures.items()
    }
    write_manuscript(folder, draft, shown)
    if not page:
        return
    cells, caption = Table(study, metric).laid_out(None, None, USUAL)
    about = {"about": about_scores(study, metric), "warnings": study.warnings, "no_network": ""}
    if scores := result.facts["no_network"]:
        ends = scores["intervals"][metric] or (None, None)
        about["no_network"] = f"{100 * scores[metric]:.2f} {bracketed(*ends)}"
    tables = {"cells": cells, "caption": caption, "recall": recall, "recalled": named}
    content = render_page("comparison.html", draft=draft, study=about | tables, figures=pictures)
    folder.write({"report.html": content})


def _score_figures(study: Comparison, metric: str) -> dict[str, Figure]:
    """Those that suit the grid, by the names of their files."""
    varied, figures = varying(study.entries), {"comparison": study.plot(metric)}
    is_complete = not study.entries.duplicated().any() and study.entries.notna().all(axis=None)
    if len(varied) > 1 and is_complete:
        figures["comparison-grid"] = study.plot_grid(varied[0], varied[1], metric)
    if _is_of_images(study) and "trainable" in varied and is_complete:
        figures["comparison-freezing"] = plot_freezing(study, metric=metric)
    return figures


def _maps(study: Comparison) -> dict[str, Figure]:
    if not (_is_of_images(study) or study._are_controls):
        return {}
    fixed: dict[str, Any] = {"model": CONTROLS[0]} if study._are_controls else {}
    is_standard = study._first.recipe.settings["gradcam"] == "last"
    draw = study.plot_gradcam if is_standard else study.plot_explanations
    return {"comparison-explanations": draw(None, **fixed)}


def _is_of_images(study: Comparison) -> bool:
    return all(result.recipe.model == "image" for result in study.results.values())
