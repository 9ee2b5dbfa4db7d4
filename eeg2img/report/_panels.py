"""Single panels on a time axis: a trace, an image, a map; and the keys to their colours."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from eeg2img.data import Windows
from eeg2img.encoders import (
    LUMA,
    ChannelAxes,
    ImageAxes,
    ImageEncoder,
    Page,
    Tiles,
    TimeFrequencyEncoder,
    TQWTImage,
    Waveform,
    compress,
    decibel_range,
    raster_side,
)
from eeg2img.explain import Explanation
from eeg2img.report._all_channels import draw_all_channels, key_to_channels

EVIDENCE = "Evidence (logits)"
LOGITS = "Evidence is what a place adds to the logit, the log-odds of the class."
_ROUND_HERTZ = (0.3, 1, 3, 10, 30, 100, 300)
_ROUND_HERTZ_IN_A_DECADE = (0.5, 1, 2, 5, 10, 20, 40, 80, 160)
_ALL_CHANNELS_HIGH = 2.6  # inches
_LONGEST_BAR, _BAR_THICKNESS, _BAR_GAP = 3.0, 0.09, 0.1  # inches


def importance_scale(signed: bool, cmap: str | None = None, peak: float = 1.0) -> ScalarMappable:
    """Colours for importance up to a ``peak``. The usual ones stay pale enough for a black line on them."""
    limits = Normalize(-(peak or 1) if signed else 0, peak or 1)
    name, low, high = ("RdBu_r", 0.12, 0.88) if signed else ("Oranges", 0, 0.7)
    return ScalarMappable(
        limits, cmap or ListedColormap(colormaps[name](np.linspace(low, high, 255)))
    )


def about_view(explanation: Explanation, view: int) -> tuple[ImageEncoder, Windows]:
    """The last arguments of :func:`draw_image`."""
    return explanation.encoders[view], explanation.windows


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
    """A signal, over a background that is coloured by ``importance``."""
    signal = windows[row].X[0, channel]
    ax.plot(_times(windows), signal, color="black", linewidth=0.6)
    if importance is not None and scale is not None:
        _shade(ax, windows, to_unit_peak(importance), scale)
    ax.set(xlim=_span(windows), ylabel=windows.unit)
    ax.yaxis.set_major_locator(MaxNLocator(3))


def draw_image(ax: Axes, image: np.ndarray, encoder: ImageEncoder, windows: Windows) -> None:
    """An image with time along x. For that a raster is transposed, and lines are joined up."""
    axes: ImageAxes = encoder.axes_
    if isinstance(axes, ChannelAxes):
        return draw_all_channels(ax, image, encoder, windows)
    extent, meaning = (axes.size - 0.5, -0.5), ""
    if axes.layout == "pairs":
        extent, meaning = _span(windows)[::-1], "Time (s)"
    elif isinstance(encoder, Waveform) and encoder.limits_ is not None:
        extent, meaning = (0, 1), windows.unit
    limits = (*_span(windows), *extent)
    ax.imshow(axes.unfolded(image), extent=limits, aspect="auto", interpolation="antialiased")
    if axes.frequencies is not None and encoder.has_frequency_axis:
        meaning = "Hz"
        ticks, _ = hertz_ticks(axes.frequencies)
        rows = np.interp(ticks, axes.frequencies[::-1], np.arange(axes.size)[::-1])
        ax.set_yticks(rows, [f"{tick:g}" for tick in ticks])
    elif isinstance(encoder, Waveform) and meaning:
        _mark_amplitudes(ax, encoder)
    elif axes.layout == "raster":
        meaning = f"{axes.duration / raster_side(axes.n_samples):.2g} s\na column"
        ax.set_yticks([])
    elif not meaning:
        ax.set_yticks([])
    else:
        ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.set_ylabel(meaning)


def draw_map(
    ax: Axes,
    explanation: Explanation,
    cell: tuple[int, int, int],
    scale: ScalarMappable,
    peak: float | None = None,
) -> None:
    """The map of a window, channel and view, with ``peak`` at the end of the scale; by default its own.

    Its colours are those of the bar, with the image outlined on them. Where the image folds time, or
    its map says nothing of frequency, it is laid back onto the trace, or onto the TQWT's three subbands.
    """
    (row, channel, view), windows = cell, explanation.windows
    cell = explanation._cell(*cell)
    encoder, importance = explanation.encoders[view], explanation.maps[cell]
    highest = np.abs(importance).max()
    strength = highest / (peak or highest or 1)
    axes: ImageAxes = encoder.axes_
    if axes.layout == "raster" or axes.lines > 1 or not explanation._points_at_frequency:
        course = to_unit_peak(explanation.over_time(explanation.views[view])[row, channel])
        if isinstance(encoder, TQWTImage):
            _draw_subbands(ax, windows[row].X[0, channel], encoder, windows)
        else:
            draw_trace(ax, windows, row, channel)
        _shade(ax, windows, strength * course, scale)
        return
    colours = scale.to_rgba(strength * to_unit_peak(importance))[..., :3]
    brightness = explanation.images[cell] @ LUMA / 255
    if isinstance(encoder, Waveform | Page):
        draw_image(ax, colours * brightness[..., None].clip(0, 1), encoder, windows)
        return
    draw_image(ax, colours, encoder, windows)
    if np.ptp(brightness) and not explanation._is_together:
        left, right, bottom, top = ax.images[0].get_extent()
        places = np.linspace(left, right, axes.size), np.linspace(top, bottom, axes.size)
        ax.contour(
            *places, brightness, [np.percentile(brightness, 85)], colors="0.25", linewidths=0.3
        )


def key_to_maps(explanation: Explanation) -> str:
    """For a caption: how to read what :func:`draw_map` draws."""
    colours = "Red speaks for the class that is named, and blue against it."
    colours = (
        colours if explanation.signed else "The darker a place, the more it speaks for the class."
    )
    if explanation._is_together:
        return f"{colours} {key_to_images(explanation)}".strip()
    is_outlined = explanation._points_at_frequency and any(
        encoder.axes_.layout != "raster" and not isinstance(encoder, Waveform)
        for encoder in explanation.encoders
    )
    return colours + is_outlined * " Thin lines outline the brightest 15% of the image."


def key_to_images(explanation: Explanation) -> str:
    keys = (key_to_channels(encoder, explanation.windows) for encoder in explanation.encoders)
    return " ".join(filter(None, dict.fromkeys(keys)))


def height_of_image(explanation: Explanation, usual: float) -> float:
    """Inches: an image of all channels needs room for their names."""
    return max(usual, _ALL_CHANNELS_HIGH) if explanation._is_together else usual


def add_importance_bar(figure: Any, axes: Any, title: str, scale: ScalarMappable) -> None:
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
    bar.set_label(f"{title}{gap}(share of the peak)")


def add_colour_key(ax: Axes, encoder: ImageEncoder, below: bool = False) -> None:
    """Beside or below an image: what its colours stand for."""
    encoder = encoder.fitted_tile if isinstance(encoder, Tiles) else encoder
    key = encoder.colour_key()
    if key:
        scale = ScalarMappable(Normalize(0, len(key)), ListedColormap(list(key)[::-1]))
        labels = list(key.values())[::-1]
        if below:
            labels = [label.replace(" ", "\n") for label in labels]
        bar = add_bar_beside(ax, scale, "", below)
        bar.set_ticks(np.arange(len(key)) + 0.5, labels=labels)
    elif isinstance(encoder, TimeFrequencyEncoder):
        scale = ScalarMappable(Normalize(*decibel_range(encoder)), encoder.cmap)
        add_bar_beside(ax, scale, "dB re peak" if encoder.limits_ is None else "dB", below)


def add_bar_beside(ax: Any, scale: ScalarMappable, label: str, below: bool = False) -> Any:
    place = (
        {"location": "bottom", "pad": 0.06, "aspect": 14} if below else {"pad": 0.02, "aspect": 10}
    )
    return ax.figure.colorbar(scale, ax=ax, label=label, ticks=MaxNLocator(3), **place)


def hertz_ticks(frequencies: np.ndarray) -> tuple[list[float], bool]:
    """Round frequencies within their range, and whether they are spaced logarithmically."""
    low, high = frequencies.min(), frequencies.max()
    is_logarithmic = bool(np.median(frequencies) < 0.4 * (low + high))
    candidates: Any = _ROUND_HERTZ if high > 20 * low else _ROUND_HERTZ_IN_A_DECADE
    if not is_logarithmic:
        candidates = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [tick for tick in candidates if low - 1e-6 <= tick <= high + 1e-6], is_logarithmic


def _span(windows: Windows) -> tuple[float, float]:
    return windows.tmin, windows.tmin + windows.seconds


def _times(windows: Windows) -> np.ndarray:
    return windows.tmin + np.arange(windows.shape[2]) / windows.sfreq


def _shade(ax: Axes, windows: Windows, course: np.ndarray, scale: ScalarMappable) -> None:
    colours = scale.to_rgba(course[None])
    ax.imshow(colours, extent=(*_span(windows), *ax.get_ylim()), aspect="auto")


def _draw_subbands(ax: Axes, signal: np.ndarray, encoder: TQWTImage, windows: Windows) -> None:
    """The signals of red, green and blue, one below another and each to its own height."""
    spectra = np.fft.rfft(signal - signal.mean()) * encoder.group_masks(len(signal))
    for number, band in enumerate(np.fft.irfft(spectra, len(signal))):
        ax.plot(_times(windows), 0.45 * to_unit_peak(band) - number, color="black", linewidth=0.4)
    bands = [band.removesuffix(" Hz") for band in encoder.colour_key().values()]
    ax.set_yticks([0, -1, -2], bands)
    ax.set(xlim=_span(windows), ylim=(-2.5, 0.5), ylabel="Hz")


def _mark_amplitudes(ax: Axes, encoder: Waveform) -> None:
    """Round amplitudes, where the trace's curve puts them on an axis from 0 to 1."""
    assert encoder.limits_ is not None
    low, high = encoder.limits_.reshape(2, -1)[:, 0]
    ticks = np.asarray(MaxNLocator(3).tick_values(low, high))
    if encoder.compression and low == -high:
        decade = 10 ** np.floor(np.log10(high))
        # Under a mild compression, a tenth of it would be written over the zero.
        is_clear = compress(np.array(0.5 + decade / 20 / high), encoder.compression) > 0.6
        ticks = decade * np.array([-1, -0.1, 0, 0.1, 1] if is_clear else [-1, 0, 1])
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    places = compress((ticks - low) / (high - low), encoder.compression)
    ax.set_yticks(places, [f"{tick:g}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
