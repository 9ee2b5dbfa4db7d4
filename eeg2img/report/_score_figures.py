"""Figures of an evaluation's scores."""

import textwrap
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from eeg2img._utils import spelled
from eeg2img.evaluation import Comparison, Result
from eeg2img.report._canvas import COLOURS, Look, canvas, ink_on
from eeg2img.report._comparison_text import about_scores, describe_tests
from eeg2img.report._words import variants_in_words


def plot_confusion(
    result: Result, *, cmap: str = "Blues", ax: Any = None, **look: Unpack[Look]
) -> Figure:
    """Windows counted by true and predicted class."""
    counts, classes = np.array(result.metrics["confusion"]), result.windows.classes
    percent = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    caption = (
        "The confusion matrix. Each cell has a number of held-out windows, and their share of the true "
        f"class. {result.caption}"
    )
    with canvas(ax, (1, 1), (3.8, 3), caption, look) as (figure, ((ax,),)):
        picture = ax.imshow(percent, cmap=cmap, vmin=0, vmax=100)
        figure.colorbar(picture, ax=ax, label="% of the true class", shrink=0.8)
        for (row, column), count in np.ndenumerate(counts):
            ink = ink_on(picture.to_rgba(percent[row, column]))
            text = f"{count}\n{percent[row, column]:.0f}%" if count else "0"
            ax.text(column, row, text, ha="center", va="center", color=ink)
        ax.set_xticks(range(len(classes)), classes)
        ax.set_yticks(range(len(classes)), classes)
        ax.set(xlabel="Predicted", ylabel="True", title="Confusion matrix")
    return figure


def plot_roc(result: Result, *, ax: Any = None, **look: Unpack[Look]) -> Figure:
    """The ROC curve of the positive class, or of each of several classes against the rest."""
    from sklearn.metrics import roc_curve

    classes = result.windows.classes
    caption = (
        "The receiver operating characteristic (ROC) and the area under it (AUC), "
        f"{'of each class against the rest' if len(classes) > 2 else f'for {classes[1]}'}. The dotted "
        f"line is chance. {result.caption}"
    )
    with canvas(ax, (1, 1), (3.8, 3), caption, look) as (figure, ((ax,),)):
        ax.plot([0, 1], [0, 1], ":", color="0.6")
        for number in range(len(classes)) if len(classes) > 2 else [1]:
            auc = result.metrics["per_class"][classes[number]]["auc"]
            if auc is not None:
                false, true, _ = roc_curve(
                    result.windows.y == number, result.probabilities[:, number]
                )
                ax.plot(false, true, label=f"AUC {auc:.3f}: {classes[number]}")
        ax.set(xlabel="1 - specificity", ylabel="Sensitivity", title="ROC", aspect="equal")
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="lower right")
    return figure


def plot_reliability(result: Result, *, ax: Any = None, **look: Unpack[Look]) -> Figure:
    """How often a class occurs, against the probability stated for it; the diagonal is ideal."""
    table, classes = result.reliability(), result.windows.classes
    scores = result.metrics["calibration"]
    which = classes[-1] if len(classes) == 2 else "the predicted class"
    caption = (
        f"The calibration curve: how often {which} was the true one, by the probability that the model "
        "gave it. The dotted line is ideal, and a dot's area grows with its number of windows. The title "
        f"has the expected calibration error and the Brier score; lower is better. {result.caption}"
    )
    with canvas(ax, (1, 1), (3.8, 3), caption, look) as (figure, ((ax,),)):
        ax.plot([0, 1], [0, 1], ":", color="0.6")
        ax.plot(table["stated"], table["observed"], linewidth=0.8)
        ax.scatter(table["stated"], table["observed"], 4 + 200 * table["n"] / table["n"].sum())
        ax.set(
            xlabel=f"Predicted probability of {which}",
            ylabel="Observed frequency",
            title=f"Error {scores['error']:.3f}, Brier {scores['brier']:.3f}",
            aspect="equal",
        )
    return figure


def plot_comparison(
    comparison: Comparison,
    metric: str = "accuracy",
    reference: str | None = None,
    *,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Each variant's score, and its paired difference from ``reference``, in two axes.

    It shows the table of ``Comparison.to_latex``, so the reference is by default the best variant.
    """
    reference = reference or ""  # which stands for the usual one
    table = comparison.table(metric, reference)
    tests = describe_tests(comparison, metric, reference, variants_in_words(comparison.entries))
    caption = (
        "Each variant's score, and its paired difference from the reference. Bars are 95% intervals. "
        f"{about_scores(comparison, metric)} {tests} {comparison.models()}"
    )
    labels = [
        textwrap.fill(name, 30, break_on_hyphens=False)
        for name in variants_in_words(comparison.entries).values()
    ]
    panels = [metric, "low", "high"], ["difference", "corrected_low", "corrected_high"]
    n_lines = max(2, *(1 + label.count("\n") for label in labels))
    with canvas(
        axes,
        (1, 2),
        (7.1, 1.1 + 0.15 * n_lines * len(table)),
        caption,
        look,
        stacks=True,
        sharey=True,
    ) as (figure, grid):
        rows = np.arange(len(table))
        for ax, columns in zip(grid[0], panels, strict=True):
            value, low, high = 100 * table[columns].to_numpy(float).T
            ax.hlines(rows, low, high, color=COLOURS[0])
            ax.plot(value, rows, "o", markersize=4)
            ax.set_yticks(rows, labels)
            ax.set_ylim(len(table) - 0.5, -0.5)
        grid[0, 0].set(title="Score", xlabel=f"{spelled(metric)} (%)")
        grid[0, 1].axvline(0, color="0.5", linewidth=0.7)
        grid[0, 1].set(title="Difference", xlabel="Points above the reference")
    return figure
