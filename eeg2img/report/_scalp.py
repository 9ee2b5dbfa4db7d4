"""A head from above, with a value at each electrode."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle
from scipy.interpolate import LinearNDInterpolator

from eeg2img.data import scalp_place

FEWEST_PLACES = 4
_PIXELS, _NAME_POINTS = 200, 7


def scalp_places(channels: tuple[str, ...]) -> pd.DataFrame | None:
    """Name, x and y of the channels with known electrodes, by their number; None if too few."""
    places = enumerate(map(scalp_place, channels))
    rows = {number: (channels[number], *place) for number, place in places if place is not None}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["name", "x", "y"])
    return table if len(table.drop_duplicates(["x", "y"])) >= FEWEST_PLACES else None


def draw_head(ax: Any) -> None:
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6"))
    ax.plot([-0.1, 0, 0.1], [1, 1.1, 1], color="0.6")
    ax.update_datalim([(-1.2, -1.15), (1.2, 1.15)])
    ax.autoscale()
    ax.set_aspect("equal", adjustable="datalim")  # so that a title starts where its neighbours' do
    ax.set_axis_off()


def draw_scalp(
    ax: Any,
    places: pd.DataFrame,
    values: np.ndarray,
    scale: ScalarMappable,
    is_sure: np.ndarray | None = None,
) -> None:
    """Colours between the electrodes and nowhere beyond. One that is not sure is a grey cross on white."""
    is_sure = np.ones(len(values), bool) if is_sure is None else is_sure
    table = places.assign(value=(values * is_sure)[places.index], sure=is_sure[places.index])
    # Channels such as T7-P7 and P7-T7 coincide.
    table = table.groupby(["x", "y"], as_index=False).agg({"value": "mean", "sure": "any"})
    positions = table[["x", "y"]].to_numpy()
    are_in_a_line = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)[1] <= 0.02
    if not are_in_a_line:
        steps = np.linspace(-1.2, 1.2, _PIXELS)
        field = LinearNDInterpolator(positions, table["value"])(*np.meshgrid(steps, steps))
        ax.imshow(field, scale.cmap, scale.norm, origin="lower", extent=(-1.2, 1.2, -1.2, 1.2))
    sure, unsure = table[table["sure"]], table[~table["sure"]]
    colours = scale.to_rgba(sure["value"].to_numpy())
    ax.scatter(sure["x"], sure["y"], 14, colours, edgecolors="black", linewidths=0.5, zorder=3)
    ax.scatter(unsure["x"], unsure["y"], 10, "0.5", marker="x", linewidths=0.7, zorder=3)
    draw_head(ax)
    name_electrodes(ax, places.iloc[np.argsort(-values[places.index], kind="stable")])


def name_electrodes(ax: Any, places: pd.DataFrame) -> None:
    """In their order, and each only if no earlier name is in its way."""
    inches = min(ax.get_position().size * ax.figure.get_size_inches())
    letter = (
        np.array([0.62, 1.0]) * _NAME_POINTS / 72 * 2.4 / inches
    )  # its width and height on the head
    taken: list[tuple[np.ndarray, np.ndarray]] = []
    for name, *place in places[["name", "x", "y"]].itertuples(index=False):
        centre, reach = np.array(place), letter * (len(name), 1) / 2
        if not any((abs(centre - other) < reach + its).all() for other, its in taken):
            taken.append((centre, reach))
            style = {"ha": "center", "va": "bottom", "fontsize": _NAME_POINTS, "zorder": 4}
            ax.annotate(name, centre, (0, 2), textcoords="offset points", **style)
