"""Encoders that draw all channels of a window in one image: their base class, a page and tiles."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from eeg2img.data import as_signals, clinical_order, default_channels, is_flat
from eeg2img.encoders._base import ImageEncoder
from eeg2img.encoders._channel_axes import NO_CHANNEL, ChannelAxes
from eeg2img.encoders._paint import compress, to_fraction
from eeg2img.encoders._waveform import Waveform, draw_lines

_SWING = 3  # rows that a trace can span, so that a seizure runs into its neighbours as on paper
_LOWEST_ROW, _SMALLEST_TILE = 2, 8  # pixels


class MultichannelEncoder(ImageEncoder):
    """Base class of the encoders that turn windows (n, channels, samples) into one image each.

    :meth:`measure` gets whole windows, in which a channel that is missing or flat is all zeros.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile
        See :class:`ImageEncoder`.
    channels : list of str, optional
        The names of the windows' channels. A detector fills them in.
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        channels: Sequence[str] = (),
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.channels = channels

    def axes(self, n_samples: int) -> ChannelAxes:
        """Give these ``owners`` if each pixel shows one channel, so that maps lead back to it."""
        return ChannelAxes(self.sfreq, n_samples, self.size, "other", channels=tuple(self.channels))

    def _one_for_each_image(self, X: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
        signals, shape = as_signals(X)
        if len(shape) != 2 or len(self.channels) not in (0, shape[1]):
            raise ValueError(
                f"{type(self).__name__} takes windows (n, {len(self.channels) or 'channels'}, samples), "
                f"not {(*shape, signals.shape[1])}."
            )
        return np.where(is_flat(signals)[:, None], 0, signals).reshape(*shape, -1), shape[:1]

    def _settings(self) -> Hashable:
        return super()._settings() and (super()._settings(), tuple(self.channels))


class _Arranged(MultichannelEncoder):
    """Sets out what ``inner`` measures of each channel, on one scale, row by row in clinical order."""

    def __init__(self, inner: ImageEncoder, size: int, channels: Sequence[str]) -> None:
        scale = {name: getattr(inner, name) for name in ("scaling", "limits", "percentile")}
        super().__init__(inner.sfreq, size, channels=channels or default_channels(1), **scale)
        self.inner = inner

    def measure(self, signals: np.ndarray) -> np.ndarray:
        values = self.inner.measure(signals.reshape(-1, signals.shape[2]))
        return values.reshape(*signals.shape[:2], *values.shape[1:])

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = (
            ends.reshape(*values.shape[:2], *ends.shape[1:])
            for ends in self.inner.extremes(values.reshape(-1, *values.shape[2:]))
        )
        is_live = high > low
        return np.where(is_live, low, low.max(axis=1, keepdims=True)).min(axis=1), high.max(axis=1)

    def drawn_on(self, images: np.ndarray) -> np.ndarray | None:
        assert isinstance(self.axes_, ChannelAxes)
        return np.asarray(self.axes_.owners != NO_CHANNEL, float)

    def _learn_limits(self, signals: np.ndarray) -> np.ndarray:
        return self.inner._learn_limits(signals.reshape(-1, signals.shape[2]))

    def _settings(self) -> Hashable:
        return self.inner._settings() and (self.inner._settings(), super()._settings())

    def _check_parameters(self) -> None:
        self.inner._check_parameters()

    def _owners(self, n_columns: int, height: int, width: int) -> np.ndarray:
        order = clinical_order(self.channels)
        grid = np.pad(order, (0, -len(order) % n_columns), constant_values=NO_CHANNEL)
        owners = grid.reshape(-1, n_columns).repeat(height, axis=0).repeat(width, axis=1)
        spare = [(left // 2, left - left // 2) for left in self.size - np.array(owners.shape)]
        return np.pad(owners, spare, constant_values=NO_CHANNEL)


class Page(_Arranged):
    """The traces one below another, as a reader of EEG knows them."""

    inner: Waveform

    def __init__(self, inner: Waveform, size: int, channels: Sequence[str]) -> None:
        super().__init__(inner.set_params(style="line", lines=1), size, channels)
        _check_room(size, _LOWEST_ROW * len(self.channels), len(self.channels))

    @property
    def spacing(self) -> float | None:
        """The amplitude that lifts a trace by one row, where that is the same for every window."""
        if self.limits_ is None:
            return None
        middle, half_range = self.limits_.mean(), np.ptp(self.limits_) / 2
        heights = np.linspace(0.5, 1, 1000)
        lifted = np.interp(0.5 + 1 / _SWING, compress(heights, self.inner.compression), heights)
        return float(middle + (2 * lifted - 1) * half_range)

    def axes(self, n_samples: int) -> ChannelAxes:
        owners = self._owners(1, self.size // len(self.channels), self.size)
        about = self.sfreq, n_samples, self.size
        return ChannelAxes(*about, "page", channels=tuple(self.channels), owners=owners)

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        assert isinstance(self.axes_, ChannelAxes)
        rows = self.axes_.boxes[:, :, 0] // self.size
        heights = compress(to_fraction(values, low, high), self.inner.compression)
        places = rows.mean(axis=1)[:, None] - (heights - 0.5) * _SWING * rows.shape[1]
        traces = [window[one.any(axis=1)] for window, one in zip(places, values, strict=True)]
        out[:] = draw_lines(traces, self.size, self.size)

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        return "a page of traces (Emami et al. 2019)", [
            f"Its {len(self.channels)} channels were black lines on white, in the order of a clinical "
            f"montage and at one gain, on {self.inner._range_in_words()}"
        ]


class Tiles(_Arranged):
    """A small image of each channel. A place without one looks as silence does."""

    def __init__(self, inner: ImageEncoder, size: int, channels: Sequence[str]) -> None:
        super().__init__(inner, size, channels)
        self._n_columns = math.ceil(math.sqrt(len(self.channels)))
        _check_room(size, _SMALLEST_TILE * self._n_columns, len(self.channels))
        inner.set_params(size=size // self._n_columns)

    @property
    def fitted_tile(self) -> ImageEncoder:
        """The encoder of one tile, with the scale that all share."""
        self.inner.limits_, self.inner.axes_ = self.limits_, self.inner.axes(self.axes_.n_samples)
        return self.inner

    def axes(self, n_samples: int) -> ChannelAxes:
        owners = self._owners(self._n_columns, self.inner.size, self.inner.size)
        about, tile = (self.sfreq, n_samples, self.size), self.inner.axes(n_samples)
        return ChannelAxes(*about, "tiles", channels=tuple(self.channels), owners=owners, tile=tile)

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        assert isinstance(self.axes_, ChannelAxes)
        silence = self.inner.measure(np.zeros((1, self.axes_.n_samples), np.float32))
        tile = self.fitted_tile
        tiles = np.empty((len(self.channels) + 1, tile.size, tile.size, 3), np.uint8)
        for image, window, lowest, highest in zip(out, values, low, high, strict=True):
            lows, highs = (np.stack([end] * len(tiles)) for end in (lowest, highest))
            tile.paint(np.concatenate([window, silence]), lows, highs, tiles)
            image[:] = tiles[-1, 0, 0]
            image.reshape(-1, 3)[self.axes_.boxes] = tiles[:-1]

    def describe(self, n_samples: int) -> str:
        return (
            f"one image of {self.size} by {self.size} pixels, with a tile for each of its "
            f"{len(self.channels)} channels, in the order of a clinical montage and on one colour scale. "
            f"Each tile was {self.inner.describe(n_samples)}"
        )


def _check_room(size: int, needed: int, n_channels: int) -> None:
    if size < needed:
        raise ValueError(
            f"An image of {n_channels} channels together needs a size of at least {needed} px, not {size}."
        )
