"""Where each channel lies in an image of them all, and the way back from pixels to channels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eeg2img.encoders._axes import ImageAxes, rebin

NO_CHANNEL = -1
_LAPS = 3  # of the channels through all places, for one of time through the window


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelAxes(ImageAxes):
    """The axes of an image of all channels: a ``"page"``, ``"tiles"``, a ``"head"`` or some ``"other"``.

    Attributes
    ----------
    channels : tuple of str
    owners : int array, shape (size, size), or None
        The channel that each pixel shows, as a position in ``channels``, or -1. On a page and among tiles,
        each channel has a rectangle of the same size. None if the pixels belong to no one channel.
    tile : ImageAxes or None
        Those of one tile.
    """

    channels: tuple[str, ...]
    owners: np.ndarray | None = None
    tile: ImageAxes | None = None

    @property
    def has_time(self) -> bool:
        """Whether the image shows when something happened."""
        return self.layout in ("page", "tiles")

    @cached_property
    def boxes(self) -> np.ndarray:
        """The numbers of the pixels in each channel's rectangle, shape (n_channels, height, width)."""
        boxes = []
        for number in range(len(self.channels)):
            rows, columns = np.nonzero(np.asarray(self.owners) == number)
            boxes.append((rows * self.size + columns).reshape(np.ptp(rows) + 1, -1))
        return np.stack(boxes)

    @property
    def times(self) -> np.ndarray:
        if self.tile is None:
            return super().times
        times = np.zeros(self.size**2)
        times[self.boxes] = self.tile.times
        return times.reshape(self.size, -1)

    def per_channel(self, maps: np.ndarray) -> np.ndarray:
        """Sum maps (..., size, size) over each channel's pixels: (..., n_channels)."""
        count = len(self.channels)
        if self.owners is None:
            return maps.sum(axis=(-2, -1))[..., None].repeat(count, axis=-1) / count
        is_owned = self.owners.reshape(-1, 1) == np.arange(count)
        return maps.reshape(*maps.shape[:-2], -1) @ is_owned.astype(maps.dtype)

    def over_time(self, maps: np.ndarray) -> np.ndarray:
        """Shape (..., n_channels, n_samples); even over time where the image has none."""
        if not self.has_time:
            return rebin(self.per_channel(maps)[..., None], self.n_samples)
        cut = maps.reshape(*maps.shape[:-2], -1)[..., self.boxes]
        return self.tile.over_time(cut) if self.tile else rebin(cut.sum(axis=-2), self.n_samples)

    def painted(self, courses: np.ndarray) -> np.ndarray:
        """The reverse of :meth:`over_time`."""
        owners = np.zeros((self.size, self.size), int) if self.owners is None else self.owners
        if not self.has_time:
            courses = courses.mean(axis=-1, keepdims=True).repeat(self.n_samples, axis=-1)
        pixels_each = np.bincount(owners.ravel() + 1)[owners + 1]
        return courses[..., owners, self.samples] * (owners >= 0) * self.n_samples / pixels_each

    def unfolded(self, image: np.ndarray) -> np.ndarray:
        return image

    def rolled(self, pictures: np.ndarray, share: float, back: bool = False) -> np.ndarray:
        """Each channel also moves to another's place, or those at the edge would always lie on padding."""
        boxes = self.boxes[np.argsort(self.boxes[:, 0, 0])]
        moved = np.roll(boxes, round(_LAPS * share * len(boxes)), axis=0)
        sources = np.arange(self.size**2)
        sources[boxes] = (
            self.tile.rolled(moved, share)
            if self.tile
            else np.roll(moved, round(share * self.size), axis=2)
        )
        order = np.argsort(sources) if back else sources
        return pictures.reshape(*pictures.shape[:-2], -1).take(order, -1).reshape(pictures.shape)
