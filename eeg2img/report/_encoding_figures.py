"""Figures of how signals become images."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, Unpack

import numpy as np
from matplotlib.figure import Figure
from sklearn.base import clone

from eeg2img._utils import spelled
from eeg2img.data import Windows
from eeg2img.encoders import (
    ENCODERS,
    ImageEncoder,
    MultichannelEncoder,
    TQWTImage,
    make_encoder,
    resolve_encoder,
    sees_all_channels,
)
from eeg2img.encoders.transforms import band_masks, tqwt_energy
from eeg2img.explain import Explanation
from eeg2img.report._canvas import Look, canvas
from eeg2img.report._panels import add_colour_key, draw_image, draw_trace
from transfer._utils import check_option

_Encoder = TypeVar("_Encoder", bound=ImageEncoder)
_RGB = ("#D55E00", "#009E73", "#0072B2")
_NARROW_INCHES = 5
_UNUSED = "0.5"


def plot_encodings(
    windows: Windows,
    index: int | Sequence[int] = 0,
    encoders: Sequence[str | ImageEncoder] | Mapping[str, ImageEncoder] = (
        "scalogram",
        "spectrogram",
        "tqwt",
        "waveform",
    ),
    *,
    channel: int = 0,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A column for each window in ``index``: its trace above its image under each encoder.

    ``encoders`` are names, drawn as the recipe ``transfer`` draws them, or a dict from a title to
    an encoder. Those not yet fitted learn
    their scaling from all of ``windows``. ``axes``, if given, has a row more than there are encoders.
    """
    if not isinstance(encoders, Mapping):
        encoders = {
            resolve_encoder(one)["name"]: one
            if isinstance(one, ImageEncoder)
            else make_encoder(
                one, windows.sfreq, 128, True, windows.channels * sees_all_channels(one)
            )
            for one in encoders
        }
    fitted = {name: _fitted(encoder, windows) for name, encoder in encoders.items()}
    if cmap is not None:
        fitted = {name: _recoloured(encoder, cmap) for name, encoder in fitted.items()}
    rows = np.atleast_1d(index)
    X = windows[rows].X
    images = np.stack(
        [
            one.transform(X if isinstance(one, MultichannelEncoder) else X[:, channel])
            for one in fitted.values()
        ],
        axis=1,
    )
    caption = f"EEG above its image under each encoder. {windows.source}."
    return _traces_and_images(windows, rows, channel, fitted, images, caption, axes, look)


def inputs_figure(explanation: Explanation, **look: Unpack[Look]) -> Figure:
    """:func:`plot_encodings` with the very images that a network was given."""
    channel, rows = int(explanation.deciding_channels()[0]), np.arange(len(explanation))
    encoders = dict(zip(explanation.views, explanation.encoders, strict=True))
    caption = f"Typical EEG above the images that the network was given of it. {explanation.origin}"
    images = explanation.images[:, explanation._cell(0, channel, 0)[1]]
    return _traces_and_images(
        explanation.windows, rows, channel, encoders, images, caption, None, look
    )


def _traces_and_images(
    windows: Windows,
    rows: np.ndarray,
    channel: int,
    fitted: Mapping[str, ImageEncoder],
    images: np.ndarray,
    caption: str,
    axes: Any,
    look: Look,
) -> Figure:
    heights = [
        1.25,
        *(1.25 * (1 + isinstance(one, MultichannelEncoder)) for one in fitted.values()),
    ]
    shape, size = (len(heights), len(rows)), (1.4 + 2.8 * len(rows), sum(heights))
    options: dict[str, Any] = {"sharex": len(set(heights)) == 1, "height_ratios": heights}
    with canvas(axes, shape, size, caption, look, **options) as (figure, grid):
        for row, column, of_window in zip(rows, grid.T, images, strict=True):
            draw_trace(column[0], windows, row, channel)
            name = f", {windows.channels[channel]}" if windows.shape[1] > 1 else ""
            column[0].set_title(_title(windows, row) + name)
            for ax, image, (name, encoder) in zip(
                column[1:], of_window, fitted.items(), strict=True
            ):
                draw_image(ax, image, encoder, windows)
                ax.set_title(spelled(name) if name in ENCODERS else name)
            column[-1 if column[-1].axison else 0].set_xlabel("Time (s)")
        for ax, encoder in zip(grid[1:, -1], fitted.values(), strict=True):
            add_colour_key(ax, encoder)
        for ax in grid[:, 1:].flat:
            ax.set_ylabel("")
    return figure


def plot_tqwt(
    windows: Windows,
    index: int = 0,
    encoder: TQWTImage | None = None,
    *,
    channel: int = 0,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A window, its TQWT bands rebuilt as signals in the colour that they go into, and the image.

    ``axes``, if given, holds ``levels + 3`` axes: the trace, the bands and the image.
    """
    encoder = _fitted(encoder or TQWTImage(windows.sfreq), windows)
    signal = windows[index].X[0, channel]
    n_samples, n_bands = len(signal), encoder.levels + 1
    masks = band_masks(n_samples + n_samples % 2, encoder.q, encoder.r, encoder.levels)
    masks = masks[:, : n_samples // 2 + 1]
    bands = np.fft.irfft(np.fft.rfft(signal - signal.mean()) * masks, n_samples)
    caption = (
        "A window and its subbands, each in the colour that it goes into. "
        f"{windows.source}. TQWT with Q={encoder.q:g}, r={encoder.r:g}, J={encoder.levels}."
    )
    with canvas(axes, (n_bands + 2, 1), (7.1, 0.6 * n_bands + 1), caption, look) as (figure, grid):
        *lines, picture = grid[:, 0]
        if axes is None and figure.get_figwidth() < _NARROW_INCHES:
            figure.set_figheight(figure.get_figheight() + 2)
            picture.get_gridspec().set_height_ratios([1] * len(lines) + [5])
        elif axes is None:
            layout = figure.add_gridspec(n_bands + 1, 2, width_ratios=(1.5, 1))
            cells = [*(layout[row, 0] for row in range(n_bands + 1)), layout[:, 1]]
            for ax, cell in zip(grid[:, 0], cells, strict=True):
                ax.set_subplotspec(cell)
        draw_trace(lines[0], windows, index, channel)
        lines[0].set(title=_title(windows, index))
        for number, (ax, band, mask) in enumerate(
            zip(lines[1:], bands, masks, strict=True), start=1
        ):
            groups = zip(_RGB, encoder.band_groups(), strict=True)
            colour = next((rgb for rgb, group in groups if number in group), _UNUSED)
            ax.plot(
                windows.tmin + np.arange(n_samples) / windows.sfreq,
                band,
                color=colour,
                linewidth=0.6,
            )
            passed = np.fft.rfftfreq(n_samples, 1 / windows.sfreq)[mask >= mask.max() / 2]
            ax.set(xlim=lines[0].get_xlim(), ylabel=f"{passed[0]:.0f}-{passed[-1]:.0f}\nHz")
            ax.locator_params(axis="y", nbins=2)
        for ax in lines[:-1]:
            ax.tick_params(labelbottom=False)
        lines[-1].set_xlabel("Time (s)")
        figure.align_ylabels(lines)
        duration = encoder.axes_.duration
        row_ms = 1000 * duration / np.ceil(np.sqrt(n_samples))
        picture.imshow(
            encoder.transform(signal[None])[0],
            extent=(0, row_ms, windows.tmin + duration, windows.tmin),
            aspect=row_ms / duration,
        )
        picture.set(
            title="image, read row by row", xlabel="Time within a row (ms)", ylabel="Time (s)"
        )
    return figure


def plot_band_energy(
    windows: Windows,
    q: float = 1.5,
    r: float = 3,
    levels: int = 6,
    *,
    ratio: str = "squares",
    ax: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """Each TQWT band's share of the energy, by class: the median and the middle half of the windows.

    With ``ratio="norms"`` it is the figure of Luo et al.: the mean of a band's norm over that of all bands.
    """
    check_option("ratio", ratio, ("squares", "norms"))
    X, of_norms = windows.X[..., : windows.shape[2] // 2 * 2], ratio == "norms"
    energies = np.stack([tqwt_energy(x - x.mean(axis=1, keepdims=True), q, r, levels) for x in X])
    percent = 100 * (np.sqrt(energies) if of_norms else energies).mean(axis=1)
    labels = windows.labels
    names = [name for name in windows.classes or [""] if name in labels]
    summary = "mean" if of_norms else "median and quartiles"
    caption = (
        f"The energy in each subband. {windows.source}. TQWT with Q={q:g}, r={r:g}, J={levels}; "
        f"{summary} over windows."
    )
    with canvas(ax, (1, 1), (4.6, 2.8), caption, look) as (figure, ((ax,),)):
        bands, width = np.arange(1, levels + 2), 0.8 / len(names)
        bars = []
        for number, name in enumerate(names):
            low, middle, high = np.percentile(percent[labels == name], [25, 50, 75], axis=0)
            places = bands - 0.4 + (number + 0.5) * width
            spread = None if of_norms else [middle - low, high - middle]
            middle = percent[labels == name].mean(axis=0) if of_norms else middle
            bars.append(ax.bar(places, middle, width, yerr=spread, error_kw={"linewidth": 0.7}))
        quantity = "Ratio of norms (%)" if of_norms else "Share of energy (%)"
        ax.set(xticks=bands, xlabel="Band (1 is the highest)", ylabel=quantity)
        ax.legend(bars, map(windows.spell_out, names))
    return figure


def _fitted(encoder: _Encoder, windows: Windows) -> _Encoder:
    return encoder if hasattr(encoder, "axes_") else clone(encoder).fit(windows.sample())


def _title(windows: Windows, index: int) -> str:
    label = windows.labels[index]
    return windows.describe(index) + (f", class {windows.spell_out(label)}" if label else "")


def _recoloured(encoder: ImageEncoder, cmap: str) -> ImageEncoder:
    return copy.copy(encoder).set_params(cmap=cmap) if "cmap" in encoder.get_params() else encoder
