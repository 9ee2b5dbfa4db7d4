"""Figures across the variants of a study: a heat map, frozen layers, and each encoder's map."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from eeg2img._utils import spelled
from eeg2img.evaluation import Comparison
from eeg2img.explain import Explanation
from eeg2img.report._canvas import COLOURS, Look, canvas, ink_on
from eeg2img.report._comparison_text import about_scores, marks_of
from eeg2img.report._explanation_figures import channel_number, origin_of
from eeg2img.report._panels import (
    about_view,
    add_colour_key,
    add_importance_bar,
    draw_image,
    draw_map,
    draw_trace,
    height_of_image,
    importance_scale,
    key_to_maps,
    to_unit_peak,
)
from transfer.backbones import name_and_source

_DEPTHS = ("head", "upper", "lower", "all")
_PANELS_IN_A_ROW, _LONGEST_TITLE = 2, 34  # characters
_NARROWEST_RANGE = 2.0  # points; over less, colours would make much of one or two windows
_NOT_ENTRIES = (
    "backbone",
    "weights",
    "trainable",
    "seed",
    "low",
    "high",
    "model",
    "variant",
    "above_chance",
    "folds_undone",
)


def plot_grid(
    panels: Mapping[str, pd.DataFrame],
    metric: str = "accuracy",
    origin: str = "",
    *,
    cmap: str = "Blues",
    axes: Any = None,
    marks: Mapping[str, pd.DataFrame] | None = None,
    **look: Unpack[Look],
) -> Figure:
    """Heat maps on one scale, of two-way tables by their titles; ``Comparison.plot_grid`` calls it.

    ``marks`` has the same tables, with text to put after each number.
    """
    percent = {title: 100 * table.astype(float) for title, table in panels.items()}
    values = pd.concat([table.stack() for table in percent.values()])
    scale = Normalize(min(values.min(), values.max() - _NARROWEST_RANGE), values.max())
    n_rows, n_columns = next(iter(percent.values())).shape
    shape = _wrapped(len(panels), look)
    turn = 90 if _is_narrow(look) else 0  # degrees; long names would run into each other
    height = (1.6 if turn else 0.8) + 0.36 * max(n_rows, 3)
    size = (1.9 + shape[1] * 0.8 * max(n_columns, 2), shape[0] * height)
    caption = f"{spelled(metric)} over the grid. {origin}".strip()
    with canvas(axes, shape, size, caption, look, by_rows=True) as (figure, grid):
        for ax, (title, table) in zip(grid.flat, percent.items(), strict=False):
            picture = ax.imshow(table, cmap=cmap, norm=scale, aspect="auto")
            for (row, column), value in np.ndenumerate(table):
                text = f"{value:.1f}".replace("nan", "undefined")
                ink = ink_on(picture.to_rgba(value))
                text += str(marks[title].fillna("").iloc[row, column]) if marks else ""
                ax.text(column, row, text, ha="center", va="center", color=ink)
            ax.set_xticks(range(table.shape[1]), _tick_labels(table.columns), rotation=turn)
            ax.set_yticks(range(len(table)), _tick_labels(table.index))
            ax.set(
                title=title, xlabel=spelled(table.columns.name), ylabel=spelled(table.index.name)
            )
            ax.tick_params(length=0)
            ax.spines[:].set_visible(False)
        for ax in grid[:, 1:].flat:
            ax.set(ylabel="", yticklabels=[])
        for ax in grid.flat[len(panels) :]:
            ax.set_axis_off()
        figure.colorbar(picture, ax=list(grid.flat), label=f"{spelled(metric)} (%)", pad=0.03)
    return figure


def plot_freezing(
    scores: Comparison | pd.DataFrame,
    *,
    axes: Any = None,
    metric: str = "accuracy",
    **look: Unpack[Look],
) -> Figure:
    """A score by the layers that train: a colour for each backbone, dashed from random weights.

    ``scores`` is a comparison over ``trainable``, whose bars are 95% intervals. Or it is a table
    with the columns ``backbone``, ``weights``, ``trainable`` and the metric. There, ``low`` and
    ``high`` give bars; and with a column ``seed``, points are means and bars span the seeds.
    Each value of any further entry, or of a column ``panel``, gets a panel: nothing else is averaged.
    """
    table, further, caption = (
        _from_table(scores, metric)
        if isinstance(scores, pd.DataFrame)
        else _from_study(scores, metric)
    )
    depths = sorted(table["trainable"].unique(), key=lambda depth: (*_DEPTHS, depth).index(depth))
    panels = list(table.groupby(further, sort=False, dropna=False)) if further else [((), table)]
    backbones, lines = list(table["backbone"].unique()), {}
    kinds = list(table.groupby(["backbone", "random"], sort=False).groups)
    shape = _wrapped(len(panels), look)
    size = (1.2 + 2.9 * shape[1], 0.7 + 2.1 * shape[0])
    caption = f"{spelled(metric)} by the layers that were trained. {caption}".strip()
    with canvas(axes, shape, size, caption, look, by_rows=True, sharey=True) as (figure, grid):
        for ax, (values, part) in zip(grid.flat, panels, strict=False):
            for (backbone, random), of_network in part.groupby(["backbone", "random"], sort=False):
                if of_network["trainable"].duplicated().any():
                    raise ValueError(
                        f"Several rows have the same layers of {backbone}: tell them apart by a column "
                        "panel, or ask for their mean by a column seed."
                    )
                points = of_network.set_index("trainable").reindex(depths)[[metric, "low", "high"]]
                middle, low, high = 100 * points.to_numpy(float).T
                shift = 0.3 * ((kinds.index((backbone, random)) + 0.5) / len(kinds) - 0.5)
                lines[f"{name_and_source(backbone)[0]}, {'random' if random else 'pretrained'}"] = (
                    ax.errorbar(
                        np.arange(len(depths)) + shift,
                        middle,
                        np.maximum([middle - low, high - middle], 0),
                        fmt="x--" if random else "o-",
                        color=COLOURS[backbones.index(backbone) % len(COLOURS)],
                        markersize=4,
                        elinewidth=0.7,
                    )
                )
                for place, mark in enumerate(
                    of_network.set_index("trainable").reindex(depths)["mark"].fillna("")
                ):
                    if mark:
                        ax.annotate(
                            mark, (place + shift, middle[place]), (1, 3), textcoords="offset points"
                        )
            named = zip(further, values, strict=True)
            title = ", ".join(
                spelled(str(value)) if key in ("panel", "encoder") else f"{key} = {value}"
                for key, value in named
            )
            ax.set_xticks(range(len(depths)), depths)
            ax.set(title=title, xlabel="Trained layers", xlim=(-0.4, len(depths) - 0.6))
        for ax in grid[:, 0]:
            ax.set_ylabel(f"{spelled(metric)} (%)")
        for ax in grid.flat[len(panels) :]:
            ax.set_axis_off()
        n_columns = max(1, int(figure.get_figwidth() / 2.2))
        figure.legend(lines.values(), lines, loc="outside upper center", ncols=n_columns)
    return figure


def plot_encoder_maps(
    explanations: Sequence[Explanation],
    origin: str = "",
    *,
    channel: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Explanations of one window by several models; ``Comparison.plot_explanations`` calls it.

    The top row has the trace, and each map summed over time. Below is a row for each image, with
    its map. ``channel`` is by default the one that the first model finds most important.
    """
    first = explanations[0]
    number, scale = channel_number(first, 0, channel), importance_scale(first.signed, cmap)
    views = [
        (explanation, view)
        for explanation in explanations
        for view in range(len(explanation.views))
    ]
    heights = [1.15, *(height_of_image(explanation, 1.15) for explanation, _ in views)]
    shape, size = (len(heights), 2), (7.1, 0.7 + sum(heights))
    options: dict[str, Any] = {"sharex": len(set(heights)) == 1, "height_ratios": heights}
    caption = f"One window under each encoder, with its map. {key_to_maps(first)} {origin}".strip()
    with canvas(axes, shape, size, caption, look, **options) as (figure, grid):
        (trace_ax, course_ax), label = grid[0], first.windows.labels[0]
        draw_trace(trace_ax, first.windows, 0, number)
        trace_ax.set_title(
            origin_of(first, 0, number)
            + (f", class {first.windows.spell_out(label)}" if label else "")
        )
        for (explanation, view), (image_ax, map_ax) in zip(views, grid[1:], strict=True):
            name, about = explanation.views[view], about_view(explanation, view)
            image = explanation.images[explanation._cell(0, number, view)]
            importance = explanation.maps[explanation._cell(0, number, view)]
            draw_image(image_ax, image, *about)
            draw_map(map_ax, explanation, (0, number, view), scale)
            if explanation._has_time(name):
                course = to_unit_peak(explanation.over_time(name)[0, number])
                course_ax.plot(explanation.times, course, linewidth=1, label=spelled(name))
            target = explanation.targets[0]
            finding = first._title if importance.any() else "Nothing found"
            probability = explanation.probabilities[0, target]
            image_ax.set_title(spelled(name))
            if not _is_narrow(look):  # where a key would leave no room for its image
                add_colour_key(image_ax, explanation.encoders[view])
            title = f"{finding} for {explanation.classes[target]}, probability {probability:.2f}"
            map_ax.set_title(textwrap.fill(title, _LONGEST_TITLE))
        course_ax.set(title="Each map over time", ylim=(-1.05 * first.signed, 1.9), yticks=[0, 1])
        course_ax.set_ylabel("Share of peak")
        course_ax.legend(
            ncols=1 if _is_narrow(look) else 2,
            loc="upper center",
            borderpad=0,
            labelspacing=0.1,
            handlelength=1,
        )
        for ax in grid[-1]:
            ax.set_xlabel("Time (s)")
        if _is_narrow(look) and axes is None:  # the layout makes no room for a title's width
            figure.set_layout_engine("constrained", rect=(0, 0, 0.94, 1))
            course_ax.set_ylim(top=1.6 + 0.6 * len(views))
        else:
            figure.align_ylabels(grid[:, 0])
        add_importance_bar(figure, grid[1:, 1], first._title, scale)
    return figure


def _wrapped(n_panels: int, look: Look) -> tuple[int, int]:
    """Rows and columns for so many panels; one column of a journal holds only one in a row."""
    n_columns = 1 if _is_narrow(look) else min(n_panels, _PANELS_IN_A_ROW)
    return -(-n_panels // n_columns), n_columns


def _is_narrow(look: Look) -> bool:
    return (look.get("width") or 180) < 120


def _tick_labels(values: pd.Index) -> list[str]:
    return [spelled(str(value)).replace(" ", "\n") for value in values]


def _from_study(study: Comparison, metric: str) -> tuple[pd.DataFrame, list[str], str]:
    """The table to draw, the entries that make panels, and the caption."""
    recipes = [result.recipe for result in study.results.values()]
    if any(recipe.model != "image" for recipe in recipes):
        raise ValueError(
            "Only image recipes have frozen layers: draw this comparison with its plot()."
        )
    marks, footnotes = marks_of(study, list(study.runs))
    table = study.entries.join(study.scores(metric)).assign(
        backbone=[recipe.settings["backbone"] for recipe in recipes],
        trainable=[str(recipe.settings["trainable"]) for recipe in recipes],
        random=[recipe.settings["weights"] is None for recipe in recipes],
        mark=marks,
    )
    further = [key for key in study.entries if key not in _NOT_ENTRIES and table[key].nunique() > 1]
    if "weights" in table and table.duplicated([*further, "backbone", "trainable", "random"]).any():
        further.append("weights")
    return (
        table,
        further,
        " ".join(
            [about_scores(study, metric), "Bars are 95% intervals.", study.models(), *footnotes]
        ),
    )


def _from_table(table: pd.DataFrame, metric: str) -> tuple[pd.DataFrame, list[str], str]:
    caption = table.attrs.get("caption", "")
    is_random = (
        table["weights"].isna() | (table["weights"] == "none") if "weights" in table else False
    )
    table = table.assign(
        backbone=table.get("backbone", "the network"),
        trainable=table["trainable"].astype(str),
        random=is_random,
    )
    keys = ["backbone", "random", "trainable"]
    further = ["panel"] if "panel" in table else []
    seed = ["seed"] if "seed" in table else []
    for key in table.select_dtypes(exclude="float"):
        named = [*keys, *further, *seed]
        is_entry = key not in (*_NOT_ENTRIES, *named) and table[key].astype(str).nunique() > 1
        if is_entry and table.duplicated(named).any():
            further.append(key)
    if "seed" in table and not table.duplicated([*keys, *further, "seed"]).any():
        by_cell = table.groupby([*further, *keys], sort=False, dropna=False)[metric]
        table = by_cell.agg(**{metric: "mean"}, low="min", high="max").reset_index()
        caption = f"{caption} Points are means over seeds, and bars span them.".strip()
    marks = [
        f"\N{DAGGER}{count}" if count else ""
        for count in table.get("folds_undone", [0] * len(table))
    ]
    if any(marks):
        caption = f"{caption} \N{DAGGER} Folds in which fine-tuning was undone.".strip()
    return (
        table.assign(low=table.get("low", np.nan), high=table.get("high", np.nan), mark=marks),
        further,
        caption,
    )
