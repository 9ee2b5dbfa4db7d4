"""The finding behind many explanations: each class's mean image, mean map and profiles."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from eeg2img._utils import counted, in_a_row
from eeg2img.encoders import TimeFrequencyEncoder, mean_decibels
from eeg2img.explain import Explanation, Profile
from eeg2img.report._canvas import COLOURS, Look, canvas
from eeg2img.report._findings import at_frequencies, in_electrodes
from eeg2img.report._panels import (
    EVIDENCE,
    LOGITS,
    about_view,
    add_bar_beside,
    add_colour_key,
    draw_image,
    height_of_image,
    hertz_ticks,
    importance_scale,
)
from eeg2img.report._scalp import draw_scalp, scalp_places

_MOST_CHANNELS_NAMED = 20
_ROW = 1.35  # inches
_HEIGHT_OF_A_HEAD = 1.4  # times that of other rows, so that electrodes have room for their names
_Found = list[dict[str, list[dict[str, Any]]]]  # for each class; empty if there is only one
_Row = Callable[[np.ndarray], None]  # draws a row of panels, one for each class


def plot_classes(
    explanation: Explanation,
    *,
    view: str | None = None,
    cmap: str | None = None,
    axes: Any = None,
    **look: Unpack[Look],
) -> Figure:
    """A column for each class: its mean image, and its profiles with their 95% bands and their findings.

    The profiles are those of :meth:`Explanation.class_profile`. Where a band includes zero, the line is
    grey. With fewer than five groups, a thin line shows each group in place of a band. Channels with
    known places are drawn on the head. The mean map and the profile over time are drawn only where the
    windows are locked to a mark, since a time means nothing otherwise.

    Parameters
    ----------
    view : str, optional
        By default the first whose rows are frequencies, or else the first. An image that folds time
        has no mean map.
    axes : array of Axes, shape (n_rows, n_classes), optional
    """
    windows, labels = explanation.windows, explanation._labels
    is_locked = bool(windows.marks or windows.tmin) and explanation._has_time()
    found = list(explanation.class_findings().values())
    rows: list[_Row] = []
    if explanation.views:
        number = explanation.view_number(view) if view else explanation._spectral_view(None) or 0
        has_hertz = (
            explanation._points_at_frequency and explanation.encoders[number].has_frequency_axis
        )
        rows.append(partial(_mean_images, explanation, number))
        if has_hertz and is_locked:
            rows.append(partial(_mean_maps, explanation, number, cmap))
        view = explanation.views[number] if has_hertz else None
    rows.append(partial(_over_frequency, explanation, view, found))
    if is_locked:
        rows.append(partial(_over_time, explanation))
    heights = [height_of_image(explanation, _ROW) / _ROW, *[1.0] * (len(rows) - 1)]
    if windows.shape[1] > 1:
        rows.append(partial(_over_channels, explanation, cmap, found))
        heights.append(_HEIGHT_OF_A_HEAD)

    shape = (len(rows), len(labels))
    size = (min(7.1, 1.3 + 2.3 * len(labels)), 0.3 + _ROW * sum(heights))
    caption = f"{_how_to_read(explanation)} {explanation.origin}"
    options: dict[str, Any] = {"by_rows": True, "height_ratios": heights}
    with canvas(axes, shape, size, caption, look, **options) as (figure, grid):
        for draw, panels in zip(rows, grid, strict=True):
            draw(panels)
            for ax in panels[1:]:
                ax.set(ylabel="", yticklabels=[])
        for ax, label in zip(grid[0], labels, strict=True):
            ax.set_title(f"{windows.spell_out(label)}\n{ax.get_title('left')}")
        figure.align_ylabels(grid[:, 0])
    return figure


def _how_to_read(explanation: Explanation) -> str:
    evidence, labels = explanation._class_evidence, explanation._labels
    counts = in_a_row([f"{np.sum(explanation.windows.labels == one)} of {one}" for one in labels])
    relative = ", less its mean over all classes" if len(labels) > 1 else ""
    sentences = [
        f"Class profiles, from a sample of {counted(len(explanation), 'window')} ({counts}). Each column "
        f"shows the mean evidence for a class in its own windows{relative}. {LOGITS}"
    ]
    if len(labels) > 1:
        sentences.append(
            "Missing power can be evidence too, so the titles say whether the class has more or less "
            "power at each peak than the mean of all classes."
        )
    if len(labels) == 2:
        sentences.append("With two classes, the two profiles are therefore alike.")
    if evidence.has_intervals:
        sentences.append(
            f"Shading and whiskers are 95% intervals over {evidence.n_groups} groups of records. What "
            "cannot be told from zero is grey, a cross, or has a question mark."
        )
    else:
        sentences.append(
            f"With {counted(evidence.n_groups, 'group')} there is no interval; thin lines show each."
        )
    if explanation._spectral_view(None) is not None:
        sentences.append(
            "Within a receptive field, evidence goes to the frequencies at which the classes differ."
        )
    else:
        sentences.append("A band's evidence is the fall in the logit when it is filtered out.")
    if evidence.is_whitened:
        sentences.append("Evidence is projected back from the whitened channels to the electrodes.")
    return " ".join(sentences)


def _mean_images(explanation: Explanation, view: int, panels: np.ndarray) -> None:
    encoder = explanation.encoders[view]
    by_class = [
        explanation.images[explanation.windows.labels == label, :, view]
        for label in explanation._labels
    ]
    if isinstance(encoder, TimeFrequencyEncoder) and not encoder.colour_key():
        # Means differ far less than windows do, so they get a scale of their own.
        decibels = np.array([mean_decibels(images, encoder) for images in by_class])
        scale = ScalarMappable(Normalize(decibels.min(), decibels.max()), encoder.cmap)
        means = list(map(scale.to_rgba, decibels))
        add_bar_beside(panels[-1], scale, "dB re peak" if encoder.limits_ is None else "dB")
    else:
        means = [images.mean(axis=(0, 1)) / 255 for images in by_class]
        add_colour_key(panels[-1], encoder)
    for ax, mean in zip(panels, means, strict=True):
        draw_image(ax, mean, *about_view(explanation, view))
        ax.set(title="Mean image", xlabel="Time (s)")


def _mean_maps(explanation: Explanation, view: int, cmap: str | None, panels: np.ndarray) -> None:
    maps = explanation._class_evidence.mean_maps(view)
    scale = importance_scale(True, cmap, float(np.abs(maps).max()))
    for ax, mean in zip(panels, maps, strict=True):
        draw_image(ax, scale.to_rgba(mean), *about_view(explanation, view))
        ax.set(title="Mean map", xlabel="Time (s)")
    add_bar_beside(panels[-1], scale, EVIDENCE)


def _over_frequency(
    explanation: Explanation, view: str | None, found: _Found, panels: np.ndarray
) -> None:
    profile = explanation._profile("frequency", view)
    has_rows = explanation._spectral_view(view) is not None
    ticks, is_logarithmic = hertz_ticks(profile.places)
    _draw_lines(panels, profile, 1.0, EVIDENCE)
    for number, ax in enumerate(panels):
        finding = at_frequencies(found[number]["frequencies"]) if found else ""
        ax.set(
            title=_title("By frequency" if has_rows else "By band", finding),
            xlabel="Frequency (Hz)",
        )
        if is_logarithmic:
            ax.set_xscale("log")
            ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def _over_time(explanation: Explanation, panels: np.ndarray) -> None:
    unit = "Evidence\n(logits a second)"
    _draw_lines(panels, explanation._profile("time"), explanation.windows.sfreq, unit)
    for ax in panels:
        ax.set(title="By time", xlabel="Time (s)")


def _draw_lines(panels: np.ndarray, profile: Profile, factor: float, unit: str) -> None:
    places, importance = profile.places, factor * profile.importance
    low, high, of_groups = factor * profile.low, factor * profile.high, factor * profile.of_groups
    ends = (
        np.nanmin([0, *map(_lowest, (importance, low, of_groups))]),
        -np.nanmin([0, *map(_lowest, (-importance, -high, -of_groups))]),
    )
    room = 0.05 * (ends[1] - ends[0]) or 1
    for number, ax in enumerate(panels):
        ax.axhline(0, color="black", linewidth=0.5)
        for of_group in of_groups[:, number]:
            ax.plot(places, of_group, color=COLOURS[5], linewidth=0.5)
        ax.fill_between(places, low[number], high[number], color=COLOURS[0], alpha=0.2, linewidth=0)
        is_unsure = (low[number] <= 0) & (high[number] >= 0)
        ax.plot(places, importance[number], color="0.6", linewidth=0.8)
        ax.plot(places, np.where(is_unsure, np.nan, importance[number]), color=COLOURS[0])
        ax.set(xlim=places[[0, -1]], ylim=(ends[0] - room, ends[1] + room), ylabel=unit)
        ax.yaxis.set_major_locator(MaxNLocator(3))


def _lowest(values: np.ndarray) -> float:
    return float(np.nanmin(values, initial=0))


def _title(kind: str, finding: str) -> str:
    return f"{kind}: {finding}" if finding else kind


def _over_channels(
    explanation: Explanation, cmap: str | None, found: _Found, panels: np.ndarray
) -> None:
    profile, unit = explanation._profile("channel"), EVIDENCE
    for number, ax in enumerate(panels):
        ax.set_title(
            _title("By channel", in_electrodes(found[number]["electrodes"]) if found else "")
        )
    is_sure = ~((profile.low <= 0) & (profile.high >= 0))
    places = scalp_places(explanation.windows.channels)
    if places is None or len(places) < len(profile.places):  # so that no channel is left out
        _draw_bars(panels, profile, is_sure, unit)
        return
    scale: ScalarMappable = importance_scale(True, cmap, float(np.abs(profile.importance).max()))
    for ax, values, sure in zip(panels, profile.importance, is_sure, strict=True):
        draw_scalp(ax, places, values, scale, sure)
    add_bar_beside(panels[-1], scale, unit)


def _draw_bars(panels: np.ndarray, profile: Profile, is_sure: np.ndarray, unit: str) -> None:
    positions = np.arange(len(profile.places))
    for number, ax in enumerate(panels):
        ax.bar(
            positions,
            profile.importance[number],
            color=np.where(is_sure[number], COLOURS[0], "0.7"),
        )
        ax.vlines(positions, profile.low[number], profile.high[number], "black", linewidth=0.7)
        for of_group in profile.of_groups[:, number]:
            ax.plot(positions, of_group, ".", color=COLOURS[5], markersize=3)
        ax.axhline(0, color="black", linewidth=0.5)
        step = -(-len(positions) // (_MOST_CHANNELS_NAMED // len(panels) or 1))
        ax.set_xticks(
            positions[::step], profile.places[::step], rotation=90 if len(positions) > 3 else 0
        )
        ax.set_ylabel(unit)
    limits = [ax.get_ylim() for ax in panels]
    for ax in panels:
        ax.set_ylim(np.min(limits), np.max(limits))
