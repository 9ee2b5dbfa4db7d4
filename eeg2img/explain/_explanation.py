"""The result of explaining windows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.encoders import ImageAxes, ImageEncoder, TQWTImage
from eeg2img.explain import _occlusion
from eeg2img.models import DualView, ImageModel, Model
from eeg2img.signals import RHYTHMS
from eeg2img.support import as_html, counted
from eeg2img.windows import Windows
from transfer.support import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WINDOWS_DISPLAYED = 4


@dataclass(eq=False, repr=False)
class Explanation:
    """What speaks for a class in each of some windows; :meth:`Detector.explain` makes it.

    Importance is signed and in logits for ``"exact"`` and ``"occlusion"``. For the other methods
    it is positive, and only comparisons within a window mean anything.

    Attributes
    ----------
    windows : Windows
    method : str
    classes : tuple of str
    probabilities : array, shape (n, n_classes)
    targets : array, shape (n,)
        The explained class of each window, as a position in ``classes``.
    views : tuple of str
        The encoders' names; empty for a model without images.
    axes : tuple of ImageAxes
        One for each view.
    images : uint8 array, shape (n, n_channels, n_views, size, size, 3)
    maps : array, shape (n, n_channels, n_views, size, size)
    bias : float or None
        For ``"exact"``: with the sum of a window's maps, it gives the target's logit. It is the
        same for all classes, so the class with the largest sum is the predicted one.
    caption : str
        Names the data, the split and the weights.
    """

    windows: Windows
    method: str
    classes: tuple[str, ...]
    probabilities: np.ndarray
    targets: np.ndarray
    views: tuple[str, ...]
    axes: tuple[ImageAxes, ...]
    images: np.ndarray
    maps: np.ndarray
    bias: float | None
    caption: str
    _time: np.ndarray = field(kw_only=True)  # (n, channels, views or 1, samples)
    _model: Model = field(kw_only=True)

    @property
    def encoders(self) -> list[ImageEncoder]:
        """The fitted encoder of each view."""
        return self._model.encoders if isinstance(self._model, ImageModel) else []

    @property
    def signed(self) -> bool:
        """Whether negative importance, which speaks against the class, can occur."""
        return self.method in ("exact", "occlusion")

    @property
    def empty(self) -> np.ndarray:
        """Whether the method found nothing at all in each window."""
        return np.count_nonzero(self._time, axis=(1, 2, 3)) == 0

    @property
    def times(self) -> np.ndarray:
        """Seconds from the window's start, for :meth:`over_time`."""
        return np.arange(self.windows.shape[2]) / self.windows.sfreq

    def over_time(self, view: str | None = None) -> np.ndarray:
        """Importance of each sample (n, n_channels, n_samples), in one view or summed over all."""
        return self._time.sum(axis=2) if view is None else self._time[:, :, self.view_number(view)]

    def over_frequency(self, view: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Ascending frequencies in Hz, and their importance (n, n_channels, n_frequencies).

        They are the rows of ``view``, by default the first with a frequency axis. For
        ``"occlusion"``, and where no view has such an axis, bands of the signal are occluded.
        A packed view does not count if its rows also hold a trace.
        """
        named = zip(self.views, self.encoders, strict=True)
        spectral = [name for name, encoder in named if encoder.has_frequency_axis]
        if self.method == "occlusion" or (view is None and not spectral):
            edges = _occlusion.band_edges(self.windows.sfreq)
            drops = self._band_drops
            own = drops.sum(axis=2) if view is None else drops[:, :, self.view_number(view)]
            return (edges[:-1] + edges[1:]) / 2, own
        view = view or spectral[0]
        frequencies = self.axes[self.view_number(view)].frequencies
        if frequencies is None:
            raise ValueError(f"The {view} view has no frequency axis: leave view out.")
        return frequencies[::-1], self.maps[:, :, self.view_number(view)].sum(axis=-1)[..., ::-1]

    def over_tqwt_bands(self) -> pd.DataFrame:
        """How far each window's logit falls without each of the TQWT image's three band groups.

        A map says where, but not in which colour; so this is by occlusion for every method.
        """
        found = [
            (view, encoder)
            for view, encoder in enumerate(self.encoders)
            if isinstance(encoder, TQWTImage)
        ]
        if not found:
            raise ValueError("This detector has no TQWT view.")
        view, encoder = found[0]
        gains = 1 - encoder.group_masks(self.windows.shape[2])
        drops = _occlusion.without_spectra(self._model, self.windows.X, self.targets, gains)
        names = ["bands " + "+".join(map(str, group)) for group in encoder.band_groups()]
        return pd.DataFrame(drops[:, :, view].sum(axis=1), columns=names)

    def per_view(self) -> pd.DataFrame:
        """Each window's total importance in each view."""
        return pd.DataFrame(self._time.sum(axis=(1, 3)), columns=list(self.views or ["signal"]))

    def per_channel(self) -> pd.DataFrame:
        """Each window's total importance in each channel.

        ``features`` and ``dual-view`` mix their channels, and have one course over time for all.
        For them this is how far the logit falls when the channel is left out.
        """
        return pd.DataFrame(self._channel_totals, columns=list(self.windows.channels))

    def per_rhythm(self) -> pd.DataFrame:
        """:meth:`over_frequency` summed within each rhythm, and averaged over each explained class."""
        frequencies, importance = self.over_frequency()
        totals = {
            name: importance[..., (low <= frequencies) & (frequencies < high)].sum(axis=(1, 2))
            for name, (low, high) in RHYTHMS.items()
        }
        return pd.DataFrame(totals).groupby(np.array(self.classes)[self.targets]).mean()

    def view_weights(self) -> pd.DataFrame:
        """For ``dual-view``: each view's attention weight, and its own probability of the target."""
        found, views = self._inside, self._model.settings["views"]
        own = found["probabilities"][np.arange(len(self)), :, self.targets]
        columns = pd.MultiIndex.from_product([["weight", "probability"], views])
        return pd.DataFrame(np.hstack([found["weights"], own]), columns=columns)

    def channel_graph(self) -> np.ndarray:
        """For ``dual-view``: the edges (n, n_channels, n_channels), averaged over a window's slices.

        Entry ``[i, j]`` is the weight with which channel i listens to channel j.
        """
        if "edges" not in self._inside:
            raise ValueError("This detector was trained without its graph view.")
        return self._inside["edges"].mean(axis=1)

    def plot(self, **options: Any) -> "Figure":
        """Trace, images and maps on one time axis; see :func:`eeg2img.report.plot_explanation`."""
        from eeg2img.report import plot_explanation

        return plot_explanation(self, **options)

    def __len__(self) -> int:
        return len(self.windows)

    def __repr__(self) -> str:
        windows = counted(len(self), "window")
        return f"<Explanation by {self.method} of {windows} of {self.windows.source}>"

    def _repr_html_(self) -> str:
        shown = list(range(min(len(self), _WINDOWS_DISPLAYED)))
        return as_html(repr(self)[1:-1], figure=self.plot(index=shown, views=self.views[:1]))

    def view_number(self, view: str) -> int:
        """A view's position in ``views``."""
        check_option("view", view, self.views)
        return self.views.index(view)

    @cached_property
    def _channel_totals(self) -> np.ndarray:
        windows = self.windows
        if self._model.mixes_channels and windows.shape[1] > 1:
            return _occlusion.without_channels(
                self._model, windows.X, self.targets, windows.channels
            )
        return self._time.sum(axis=(2, 3))

    @cached_property
    def _inside(self) -> dict[str, np.ndarray]:
        if not isinstance(self._model, DualView):
            raise ValueError("Only the dual-view recipe has a channel graph and weights of views.")
        return self._model.inspect(self.windows.X)

    @cached_property
    def _band_drops(self) -> np.ndarray:
        return _occlusion.without_bands(
            self._model, self.windows.X, self.targets, self.windows.sfreq
        )
