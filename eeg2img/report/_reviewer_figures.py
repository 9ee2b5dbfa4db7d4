"""Figures for a reviewer's questions: fewer labels, disturbed EEG, and what the network has learned."""

from itertools import product
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from eeg2img._utils import OutFolder, to_csv
from eeg2img.data import Windows
from eeg2img.encoders import ImageEncoder
from eeg2img.evaluation import Curve
from eeg2img.models import ImageModel
from eeg2img.report._canvas import COLOURS, Look, canvas, with_and_without_caption
from eeg2img.report._gradcam_figure import draw_as_fed
from eeg2img.report._latex import latex_text
from eeg2img.report._panels import add_importance_bar, to_unit_peak
from transfer._utils import check_count, check_limit
from transfer.explain import feature_maps

_DISTURBANCES = {
    "noise": ("White noise", "Signal-to-noise ratio (dB)"),
    "gain": ("Gain", "Gain (factor)"),
    "mains": ("Mains hum", "Signal-to-noise ratio (dB)"),
}
_STYLES = [(colour, marker) for marker, colour in product("os^xD", COLOURS)]
_MAPS_IN_A_ROW = 4
_MOST_FEATURE_MAPS = 63


def learning_curve_figure(
    table: pd.DataFrame, origin: str, *, ax: Any = None, **look: Unpack[Look]
) -> Figure:
    caption = f"Accuracy by the number of training records. Bars are 95% intervals. {origin}"
    with canvas(ax, (1, 1), (3.4, 2.7), caption, look) as (figure, ((ax,),)):
        for number, (model, rows) in enumerate(table.groupby("model", sort=False)):
            # A little apart, so that the bars do not hide each other.
            _draw_points(ax, rows["size"] * 1.04 ** (2 * number - 1), rows, number, model)
        _mark_levels(ax, table["size"], logarithmic=True)
        ax.set(xlabel="Training records of each class", ylabel="Accuracy (%)")
        ax.legend(loc="lower right")
    return figure


def robustness_figure(
    table: pd.DataFrame, origin: str, *, axes: Any = None, **look: Unpack[Look]
) -> Figure:
    kinds = list(table.groupby("disturbance", sort=False))
    size = (0.5 + 2.2 * len(kinds), 2.4)
    caption = f"Accuracy on disturbed EEG. Bars are 95% intervals. {origin}"
    with canvas(axes, (1, len(kinds)), size, caption, look, stacks=True, sharey=True) as (
        figure,
        grid,
    ):
        for ax, (kind, rows) in zip(grid[0], kinds, strict=True):
            rows = rows.sort_values("level")
            _draw_points(ax, rows["level"], rows, 0, None)
            _mark_levels(ax, rows["level"], logarithmic=kind == "gain")
            title, level = _DISTURBANCES[kind]
            ax.set(title=title, xlabel=level, ylabel="Accuracy (%)")
            ax.xaxis.set_inverted(kind != "gain")  # so that the EEG gets worse to the right
    return figure


def embedding_figure(
    points: np.ndarray,
    colourings: dict[str, np.ndarray],
    origin: str,
    *,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A panel for each way to colour the points. Values beyond the styles at hand are grey."""
    longest = min(len(_STYLES), max(len(set(values)) for values in colourings.values()))
    size = (3.45 * len(colourings), 3.1 + 0.14 * (longest // 3))
    with canvas(axes, (1, len(colourings)), size, origin, look, stacks=True) as (figure, grid):
        for ax, (name, values) in zip(grid[0], colourings.items(), strict=True):
            named = sorted(pd.Series(values).value_counts().index[: len(_STYLES)])
            styled = [
                (values == value, value, *style)
                for value, style in zip(named, _STYLES, strict=False)
            ]
            styled.append((~np.isin(values, named), "others", "0.7", "."))
            drawn = {
                label: ax.scatter(*points[rows].T, 6, colour, marker=marker, linewidths=0.5)
                for rows, label, colour, marker in styled
                if rows.any()
            }
            ax.set(title=f"By {name}", xlabel="t-SNE 1", ylabel="t-SNE 2")
            ax.set(xticks=[], yticks=[])
            n_columns = max(1, min(4, 40 // (4 + max(map(len, drawn)))))
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.08), "columnspacing": 0.8}
            ax.legend(
                drawn.values(), drawn, ncols=n_columns, handletextpad=0, markerscale=1.5, **place
            )
    return figure


def feature_maps_figure(
    image: np.ndarray,
    maps: dict[int, np.ndarray],
    encoder: ImageEncoder,
    windows: Windows,
    origin: str,
    *,
    cmap: str = "magma",
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """An image, and on its axes the ``maps`` of some filters, by their numbers."""
    shape = (-(-(1 + len(maps)) // _MAPS_IN_A_ROW), _MAPS_IN_A_ROW)
    scale = ScalarMappable(Normalize(0, 1), cmap)
    with canvas(axes, shape, (7.1, 0.8 + 1.6 * shape[0]), origin, look, by_rows=True) as (
        figure,
        grid,
    ):
        panels = {"Input image": image} | {
            f"Filter {number + 1}": scale.to_rgba(to_unit_peak(values - values.min()))[..., :3]
            for number, values in maps.items()
        }
        for ax, (title, picture) in zip(grid.flat, panels.items(), strict=False):
            draw_as_fed(ax, picture, encoder, windows)
            ax.set_title(title)
        for ax in grid[:, 1:].flat:
            ax.set(ylabel="", yticklabels=[])
        for ax in grid[:-1].flat:
            ax.set_xlabel("")
        for ax in grid.flat[len(panels) :]:
            ax.set_axis_off()
        add_importance_bar(figure, grid, "Activation", scale)
    return figure


def _draw_points(ax: Any, x: pd.Series, rows: pd.DataFrame, style: int, label: Any) -> None:
    accuracy, low, high = 100 * rows[["accuracy", "low", "high"]].to_numpy(float).T
    ax.errorbar(
        x,
        accuracy,
        np.maximum([accuracy - low, high - accuracy], 0),
        fmt=("o-", "s--")[style],
        color=COLOURS[style],
        markersize=4,
        elinewidth=0.7,
        label=label,
    )


def _mark_levels(ax: Any, levels: pd.Series, logarithmic: bool) -> None:
    if logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    ticks = levels.unique()
    ax.set_xticks(ticks, [f"{tick:g}".replace("-", "\N{MINUS SIGN}") for tick in ticks])


def save_curve(curve: Curve, folder: Path) -> Path:
    """See :meth:`Curve.save`."""
    name = curve._name
    text = f"{latex_text(curve.finding)}\n\n{curve.to_latex(f'tab:{name}')}"
    tables = {
        f"{name}.csv": to_csv(curve._table),
        f"{name}.tex": f"% Written by eeg2img; it needs booktabs.\n{text}",
    }
    OutFolder(folder, name).write(
        {**tables, **with_and_without_caption(curve.plot(), name, curve._label)}
    )
    return folder


def feature_maps_of(
    model: ImageModel, windows: Windows, block: str | None, count: int, origin: str, **options: Any
) -> Figure:
    """See :meth:`Detector.plot_feature_maps`."""
    if len(windows) != 1:
        raise ValueError(f"Give one window, such as windows[0], not {len(windows)}.")
    check_count("count", count)
    check_limit("count", count, _MOST_FEATURE_MAPS)
    model, blocks = model.for_channels(windows.channels), list(model.classifier.summary()["block"])
    block = blocks[:2][-1] if block is None else block
    by_channel = model.contributions(windows.X)[0].sum(axis=1)
    channel = int(
        (by_channel - by_channel.mean(axis=1, keepdims=True))[
            :, by_channel.sum(axis=0).argmax()
        ].argmax()
    )
    images = model.images(windows.X)[0, :, 0]
    image, name = images[channel % len(images)], f", channel {windows.channels[channel]}"
    maps = feature_maps(model.classifier.network_.model, image, model.classifier.layer_named(block))
    shown = {int(n): maps[n] for n in np.argsort(-maps.std(axis=(1, 2)), kind="stable")[:count]}
    caption = (
        f"The {len(shown)} most varying of the {len(maps)} feature maps of the block {block}, each scaled "
        f"to its own range, for {windows.describe(0)}{name * (len(images) == windows.shape[1])}. {origin}"
    )
    return feature_maps_figure(image, shown, model.encoders[0], windows, caption, **options)
