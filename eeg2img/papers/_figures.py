"""Each paper's own figures, drawn from our runs of it."""

import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import roc_curve

import transfer
from eeg2img import report
from eeg2img._utils import safe_filename
from eeg2img.encoders import TQWTImage, make_encoder
from eeg2img.evaluation import Result
from eeg2img.models import require_images
from eeg2img.papers._protocols import BY_PATIENT, PAPER_PROTOCOL
from eeg2img.papers._trial import Trial
from eeg2img.report import (
    canvas,
    plot_band_energy,
    plot_confusion,
    plot_encodings,
    plot_tqwt,
    plot_verdicts,
)

_Shown = Iterator[tuple[str, str, Figure]]  # the stem of its files, its title, and the figure
_SCALINGS = {"min-max": "Min-max over the training set", "window": "Min-max by window"}
_WRONG_SHOWN = 4


def figures_of(paper: str, trials: Sequence[Trial]) -> dict[str, tuple[str, Figure]]:
    return {stem: (title, figure) for stem, title, figure in _FIGURES[paper](trials)}


def _luo(trials: Sequence[Trial]) -> _Shown:
    fold = trials[0].runs[PAPER_PROTOCOL].folds[0]
    windows, encoders = fold.windows, {}
    for trial in trials:
        spec, size = trial.recipe.settings["encoders"][0], trial.recipe.settings["size"]
        encoder = make_encoder(spec, windows.sfreq, size).fit(windows[~fold.test].X)
        encoders[_SCALINGS.get(spec["scaling"], spec["name"])] = encoder
    # Each class is shown by its window of median spread.
    by_class = [np.flatnonzero(windows.labels == name) for name in windows.classes]
    typical = [
        int(rows[np.argsort(windows[rows].X.std(axis=(1, 2)))[len(rows) // 2]]) for rows in by_class
    ]
    first = next(iter(encoders.values()))
    if isinstance(first, TQWTImage):
        for row in typical:
            label = windows.labels[row]
            title = f"Fig. 5: a window of {windows.spell_out(label)}, with its subbands"
            yield f"subbands-{label}", title, plot_tqwt(windows, row, first)
        energies = plot_band_energy(windows, first.q, first.r, first.levels, ratio="norms")
        yield "energy", "Fig. 6: the mean energy ratio of each subband", energies
    yield "images", "Fig. 7: the RGB images", plot_encodings(windows, typical, encoders)
    for trial in filter(_has_curves, trials):
        number = 9 if trial.recipe.settings["trainable"] == "lower" else 10
        yield _curves(trial, f"Fig. {number}", held_out="test")


def _xu(trials: Sequence[Trial]) -> _Shown:
    yield "roc", "The ROC curves of the models", _roc(trials)
    for trial in filter(_has_curves, trials):
        yield _curves(trial, "Training", held_out="validation")
    images = [trial for trial in trials if trial.recipe.model == "image"]
    if images:
        yield from _grad_cam(images[-1].experiment.name, images[-1].results[PAPER_PROTOCOL])


def _zhao(trials: Sequence[Trial]) -> _Shown:
    for trial in trials:
        if trial.experiment.published_confusion:
            figure = plot_confusion(trial.results[PAPER_PROTOCOL])
            yield "confusion", "Table 3 as a figure, under the paper's protocol", figure
    yield "accuracy", "The accuracies side by side", _accuracies(trials)


def _wang(trials: Sequence[Trial]) -> _Shown:
    yield "ablations", "The ablations side by side", _accuracies(trials)


def _has_curves(trial: Trial) -> bool:
    return any(trial.results[PAPER_PROTOCOL].histories)


def _curves(trial: Trial, title: str, held_out: str) -> tuple[str, str, Figure]:
    result, name = trial.results[PAPER_PROTOCOL], trial.experiment.name
    history = pd.DataFrame(result.histories[0]).set_index("epoch")
    caption = f"{result.caption} The paper's protocol; a star marks the epoch that is reported."
    with canvas(None, (1, 2), (7.1, 2.2), caption, {}) as (figure, grid):
        for ax, quantity in zip(grid[0], ("accuracy", "loss"), strict=True):
            ax.plot(history[quantity], ".-", label="training")
            curve = history.get(f"val_{quantity}")
            if curve is not None:
                ax.plot(curve, "x--", label=held_out)
                ax.plot(curve[history["kept"] == 1], "*", color="black", markersize=8)
            ax.set(title=quantity.title(), xlabel="Epoch")
            ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        grid[0, 0].legend()
    return f"curves-{safe_filename(name)}", f"{title}: {name}", figure


def _roc(trials: Sequence[Trial]) -> Figure:
    protocols = list(trials[0].results)
    caption = " ".join(
        [
            *(
                f"({letter}) {report.protocol(trials[0].results[protocol])}."
                for letter, protocol in zip("ab", protocols, strict=True)
            ),
            *(f"{trial.experiment.name} is {trial.model}." for trial in trials),
        ]
    )
    with canvas(None, (1, 2), (7.1, 3.2), caption, {}) as (figure, grid):
        for ax, protocol in zip(grid[0], protocols, strict=True):
            for trial in trials:
                result = trial.results[protocol]
                false, true, _ = roc_curve(result.windows.y, result.probabilities[:, -1])
                ax.plot(
                    false, true, label=f"{trial.experiment.name}, AUC {result.metrics['auc']:.4f}"
                )
            ax.plot([0, 1], [0, 1], ":", color="0.6")
            title = "The paper's protocol" if protocol == PAPER_PROTOCOL else "By record"
            ax.set(title=title, xlabel="1 - specificity", ylabel="Sensitivity", aspect="equal")
            ax.legend(loc="lower right")
    return figure


def _grad_cam(name: str, result: Result) -> _Shown:
    """The textbook method, on the last convolution and for both classes."""
    in_fold = (result.predictions["fold"] == 0).to_numpy()
    detector = result.detector()
    windows = result.windows[in_fold]
    table = result.predictions[in_fold]
    last_layer = require_images(detector.model_, "Grad-CAM").classifier.last_map_layer()
    is_wrong = (table["label"] != table["predicted"]).to_numpy()
    right = {
        row: why for row, why in detector.telling_windows(windows).items() if not is_wrong[row]
    }
    wrong = dict.fromkeys(np.flatnonzero(is_wrong)[:_WRONG_SHOWN].tolist(), "misclassified")
    panels = {
        "right": (f"Table 3: Grad-CAM of {name} on windows that it gets right", right),
        "wrong": (
            f"Table 4: the same on {len(wrong)} of the {is_wrong.sum()} that it gets wrong",
            wrong,
        ),
    }
    for stem, (title, rows) in panels.items():
        if rows:
            with warnings.catch_warnings(action="ignore", category=transfer.EmptyMapWarning):
                figure = plot_verdicts(detector, windows, rows, method="gradcam", layer=last_layer)
            yield f"gradcam-{stem}", title, figure


def _accuracies(trials: Sequence[Trial]) -> Figure:
    first, rows = trials[0].honest, np.arange(len(trials))
    table = pd.DataFrame([trial.scores()["accuracy"] for trial in trials])
    *_, honest = table.columns
    source = first.windows.source if honest == BY_PATIENT else "The UCI table of Bonn"
    caption = f"{source}, seed {first.seed}, random initial weights. Bars are 95% intervals."
    labels = {"paper": "published", PAPER_PROTOCOL: "ours, paper's protocol"}
    with canvas(None, (1, 1), (6, 1 + 0.24 * len(trials)), caption, {}) as (figure, ((ax,),)):
        ax.hlines(rows, *np.transpose([trial.interval(honest) for trial in trials]), color="0.6")
        for column, marker in zip(
            reversed(table.dropna(axis=1, how="all").columns), "oxd", strict=False
        ):
            label = labels.get(column, f"ours, {column.replace('_', ' ')}")
            ax.plot(table[column], rows, marker, markersize=4, label=label)
        ax.set_yticks(rows, [trial.experiment.name for trial in trials])
        ax.set(xlabel="Accuracy (%)", ylim=(len(trials) - 0.5, -0.5))
        figure.legend(loc="outside upper center", ncols=3)
    return figure


_FIGURES: dict[str, Callable[[Sequence[Trial]], _Shown]] = {
    "luo": _luo,
    "xu": _xu,
    "zhao": _zhao,
    "wang": _wang,
}
