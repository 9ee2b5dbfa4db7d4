"""The result of explaining windows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img import report
from eeg2img._utils import as_html, counted
from eeg2img.data import RHYTHMS, Windows, default_groups
from eeg2img.encoders import ChannelAxes, ImageAxes, ImageEncoder, TQWTImage
from eeg2img.explain import _occlusion
from eeg2img.explain._findings import class_findings
from eeg2img.explain._importance import METHODS, Asked
from eeg2img.explain._profiles import ClassEvidence, Profile
from eeg2img.models import DualView, Model
from transfer._utils import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WHITENED = " The channels were whitened before they were drawn."
_WINDOWS_DISPLAYED = 4


@dataclass(eq=False, repr=False)
class Explanation:
    """What speaks for a class in each of some windows; :meth:`Detector.explain`
    or :meth:`Result.explain` makes it.

    Importance is signed and in logits for ``"exact"`` and ``"occlusion"``. For the other methods
    it is never negative, and only comparisons within a window mean anything. ``"gradcam"`` without
    a layer is the positive part of ``"exact"``: of its maps, and of its sums over time or frequency.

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
        Where all channels are drawn together, the second axis of both has one entry.
    bias : float or None
        For ``"exact"``: with the sum of a window's maps, it gives the target's logit. It is the
        same for all classes, so the class with the largest sum is the predicted one. Where several
        folds explained the windows, it is an array with an entry for each window.
    caption, origin : str
        Both name the data, the split and the weights, and the first also the method.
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
    bias: float | np.ndarray | None
    caption: str
    origin: str = field(kw_only=True, default="")
    _time: np.ndarray = field(kw_only=True)  # (n, channels, views or 1, samples)
    _by_channel: np.ndarray = field(kw_only=True)  # (n, channels), with its sign
    _over_rows: np.ndarray = field(kw_only=True)  # (n, channels, views, size)
    _models: list[tuple[Model, np.ndarray]] = field(kw_only=True)  # each with its rows
    _asked: Asked = field(kw_only=True)
    _title: str = field(kw_only=True)
    _description: str = field(kw_only=True, default="")  # of the method, as the caption has it
    _groups: np.ndarray | None = field(kw_only=True, default=None)
    _points_at_frequency: bool = field(kw_only=True, default=True)

    @property
    def shifts(self) -> int:
        """Over how many copies of each image, shifted in time, the maps are averaged."""
        return self._asked.shifts

    @property
    def encoders(self) -> list[ImageEncoder]:
        """The fitted encoder of each view."""
        return list(self._models[0][0].encoders)

    @property
    def signed(self) -> bool:
        """Whether negative importance, which speaks against the class, can occur."""
        return METHODS[self.method].signed

    @property
    def empty(self) -> np.ndarray:
        """Whether the method found nothing at all in each window."""
        return (
            np.count_nonzero(
                (self.maps if self.views else self._time).reshape(len(self), -1), axis=1
            )
            == 0
        )

    @property
    def times(self) -> np.ndarray:
        """Seconds for :meth:`over_time`: from the event or mark if there is one, else from the start."""
        return self.windows.tmin + np.arange(self.windows.shape[2]) / self.windows.sfreq

    def over_time(self, view: str | None = None) -> np.ndarray:
        """Importance of each sample (n, n_channels, n_samples), in one view or summed over all."""
        self._check_time(view)
        return self._time.sum(axis=2) if view is None else self._time[:, :, self.view_number(view)]

    def over_frequency(self, view: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Ascending frequencies in Hz, and their importance (n, n_channels, n_frequencies).

        They are the rows of ``view``, by default the first with a frequency axis. For
        ``"occlusion"``, and where no view has such an axis, bands of the signal are occluded.
        A packed view does not count if its rows also hold a trace; nor do tiles, which are hardly
        larger than a cell of the map; nor does the ready-made detector's view, whose
        maps tell when and where but not at which frequency.
        """
        number = self._spectral_view(view)
        if number is None:
            edges = _occlusion.band_edges(self.windows.sfreq)
            drops = self._band_drops
            of_views = drops.sum(axis=2) if view is None else drops[:, :, self.view_number(view)]
            return (edges[:-1] + edges[1:]) / 2, of_views
        return np.asarray(self.axes[number].frequencies)[::-1], self._over_rows[:, :, number, ::-1]

    def class_profile(self, axis: str = "frequency", view: str | None = None) -> pd.DataFrame:
        """What tells each class from the others, by ``"frequency"``, ``"time"`` or ``"channel"``.

        The importance is the signed evidence for a class in that class's own windows, less its mean
        over the windows of all classes. It goes by the windows' true labels, whichever class and
        whichever kind of map were asked for. With two classes, both have the same profile.

        Returns
        -------
        DataFrame
            With the columns ``label``, the axis (Hz, seconds or names), ``importance``, and ``low``
            and ``high``: a 95% interval at each place, from resamples of whole groups. With fewer
            than five groups these two are NaN.
        """
        places, *values, _ = self._profile(axis, view)
        columns = dict(zip(("importance", "low", "high"), map(np.ravel, values), strict=True))
        labels = np.repeat(self._labels, len(places))
        return pd.DataFrame({"label": labels, axis: np.tile(places, len(self._labels)), **columns})

    def class_findings(self) -> dict[str, dict[str, list[dict[str, Any]]]]:
        """The peaks of :meth:`class_profile`: for each class, its ``frequencies`` and its ``electrodes``.

        Each says whether the class has ``"more"`` or ``"less"`` ``power`` there than the mean of all
        classes, and whether it is ``certain``: whether its 95% interval lies above zero, and that
        difference in power is clear too.
        """
        if len(self._labels) < 2:
            return {}
        profiles = self._profile("frequency"), self._profile("channel")
        return class_findings(self.windows, self._labels, *profiles)

    def plot_classes(self, **options: Any) -> "Figure":
        """Each class's mean image, mean map and profiles; see :func:`eeg2img.report.plot_classes`."""
        return report.plot_classes(self, **options)

    def over_tqwt_bands(self) -> pd.DataFrame:
        """How far each window's logit falls without each of the TQWT image's three band groups.

        A map says where, but not in which colour; so this is by occlusion for every method.
        """
        tqwt_views = [
            (view, encoder)
            for view, encoder in enumerate(
                getattr(one, "fitted_tile", one) for one in self.encoders
            )
            if isinstance(encoder, TQWTImage)
        ]
        if not tqwt_views:
            raise ValueError("This detector has no TQWT view.")
        view, encoder = tqwt_views[0]
        gains = 1 - encoder.group_masks(self.windows.shape[2])
        drops = self._by_model(partial(_occlusion.without_spectra, gains=gains))
        names = ["bands " + "+".join(map(str, group)) for group in encoder.band_groups()]
        return pd.DataFrame(drops[:, :, view].sum(axis=1), columns=names)

    def per_view(self) -> pd.DataFrame:
        """Each window's total importance in each view."""
        return pd.DataFrame(self._time.sum(axis=(1, 3)), columns=list(self.views or ["signal"]))

    def per_channel(self) -> pd.DataFrame:
        """Each window's total importance in each channel.

        ``features`` and ``dual-view`` mix their channels, and have one course over time for all.
        For them this is how far the logit falls when the channel is left out. Where the channels were
        whitened, a window's total goes to the recorded ones as in its class's profile; with windows of
        one class alone, it is that fall too.
        """
        totals = self._channel_totals if self.signed else self._channel_totals.clip(0)
        return pd.DataFrame(totals, columns=list(self.windows.channels))

    def deciding_channels(self) -> np.ndarray:
        """The position of the channel that speaks most for the explained class, in each window."""
        return np.asarray(self._channel_totals.argmax(axis=1))

    def per_rhythm(self) -> pd.DataFrame:
        """:meth:`over_frequency` as its mean within each rhythm, and over each explained class.

        Being a mean, it does not depend on how many rows the image gives a rhythm.
        """
        frequencies, importance = self.over_frequency()
        means = {}
        for name, (low, high) in RHYTHMS.items():
            within = importance[..., (low <= frequencies) & (frequencies < high)]
            means[name] = within.sum(axis=(1, 2)) / max(1, within.shape[2])
        return pd.DataFrame(means).groupby(np.array(self.classes)[self.targets]).mean()

    def view_weights(self) -> pd.DataFrame:
        """For ``dual-view``: each view's attention weight, and its own probability of the target."""
        inside, views = self._inside, self._models[0][0].settings["views"]
        of_target = inside["probabilities"][np.arange(len(self)), :, self.targets]
        columns = pd.MultiIndex.from_product([["weight", "probability"], views])
        return pd.DataFrame(np.hstack([inside["weights"], of_target]), columns=columns)

    def channel_graph(self) -> np.ndarray:
        """For ``dual-view``: the edges (n, n_channels, n_channels), averaged over a window's slices.

        Entry ``[i, j]`` is the weight with which channel i listens to channel j.
        """
        if "edges" not in self._inside:
            raise ValueError("This detector was trained without its graph view.")
        return self._inside["edges"].mean(axis=1)

    def plot(self, **options: Any) -> "Figure":
        """Trace, images and maps on one time axis; see :func:`eeg2img.report.plot_explanation`."""
        return report.plot_explanation(self, **options)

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

    @property
    def _is_together(self) -> bool:
        return any(isinstance(axes, ChannelAxes) for axes in self.axes)

    def _cell(self, row: int, channel: int, view: int) -> tuple[int, int, int]:
        """Where ``images`` and ``maps`` have a channel."""
        return row, 0 if self._is_together else channel, view

    def _has_time(self, view: str | None = None) -> bool:
        shown = self.axes if view is None else [self.axes[self.view_number(view)]]
        return self.method == "occlusion" or any(getattr(axes, "has_time", True) for axes in shown)

    def _check_time(self, view: str | None) -> None:
        if not self._has_time(view):
            raise ValueError(
                f"The {view or self.views[0]} image has no time axis, so its map does not say when. "
                'The method "occlusion" does.'
            )

    @property
    def _is_in_logits(self) -> bool:
        return self.signed or self._asked.is_evidence

    def _spectral_view(self, view: str | None) -> int | None:
        """The number of the view whose rows give frequencies; None if bands have to be occluded."""
        if self.method == "occlusion" or self._is_together:
            return None
        if view is None:
            spectral = [encoder.has_frequency_axis for encoder in self.encoders]
            return spectral.index(True) if any(spectral) and self._points_at_frequency else None
        if self.axes[self.view_number(view)].frequencies is None:
            raise ValueError(f"The {view} view has no frequency axis: leave view out.")
        return self.view_number(view)

    def _profile(self, axis: str, view: str | None = None) -> Profile:
        check_option("axis of a profile", axis, ("frequency", "time", "channel"))
        evidence = self._class_evidence
        if axis == "frequency":
            return evidence.over_frequency(self._spectral_view(view))
        if view is not None:
            raise ValueError(f"The profile by {axis} is of all views together: leave view out.")
        if axis == "time":
            self._check_time(None)
            return evidence.over_time(self.times)
        return evidence.over_channels(self._profile("frequency") if evidence.is_whitened else None)

    @cached_property
    def _labels(self) -> list[str]:
        """The classes that the windows have, in the model's order."""
        if self.windows.y is None:
            raise ValueError("A class's profile needs labelled windows.")
        for label in np.unique(self.windows.labels).tolist():
            check_option("class of the model", label, self.classes)
        return [name for name in self.classes if name in self.windows.labels]

    @cached_property
    def _class_evidence(self) -> ClassEvidence:
        windows, labels = self.windows, self._labels
        groups = default_groups(windows) if self._groups is None else self._groups
        if groups is None:  # one named record is one group, and unnamed windows are each their own
            groups = np.arange(len(self)) if "" in windows.records else windows.records
        y = np.array([labels.index(label) for label in windows.labels])
        numbers = np.array([self.classes.index(label) for label in labels])
        method = "occlusion" if self.method == "occlusion" else "exact"
        return ClassEvidence(self._models, windows, self.images, y, numbers, groups, method)

    def _by_model(self, measure: Callable[[Model, np.ndarray], np.ndarray]) -> np.ndarray:
        """Measure each model's own windows, and keep each one's target of the last axis."""
        parts = [measure(model, self.windows[rows].X) for model, rows in self._models]
        return np.concatenate(parts)[self._order, ..., self.targets]

    @property
    def _order(self) -> np.ndarray:
        return np.argsort(np.concatenate([rows for _, rows in self._models]))

    @cached_property
    def _channel_totals(self) -> np.ndarray:
        model, names = self._models[0][0], self.windows.channels
        if len(names) == 1 or not (model.mixes_channels or model.is_whitened):
            return self._by_channel
        explained = [self.classes[target] for target in self.targets]
        labels = set(self.windows.labels)
        if model.is_whitened and len(labels) > 1 and set(explained) <= labels <= set(self.classes):
            shares = self._profile("channel").importance.clip(0)
            shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-30)
            rows = list(map(self._labels.index, explained))
            return np.asarray(shares[rows] * self._by_channel.sum(axis=1, keepdims=True))
        return self._by_model(partial(_occlusion.without_channels, channels=names))

    @cached_property
    def _inside(self) -> dict[str, np.ndarray]:
        parts = []
        for model, rows in self._models:
            if not isinstance(model, DualView):
                raise ValueError(
                    "Only the dual-view recipe has a channel graph and weights of views."
                )
            parts.append(model.inspect(self.windows[rows].X))
        return {key: np.concatenate([part[key] for part in parts])[self._order] for key in parts[0]}

    @cached_property
    def _band_drops(self) -> np.ndarray:
        return self._by_model(partial(_occlusion.without_bands, sfreq=self.windows.sfreq))
