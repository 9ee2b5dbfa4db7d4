"""A page of EEG as its readers know it: channels one below another, a scale bar, and clock time."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axes import Axes

from eeg2img.report._canvas import COLOURS

_CLOCK_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


def draw_page(
    ax: Axes,
    X: np.ndarray,
    times: np.ndarray,
    channels: Sequence[str],
    unit: str,
    marked: Collection[str] = (),
) -> None:
    """Draw signals (channels, samples) on one scale, with the ``marked`` ones in colour."""
    X = np.ma.masked_invalid(X) - np.nan_to_num(np.nanmedian(X, axis=1, keepdims=True))
    spacing = _round_up(float(np.nanmedian(6 * X.std(axis=1).filled(np.nan))))
    for row, (signal, name) in enumerate(zip(X, channels, strict=True)):
        colour = COLOURS[1] if name in marked else "black"
        ax.plot(times, signal / spacing - row, color=colour, linewidth=0.45)
    ax.set_yticks(-np.arange(len(X)), channels)
    for label in ax.get_yticklabels():
        if label.get_text() in marked:
            label.set(color=COLOURS[1], fontweight="bold")
    ax.set(xlim=times[[0, -1]], ylim=(-len(X) - 1.2, 1), xlabel="Time (s)")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    place, bottom = times[-1] - 0.01 * np.ptp(times), -len(X) - 1
    ax.plot([place, place], [bottom, bottom + 1], color="black", solid_capstyle="butt")
    ax.annotate(
        f"{spacing:g} {unit}",
        (place, bottom + 0.5),
        (-4, 0),
        textcoords="offset points",
        ha="right",
        va="center",
    )


def mark_clock(ax: Axes, start: datetime, scale: float = 1) -> None:
    """Show the time of day on an axis that counts units of ``scale`` seconds from ``start``."""
    first, last = np.multiply(ax.get_xlim(), scale)
    most = max(2, int(ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi / 0.85))
    step = next(
        (seconds for seconds in _CLOCK_STEPS if (last - first) / seconds <= most),
        (last - first) / most,
    )
    offset = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    ticks = np.arange(np.ceil((first + offset) / step) * step - offset, last, step)
    pattern = "%H:%M:%S" if step < 60 else "%H:%M"
    ax.set_xticks(ticks / scale, [f"{start + timedelta(seconds=tick):{pattern}}" for tick in ticks])
    ax.set_xlabel("Clock time")


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    if not value > 0:
        return 1.0
    power = 10 ** np.floor(np.log10(value))
    return float(power * next(step for step in (1, 2, 5, 10) if step * power >= 0.999 * value))
