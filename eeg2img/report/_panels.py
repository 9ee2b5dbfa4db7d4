"""Single panels on a time axis: a trace, an image, a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from eeg2img.encoders import (
    ImageAxes,
    ImageEncoder,
    Packed,
    TimeFrequencyEncoder,
    Waveform,
    compress,
    raster_side,
)
from eeg2img.support import spelled
from eeg2img.windows import Windows

_ROUND_HERTZ = (0.3, 1, 3, 10, 30, 100, 300)
_LONGEST_BAR, _BAR_THICKNESS, _BAR_GAP = 3.0, 0.09, 0.1  # inches
_LUMA = np.array([0.299, 0.587, 0.114])


def importance_scale(signed: bool, cmap: str | None = None) -> ScalarMappable:
    """Colours for importance that has been scaled to a peak of 1."""
    return ScalarMappable(
        Normalize(-1 if signed else 0, 1), cmap or ("RdBu_r" if signed else "Oranges")
    )


def to_unit_peak(values: np.ndarray) -> np.ndarray:
    return values / (np.abs(values).max() or 1)


def draw_trace(
    ax: Axes,
    windows: Windows,
    row: int,
    channel: int,
    importance: np.ndarray | None = None,
    scale: ScalarMappable | None = None,
) -> None:
    """A signal, over a background that is coloured by ``importance`` and too pale to hide it."""
    signal = windows[row].X[0, channel]
    ax.plot(np.arange(len(signal)) / windows.sfreq, signal, color="black", linewidth=0.6)
    if importance is not None and scale is not None:
        colours = scale.to_rgba(to_unit_peak(importance)[None], alpha=0.45)
        ax.imshow(colours, extent=(0, windows.seconds, *ax.get_ylim()), aspect="auto")
    ax.set(xlim=(0, windows.seconds), ylabel=windows.unit)
    ax.yaxis.set_major_locator(MaxNLocator(3))


def draw_image(
    ax: Axes, image: np.ndarray, axes: ImageAxes, encoder: ImageEncoder, unit: str
) -> None:
    """An image with time along x. For that a raster is transposed, and lines are joined up."""
    shown = axes.unfolded(image)
    extent, meaning = (axes.size - 0.5, -0.5), ""
    if axes.layout == "pairs":
        extent, meaning = (axes.duration, 0), "Time (s)"
    elif axes.layout == "raster":
        extent, meaning = (1000 * axes.duration / raster_side(axes.n_samples), 0), "ms into row"
    elif isinstance(encoder, Waveform) and encoder.limits_ is not None:
        extent, meaning = (0, 1), unit
    ax.imshow(shown, extent=(0, axes.duration, *extent), aspect="auto", interpolation="antialiased")
    if axes.frequencies is not None and encoder.has_frequency_axis:
        meaning = "Hz"
        _mark_frequencies(ax, axes.frequencies)
    elif isinstance(encoder, Waveform) and meaning:
        _mark_amplitudes(ax, encoder)
    elif not meaning:
        ax.set_yticks([])
    else:
        ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.set_ylabel(meaning)


def draw_map(
    ax: Axes,
    image: np.ndarray,
    importance: np.ndarray,
    axes: ImageAxes,
    encoder: ImageEncoder,
    unit: str,
    scale: ScalarMappable,
) -> None:
    """A map, already scaled to a peak of 1, over a pale copy of its image."""
    colours = scale.to_rgba(importance)[..., :3]
    shade = 0.6 + 0.4 * (image @ _LUMA)[..., None] / 255
    if isinstance(encoder, TimeFrequencyEncoder):
        shade = 1.6 - shade  # ink where the energy is, as in the other views
    draw_image(ax, colours * np.clip(shade, 0, 1), axes, encoder, unit)


def add_importance_bar(figure: Any, axes: Any, method: str, scale: ScalarMappable) -> None:
    """The colour bar of the maps, below the ``axes`` that hold them and clear of their labels."""
    panels = list(np.ravel(axes))
    width, height = np.ptp([ax.get_position().get_points() for ax in panels], axis=(0, 1))
    inches = min(_LONGEST_BAR, width * figure.get_figwidth())
    bar = figure.colorbar(
        scale,
        ax=panels,
        location="bottom",
        shrink=inches / (width * figure.get_figwidth()),
        aspect=inches / _BAR_THICKNESS,
        pad=_BAR_GAP / (height * figure.get_figheight()),
    )
    bar.set_ticks([-1, 0, 1] if scale.get_clim()[0] else [0, 0.5, 1])
    gap = " " if inches > _LONGEST_BAR / 2 else "\n"
    bar.set_label(f"{spelled(method)}{gap}(share of the peak)")


def add_amplitude_bar(figure: Any, ax: Axes, encoder: ImageEncoder) -> None:
    """The colour bar of a time-frequency image, whose scale is logarithmic."""
    if isinstance(encoder, TimeFrequencyEncoder) and not isinstance(encoder, Packed):
        top = 0.0 if encoder.limits_ is None else 20 * np.log10(encoder.limits_[1])
        bottom = (
            -encoder.dynamic_range if encoder.limits_ is None else 20 * np.log10(encoder.limits_[0])
        )
        label = "dB re peak" if encoder.limits_ is None else "dB"
        figure.colorbar(
            ScalarMappable(Normalize(bottom, top), encoder.cmap),
            ax=ax,
            label=label,
            pad=0.02,
            aspect=10,
            ticks=MaxNLocator(3),
        )


def _mark_amplitudes(ax: Axes, encoder: Waveform) -> None:
    """Round amplitudes, where the trace's curve puts them on an axis from 0 to 1."""
    assert encoder.limits_ is not None
    low, high = encoder.limits_.reshape(2, -1)[:, 0]
    ticks = np.asarray(MaxNLocator(3).tick_values(low, high))
    if encoder.compression and low == -high:
        decade = 10 ** np.floor(np.log10(high))
        ticks = np.array([-decade, -decade / 10, 0, decade / 10, decade])
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    places = compress((ticks - low) / (high - low), encoder.compression)
    ax.set_yticks(places, [f"{tick:g}".replace("-", "\N{MINUS SIGN}") for tick in ticks])


def _mark_frequencies(ax: Axes, frequencies: np.ndarray) -> None:
    low, high = frequencies.min(), frequencies.max()
    logarithmic = np.median(frequencies) < 0.4 * (low + high)
    candidates = (
        _ROUND_HERTZ if logarithmic else MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(low, high)
    )
    ticks = [tick for tick in candidates if low - 1e-6 <= tick <= high + 1e-6]
    rows = np.interp(ticks, frequencies[::-1], np.arange(len(frequencies))[::-1])
    ax.set_yticks(rows, [f"{tick:g}" for tick in ticks])
