"""Single panels on a time axis: a trace, an image, a map."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from eeg2img.encoders import ImageAxes, ImageEncoder, TimeFrequencyEncoder, Waveform, raster_side

_ROUND_HERTZ = (0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
_TITLE_CHARACTERS = 32
_LUMA = np.array([0.299, 0.587, 0.114])


def importance_scale(signed: bool) -> ScalarMappable:
    """Colours for importance that has been scaled to a peak of 1."""
    return ScalarMappable(Normalize(-1 if signed else 0, 1), "RdBu_r" if signed else "Oranges")


def wrap_title(title: str) -> str:
    """Break it into lines as wide as a panel, which BIDS names exceed; seconds keep their unit."""
    glued = "\N{NO-BREAK SPACE}s,"
    return textwrap.fill(title.replace(" s,", glued), _TITLE_CHARACTERS).replace(glued, " s,")


def to_unit_peak(values: np.ndarray) -> np.ndarray:
    return values / (np.abs(values).max() or 1)


def draw_trace(
    ax: Axes,
    signal: np.ndarray,
    sfreq: float,
    importance: np.ndarray | None = None,
    signed: bool = False,
) -> None:
    """The signal, over a background coloured by ``importance``."""
    duration = len(signal) / sfreq
    ax.plot(np.arange(len(signal)) / sfreq, signal, color="black", linewidth=0.6)
    if importance is not None:
        scale, (low, high) = importance_scale(signed), ax.get_ylim()
        colours = scale.to_rgba(to_unit_peak(importance)[None], alpha=0.7)
        ax.imshow(colours, extent=(0, duration, low, high), aspect="auto")
    ax.set(xlim=(0, duration), ylabel="Amplitude")


def draw_image(
    ax: Axes, image: np.ndarray, axes: ImageAxes, encoder: ImageEncoder, name: str
) -> None:
    """An image with time along x. A raster is transposed for that, so its rows become columns."""
    shown = image.swapaxes(0, 1) if axes.layout == "raster" else image
    extent, meaning = (axes.size - 0.5, -0.5), ""
    if axes.layout == "pairs":
        extent, meaning = (axes.duration, 0), "Time (s)"
    elif axes.layout == "raster":
        extent, meaning = (1000 * axes.duration / raster_side(axes.n_samples), 0), "ms into row"
    elif isinstance(encoder, Waveform) and encoder.limits_ is not None:
        extent, meaning = tuple(encoder.limits_), "Amplitude"
    ax.imshow(shown, extent=(0, axes.duration, *extent), aspect="auto", interpolation="antialiased")
    if axes.frequencies is not None:
        meaning = "Hz"
        _mark_frequencies(ax, axes.frequencies)
    elif not meaning:
        ax.set_yticks([])
    ax.set_ylabel(f"{name}\n{meaning}".strip())


def draw_map(
    ax: Axes,
    image: np.ndarray,
    importance: np.ndarray,
    axes: ImageAxes,
    encoder: ImageEncoder,
    name: str,
    signed: bool,
) -> None:
    """A map, already scaled to a peak of 1, over a pale copy of its image."""
    colours = importance_scale(signed).to_rgba(importance)[..., :3]
    shade = 0.6 + 0.4 * (image @ _LUMA)[..., None] / 255
    if isinstance(encoder, TimeFrequencyEncoder):
        shade = 1.6 - shade  # ink where the energy is, as in the other views
    draw_image(ax, colours * np.clip(shade, 0, 1), axes, encoder, name)


def add_importance_bar(figure: Any, axes: Any, method: str, signed: bool) -> None:
    label = "against the class  \N{LEFT RIGHT ARROW}  for it" if signed else "importance"
    bar = figure.colorbar(
        importance_scale(signed), ax=list(np.ravel(axes)), shrink=0.6, aspect=30, pad=0.015
    )
    bar.set_label(f"{method}: {label} (share of the peak)")


def add_amplitude_bar(figure: Any, ax: Axes, encoder: ImageEncoder) -> None:
    """The colour bar of a time-frequency image, whose scale is logarithmic."""
    if isinstance(encoder, TimeFrequencyEncoder):
        top = 0.0 if encoder.limits_ is None else 20 * np.log10(encoder.limits_[1])
        bottom = (
            -encoder.dynamic_range if encoder.limits_ is None else 20 * np.log10(encoder.limits_[0])
        )
        label = "dB re peak" if encoder.limits_ is None else "Amplitude (dB)"
        figure.colorbar(
            ScalarMappable(Normalize(bottom, top), encoder.cmap), ax=ax, label=label, pad=0.02
        )


def _mark_frequencies(ax: Axes, frequencies: np.ndarray) -> None:
    low, high = frequencies.min(), frequencies.max()
    logarithmic = np.median(frequencies) < 0.4 * (low + high)
    candidates = (
        _ROUND_HERTZ if logarithmic else MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    )
    ticks = [tick for tick in candidates if low - 1e-6 <= tick <= high + 1e-6]
    rows = np.interp(ticks, frequencies[::-1], np.arange(len(frequencies))[::-1])
    ax.set_yticks(rows, [f"{tick:g}" for tick in ticks])
