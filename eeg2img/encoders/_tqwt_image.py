"""TQWT subbands as the red, green and blue of an image (Luo, Jia and Zhang)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

import cv2
import numpy as np
from scipy import fft

from eeg2img._utils import in_a_row
from eeg2img.encoders._axes import ImageAxes, raster_side
from eeg2img.encoders._base import ImageEncoder, built_in
from eeg2img.encoders._paint import shrink_to_peaks, to_levels
from eeg2img.encoders.transforms import band_masks
from transfer._utils import check_count, check_not_negative

_Groups = tuple[tuple[int, ...], ...]
_MID_GREY = 127.5  # the level of an amplitude of zero


@built_in("tqwt")
class TQWTImage(ImageEncoder):
    """Three groups of TQWT bands, each rebuilt as a signal and laid out row by row in one colour.

    1,024 samples make 32 rows of 32, which are then resized. A window whose length is no square
    number is first resampled to the next one. Each colour has its own range.

    Parameters
    ----------
    sfreq, size, scaling, limits, percentile
        See :class:`ImageEncoder`.
    q, r, levels
        See :func:`eeg2img.transforms.tqwt`.
    groups : three sequences of int, optional
        The bands of red, green and blue, counted from 1, the highest, to ``levels + 1``, the
        residue. By default the upper half, the lower half and the residue: 1-3, 4-6 and 7.
    compression : float
        0 makes the colours linear in the amplitude. Above 0 they follow an arcsinh curve, which
        turns logarithmic at the top of the range divided by this number.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(2, 1024))
    >>> TQWTImage(sfreq=173.61, size=71, groups=[[1, 2], [3, 4], [5, 6, 7]]).fit_transform(X).shape
    (2, 71, 71, 3)
    """

    _LEGIBLE: ClassVar = {
        "compression": 30.0,
        "levels": 8,
        "groups": [[1, 2], [3, 4, 5, 6], [7, 8, 9]],
    }

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        q: float = 1.5,
        r: float = 3.0,
        levels: int = 6,
        groups: Sequence[Sequence[int]] | None = None,
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
        compression: float = 0.0,
    ) -> None:
        super().__init__(sfreq, size, scaling=scaling, limits=limits, percentile=percentile)
        self.q = q
        self.r = r
        self.levels = levels
        self.groups = groups
        self.compression = compression

    def band_groups(self) -> _Groups:
        """The bands of red, green and blue."""
        check_count("levels", self.levels, least=2)
        bands = tuple(range(1, self.levels + 2))
        if self.groups is None:
            return bands[: self.levels // 2], bands[self.levels // 2 : -1], bands[-1:]
        groups = tuple(tuple(np.atleast_1d(group).tolist()) for group in self.groups)
        if len(groups) != 3 or not all(group and set(group) <= set(bands) for group in groups):
            raise ValueError(
                f"groups must be three lists of bands from 1 to {bands[-1]}, not {self.groups!r}."
            )
        return groups

    def axes(self, n_samples: int) -> ImageAxes:
        return ImageAxes(self.sfreq, n_samples, self.size, layout="raster")

    def colour_key(self) -> dict[str, str]:
        """Each colour's band: the frequencies at which it has at least half of its highest gain."""
        hertz, bands = fft.rfftfreq(self.axes_.n_samples, 1 / self.sfreq), []
        for gains in self.group_masks(self.axes_.n_samples):
            passed = hertz[gains >= gains.max() / 2]
            bands.append(f"{passed[0]:.0f}-{passed[-1]:.0f} Hz")
        return dict(zip(("red", "lime", "blue"), bands, strict=True))

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """The three rebuilt signals, shape (n, 3, side * side)."""
        n_samples = signals.shape[1]
        spectra = fft.rfft(signals, norm="forward")[:, None] * self.group_masks(n_samples)
        return fft.irfft(spectra, raster_side(n_samples) ** 2, norm="forward")

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.scaling in ("window", "min-max"):
            return values.min(axis=2), values.max(axis=2)
        peaks = np.abs(values).max(axis=2)
        return -peaks, peaks

    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        side = raster_side(values.shape[2])
        planes = to_levels(values, low, high, self.compression)
        if side > self.size and self.keeps_peaks:
            shrunk = shrink_to_peaks(planes.reshape(-1, 3, side, side), self.size, _MID_GREY)
            planes, side = shrunk.reshape(len(planes), 3, -1), self.size
        squares = cv2.merge([planes[:, colour] for colour in range(3)]).reshape(-1, side, side, 3)
        method = cv2.INTER_AREA if side > self.size else cv2.INTER_LINEAR
        for square, image in zip(squares, out, strict=True):
            cv2.resize(square, (self.size, self.size), image, interpolation=method)

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        bands = in_a_row(["+".join(map(str, group)) for group in self.band_groups()])
        side = raster_side(n_samples)
        resampled = "" if side**2 == n_samples else f"resampled to {side**2} samples, "
        return "a subband image (Luo et al. 2020)", [
            "The signal was decomposed by the tunable Q-factor wavelet transform, or TQWT (Selesnick 2011), "
            f"with Q = {self.q:g}, redundancy {self.r:g} and {self.levels} levels",
            f"Subbands {bands} were reconstructed as three signals, for red, green and blue, each on "
            f"{self._range_in_words()}",
            f"Each was {resampled}folded row by row into {side} by {side} values, and resized",
        ]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_not_negative("compression", self.compression)

    def _batch_size(self) -> int:
        return 4 * super()._batch_size()  # it has far fewer values than pixels

    def group_masks(self, n_samples: int) -> np.ndarray:
        """The gains on the one-sided spectrum that give red, green and blue."""
        return _group_masks(n_samples, self.q, self.r, self.levels, self.band_groups())


@lru_cache(maxsize=16)
def _group_masks(n_samples: int, q: float, r: float, levels: int, groups: _Groups) -> np.ndarray:
    # The transform needs an even length; an odd one borrows the filters of the next.
    masks = band_masks(n_samples + n_samples % 2, q, r, levels)[:, : n_samples // 2 + 1]
    return np.array([masks[np.unique(group) - 1].sum(axis=0) for group in groups], np.float32)
