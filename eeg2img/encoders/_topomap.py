"""The power of three bands over the scalp, as red, green and blue (Bashivan et al. 2016)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from eeg2img._utils import in_a_row
from eeg2img.data import are_depth_contacts, normalise, scalp_place, without_shared_reference
from eeg2img.encoders._base import built_in
from eeg2img.encoders._channel_axes import ChannelAxes
from eeg2img.encoders._multichannel import MultichannelEncoder
from eeg2img.encoders._paint import to_log_levels

_FEWEST_PLACES = 3
_SMOOTHING = 1e-3  # lets channels such as T7-P7 and P7-T7 share a place


@built_in("topomap")
class Topomap(MultichannelEncoder):
    """A head from above, nose upwards, coloured by the power of three bands at each electrode.

    A bipolar channel lies between its two electrodes. A flat one is filled in from the others.

    Parameters
    ----------
    sfreq, size, channels, scaling, limits, percentile
        See :class:`MultichannelEncoder`. Limits are root-mean-square amplitudes, on a logarithmic scale.
    bands : three pairs of float
        The edges in Hz of red, green and blue.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 4, 512))
    >>> Topomap(sfreq=128, size=32, channels=["Fz", "C3", "C4", "Pz"]).fit_transform(X).shape
    (2, 32, 32, 3)
    """

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        channels: Sequence[str] = (),
        bands: Sequence[Sequence[float]] = ((2, 8), (8, 13), (13, 30)),
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        super().__init__(
            sfreq, size, channels=channels, scaling=scaling, limits=limits, percentile=percentile
        )
        self.bands = bands

    @property
    def places(self) -> np.ndarray:
        """Each channel's x and y, on a head of radius 1."""
        return _places(tuple(self.channels))

    def axes(self, n_samples: int) -> ChannelAxes:
        """A pixel belongs to the channel that is nearest."""
        owners = cdist(_pixels(self.size), self.places).argmin(axis=1)
        about, channels = (self.sfreq, n_samples, self.size), tuple(self.channels)
        return ChannelAxes(*about, "head", channels=channels, owners=owners.reshape(self.size, -1))

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """Each band's root-mean-square amplitude, shape (n, 3, channels)."""
        hertz = fft.rfftfreq(signals.shape[2], 1 / self.sfreq)
        in_band = np.array(
            [(low <= hertz) & (hertz < high) for low, high in self.bands], np.float32
        )
        if not in_band.any(axis=1).all():
            raise ValueError(
                f"Windows of {signals.shape[2]} samples cannot resolve {self.bands} Hz."
            )
        taper = np.hanning(signals.shape[2]).astype(np.float32)
        powers = np.abs(fft.rfft(signals * taper, norm="forward")) ** 2 * (2 / np.mean(taper**2))
        return np.sqrt(in_band @ powers.swapaxes(1, 2))

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        high = values.max(axis=2)
        return np.where(values > 0, values, high[..., None]).min(axis=2), high

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        levels = to_log_levels(values, low, high).astype(np.float32)
        for image, colours, bands in zip(out, levels, values, strict=True):
            weights = _weights(tuple(self.channels), tuple(bands.sum(axis=0) > 0), self.size)
            image[:] = np.rint(weights @ colours.T).clip(0, 255).reshape(image.shape)

    def colour_key(self) -> dict[str, str]:
        names = (f"{low:g}-{high:g} Hz" for low, high in self.bands)
        return dict(zip(("red", "lime", "blue"), names, strict=True))

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        bands = in_a_row([f"{low:g} to {high:g}" for low, high in self.bands])
        return "a scalp map (Bashivan et al. 2016)", [
            f"Red, green and blue showed the log power from {bands} Hz, each on {self._range_in_words()}",
            "It was interpolated by radial basis functions between the electrodes' standard positions, "
            "with a bipolar channel midway between its two",
        ]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if np.shape(self.bands) != (3, 2) or not all(
            0 <= low < high <= self.sfreq / 2 for low, high in self.bands
        ):
            raise ValueError(
                f"bands must be three pairs (low, high) up to {self.sfreq / 2:g} Hz, not {self.bands!r}."
            )
        if self.limits is not None and self.limits[0] <= 0:
            raise ValueError("limits must be amplitudes above 0: the colour scale is logarithmic.")


@lru_cache(maxsize=8)
def _places(channels: tuple[str, ...]) -> np.ndarray:
    if not channels:
        raise ValueError("A scalp map needs the names of the channels: give channels.")
    names = without_shared_reference(list(map(normalise, channels)))
    places = [None if are_depth_contacts(channels) else scalp_place(name) for name in names]
    if unknown := [name for name, place in zip(channels, places, strict=True) if place is None]:
        raise ValueError(
            f"A scalp map needs each channel's position, and has none for {', '.join(unknown)}. Name "
            "them after the 10-10 system, or leave them out with load(channels=...)."
        )
    if len(np.unique(np.array(places), axis=0)) < _FEWEST_PLACES:
        raise ValueError(f"A scalp map needs channels at {_FEWEST_PLACES} or more places.")
    return np.array(places)


def _pixels(size: int) -> np.ndarray:
    """The x and y of each."""
    steps = (2 * np.arange(size) + 1) / size - 1
    return np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)


@lru_cache(maxsize=8)
def _weights(channels: tuple[str, ...], is_live: tuple[bool, ...], size: int) -> np.ndarray:
    """How much each channel counts in each pixel. Corners are filled, as a rim would be a strong edge."""
    live = np.flatnonzero(is_live)
    if not live.size:
        return np.zeros((size**2, len(channels)), np.float32)
    spread = RBFInterpolator(
        _places(channels)[live], np.eye(len(channels))[live], None, _SMOOTHING, "linear"
    )
    return np.asarray(spread(_pixels(size)), np.float32)
