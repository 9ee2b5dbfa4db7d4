"""An image of all channels, with each one's name: on a page, on its tile, or on the head."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from eeg2img.data import Windows
from eeg2img.encoders import ChannelAxes, ImageEncoder, Page, Tiles, Topomap
from eeg2img.report._scalp import draw_head, name_electrodes

_NAME_POINTS = 7


def draw_all_channels(ax: Axes, image: np.ndarray, encoder: ImageEncoder, windows: Windows) -> None:
    axes = encoder.axes_
    assert isinstance(axes, ChannelAxes)
    if isinstance(encoder, Page):
        span = windows.tmin, windows.tmin + windows.seconds
        ax.imshow(image, extent=(*span, axes.size - 0.5, -0.5), aspect="auto")
        rows = (axes.boxes[:, :, 0] // axes.size).mean(axis=1)
        shown = np.argsort(rows)[:: _every_nth(ax, len(rows))]
        ax.set_yticks(rows[shown], np.array(axes.channels)[shown], fontsize=_NAME_POINTS)
        ax.tick_params(axis="y", length=0)
        return
    ax.imshow(image, extent=(-1, 1, -1, 1))
    ax.set_axis_off()
    if isinstance(encoder, Topomap):
        draw_head(ax)
        ax.set(adjustable="box", xlim=(-1, 1), ylim=(-1, 1.1))
        x, y = encoder.places.T
        ax.scatter(x, y, s=4, c="black", edgecolors="white", linewidths=0.3, zorder=3)
        name_electrodes(ax, pd.DataFrame({"name": axes.channels, "x": x, "y": y}))
    elif isinstance(encoder, Tiles):
        for name, box in zip(axes.channels, axes.boxes, strict=True):
            top, left = 2 * np.array(divmod(box[0, 0], axes.size)) / axes.size - 1
            ax.text(left + 0.01, -top - 0.02, name, fontsize=_NAME_POINTS, va="top", zorder=4)
    for text in ax.texts:
        text.set_path_effects([withStroke(linewidth=1.5, foreground="white")])


def key_to_channels(encoder: ImageEncoder, windows: Windows) -> str:
    """For a caption: what the axes of such an image cannot say."""
    if isinstance(encoder, Page) and encoder.spacing:
        return f"On the page, {encoder.spacing:.3g} {windows.unit} lift a trace by one row."
    if isinstance(encoder, Tiles):
        hertz = encoder.inner.axes(windows.shape[2]).frequencies
        band = "" if hertz is None else f", and {hertz.min():.2g} to {hertz.max():.3g} Hz upwards"
        return f"Each tile shows one channel's {windows.seconds:.3g} s{band}."
    return "The head is seen from above, nose upwards." if isinstance(encoder, Topomap) else ""


def _every_nth(ax: Axes, n_rows: int) -> int:
    """Of the names, so that they do not run into each other."""
    points = ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi * 72
    return max(1, int(np.ceil(0.9 * _NAME_POINTS * n_rows / points)))
