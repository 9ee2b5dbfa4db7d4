"""The curves of a training, from its start to the epoch that was kept."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeg2img._utils import sentence
from eeg2img.detector import Detector
from eeg2img.evaluation import Result
from eeg2img.report._canvas import COLOURS, Look, canvas

_LABELS = {"loss": "Loss", "accuracy": "Accuracy", "brier": "Validation Brier score"}


def plot_history(result: Result | Detector, *, axes: Any = None, **look: Unpack[Look]) -> Figure:
    """Loss and accuracy over epochs: of a detector, or with a line for each fold of a result.

    Epoch 0 is the frozen network, and a star marks the model that was kept. Where fine-tuning was
    judged against its start, a third panel has the validation Brier score that decided: a training
    that ends above the dotted line is undone. ``axes`` are two, or three to include that panel.
    """
    histories = result.histories if isinstance(result, Result) else [result.history_]
    if not any(histories):
        raise ValueError(
            f"The recipe {result.recipe.name} does not train in epochs, so it has no curves."
        )
    caption = result.caption if isinstance(result, Result) else sentence(result.description)
    caption += " Each fold has its own lines." if len(histories) > 1 else ""
    return history_rows({"": histories}, caption, axes=axes, **look)


def history_rows(
    runs: Mapping[str, Sequence[Any]], origin: str, *, axes: Any = None, **look: Unpack[Look]
) -> Figure:
    """The panels of :func:`plot_history`, in a row for each name with its histories."""
    tables = {name: [pd.DataFrame(run) for run in of_name if run] for name, of_name in runs.items()}
    is_judged = any("start_val_brier" in table for of_name in tables.values() for table in of_name)
    quantities = ["loss", "accuracy", "brier"][: 3 if is_judged else 2]
    quantities = quantities if axes is None else quantities[: max(2, np.size(axes) // len(runs))]
    shape, size = (len(runs), len(quantities)), (7.1, 0.7 + 1.9 * len(runs))
    options = {"stacks": len(runs) == 1, "by_rows": True}
    caption = f"Loss and accuracy over the epochs of training. {origin}"
    with canvas(axes, shape, size, caption, look, **options) as (figure, grid):
        for row, (name, histories) in zip(grid, tables.items(), strict=True):
            for ax, quantity in zip(row, quantities, strict=True):
                _draw_panel(ax, histories, quantity, name)
        lines: dict[str, Any] = {}
        for ax in grid.flat:
            handles, labels = ax.get_legend_handles_labels()
            lines.update(zip(labels, handles, strict=True))
        if axes is None:
            n_columns = max(1, int(figure.get_figwidth() / 1.4))
            figure.legend(
                list(lines.values()), list(lines), loc="outside upper center", ncols=n_columns
            )
        else:
            grid[0, 1].legend(lines.values(), lines)
    return figure


def _draw_panel(ax: Any, histories: list[pd.DataFrame], quantity: str, name: str) -> None:
    for history in histories:
        _draw_run(ax, history, quantity)
    label = _LABELS[quantity]
    ax.set(title=f"{label}\n{name}".strip(), xlabel="Epoch", ylabel=label)
    ax.set_xlim(left=-0.04 * ax.get_xlim()[1])
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _draw_run(ax: Any, history: pd.DataFrame, quantity: str) -> None:
    ink = {"linewidth": 0.9, "markersize": 3}
    by_epoch = history.set_index("epoch")
    curve = by_epoch.get(quantity)
    if curve is not None:
        ax.plot(curve, ".-", color=COLOURS[0], label="training", **ink)
    if f"val_{quantity}" in history:
        curve = by_epoch[f"val_{quantity}"]
        if f"start_val_{quantity}" in history:
            curve = pd.concat([pd.Series({0: history[f"start_val_{quantity}"][0]}), curve])
            ax.plot(0, curve[0], "o", color=COLOURS[1], markersize=4, label="frozen network")
        ax.plot(curve, "x--", color=COLOURS[1], label="validation", **ink)
    if quantity == "brier" and "val_brier_limit" in history:
        limit = history["val_brier_limit"][0]
        ax.axhline(limit, color="0.4", linestyle=":", linewidth=0.8, label="limit for keeping")
    if curve is not None and "kept" in history:
        kept = int((history["epoch"] * history["kept"]).max())
        if kept in curve.index:
            ax.plot(
                kept, curve[kept], "*", color="black", markersize=8, label="model kept", zorder=3
            )
