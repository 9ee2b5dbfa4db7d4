"""What tells each class from the others, over many windows, with intervals over whole groups."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from eeg2img.data import Windows, log_band_powers
from eeg2img.encoders import FINE_BAND, FINE_CYCLES, LUMA, ImageAxes
from eeg2img.explain import _occlusion
from eeg2img.explain._importance import Asked, axes_of, importance_of
from eeg2img.models import Model
from transfer._utils import batches, progress

FEWEST_GROUPS = 5  # resamples of fewer say next to nothing
_RESAMPLES = 1000
_SHIFTS = 32
_IMAGES_PER_BATCH = 256
# Pixels: the stride of the third stage, after which the recipes cut their networks.
_VIEW_OF_A_CELL = 8
_LEAST_STRENGTH = 0.02  # of the largest


class Profile(NamedTuple):
    """Each class's importance (n_classes, n_places) at some places, with its 95% interval.

    With too few groups the interval is NaN, and ``of_groups`` has each group's own importance.
    """

    places: np.ndarray
    importance: np.ndarray
    low: np.ndarray
    high: np.ndarray
    of_groups: np.ndarray  # (n_groups, n_classes, n_places)


class ClassEvidence:
    """Every class's evidence in some labelled windows.

    A class's profile is the evidence for it in its own windows, less the mean of that evidence
    over the windows of each class. So whatever a person or a fold has in all its windows cancels.
    The evidence keeps its sign, so a place that does not differ between the classes comes to zero,
    however much weight the model gives it (Haufe et al. 2014).

    ``y`` numbers each window's class among the ``classes`` that occur, which are the model's numbers.
    """

    def __init__(
        self,
        models: Sequence[tuple[Model, np.ndarray]],
        windows: Windows,
        images: np.ndarray,
        y: np.ndarray,
        classes: np.ndarray,
        groups: np.ndarray,
        method: str,
    ) -> None:
        self._models, self._windows, self._y, self._classes = models, windows, y, classes
        self._images = images
        self._groups = np.unique(groups, return_inverse=True)[1]
        self._axes, self.n_groups = axes_of(models[0][0]), int(self._groups.max()) + 1
        (n, n_channels, n_samples), n_classes = windows.shape, len(classes)
        size, n_views = (self._axes[0].size, len(self._axes)) if self._axes else (0, 0)
        self._time = np.empty((n, n_classes, n_samples), np.float32)
        self._channels = np.empty((n, n_classes, n_channels), np.float32)
        self._rows = np.empty((n_views, n, n_classes, size), np.float32)
        # By true class, and class.
        self._maps = np.zeros((n_views, n_classes, n_classes, size, size))
        tasks = [
            (model, rows[part])
            for model, rows in models
            for part in batches(len(rows), max(1, _IMAGES_PER_BATCH // images.shape[1]))
        ]
        # In a mean over many windows, one shift for each does what several do for one window.
        self._shares = np.random.default_rng(0).permutation(n) % _SHIFTS / _SHIFTS
        for model, rows in progress(tasks, "Profiles", unit="batch"):
            self._measure(model, rows, Asked(method))

    def mean_maps(self, view: int) -> np.ndarray:
        """Shape (n_classes, size, size), summed over channels."""
        means = _contrast(self._maps[view] / np.bincount(self._y)[:, None, None, None])
        return np.moveaxis(
            self._to_differing_rows(view, np.moveaxis(means, -1, 0)[:, None])[:, 0], 0, -1
        )

    def over_time(self, times: np.ndarray) -> Profile:
        return self._profile(times, self._time)

    def over_frequency(self, view: int | None) -> Profile:
        """By the rows of a view; without one, by occluding bands of the signal."""
        if view is not None:
            hertz = np.asarray(self._axes[view].frequencies)
            by_row = self._to_differing_rows(view, self._contrasts(self._rows[view]))
            return self._summary(hertz[::-1], by_row[..., ::-1])
        edges = _occlusion.band_edges(self._windows.sfreq)
        return self._profile((edges[:-1] + edges[1:]) / 2, self._band_drops)

    def over_channels(self, spectrum: Profile | None) -> Profile:
        """``spectrum``, the profile over frequency, is needed where channels were whitened."""
        names = np.array(self._windows.channels)
        if spectrum is None:
            return self._profile(names, self._channels)
        return self._of_recorded_channels(names, spectrum)

    @property
    def has_intervals(self) -> bool:
        return self.n_groups >= FEWEST_GROUPS

    @property
    def is_whitened(self) -> bool:
        return any(model.is_whitened for model, _ in self._models)

    def _measure(self, model: Model, rows: np.ndarray, asked: Asked) -> None:
        X, classes = self._windows[rows].X, np.tile(self._classes, (len(rows), 1))
        shares = (
            self._shares[rows] if Asked.of(model, asked.method, None, None).shifts > 1 else None
        )
        maps, time, _ = importance_of(model, X, model.images(X), classes, asked, shares)
        self._time[rows] = time.sum(axis=(1, 2))
        self._channels[rows] = time.sum(axis=(2, 4)).swapaxes(1, 2)
        if model.mixes_channels and X.shape[1] > 1:
            drops = _occlusion.without_channels(model, X, self._windows.channels)
            self._channels[rows] = drops[..., self._classes].swapaxes(1, 2)
        for view, (source, target) in enumerate(zip(axes_of(model), self._axes, strict=True)):
            of_view = onto_rows(source, target) @ maps[:, :, view].sum(axis=1)
            self._rows[view, rows] = of_view.sum(axis=-1)
            for number in np.unique(self._y[rows]):
                self._maps[view, number] += of_view[self._y[rows] == number].sum(axis=0)

    @cached_property
    def _band_drops(self) -> np.ndarray:
        sfreq = self._windows.sfreq
        drops = np.empty((*self._time.shape[:2], len(_occlusion.band_edges(sfreq)) - 1))
        for model, rows in self._models:
            by_band = _occlusion.without_bands(model, self._windows[rows].X, sfreq).sum(axis=(1, 2))
            drops[rows] = by_band[..., self._classes].swapaxes(1, 2)
        return drops

    def _to_differing_rows(self, view: int, evidence: np.ndarray) -> np.ndarray:
        """Share out each row's ``evidence`` (..., resamples, classes, rows) among those that its cells see.

        A filter sees a line from some way off, and is as glad to answer beside it as on it. Which of
        those rows the evidence comes from, only the images can tell: the ones whose brightness
        differs between the classes, in proportion to the square of that difference.
        """
        size, n_classes = self._axes[view].size, len(self._classes)
        if n_classes == 1 or self._axes[view].frequencies is None:
            return evidence
        brightness = np.einsum("nchwk,k->nch", self._images[:, :, view], LUMA / size)
        strength = self._squared_differences(brightness).sum(axis=2).clip(0)[: evidence.shape[-3]]
        # Evidence from texture, where no row differs in brightness, stays about where it is.
        strength += _LEAST_STRENGTH * strength.max(axis=2, keepdims=True) + 1e-12
        seen = np.exp(
            -0.5 * np.square(np.subtract.outer(np.arange(size), np.arange(size)) / _VIEW_OF_A_CELL)
        )
        return np.asarray(strength * (evidence / (strength @ seen) @ seen))

    def _squared_differences(self, values: np.ndarray) -> np.ndarray:
        """How far each class lies from all in ``values`` (n, channels, places), for each resample."""
        by_class = np.broadcast_to(
            values[:, None], (len(values), len(self._classes), *values.shape[1:])
        )
        differences = self._contrasts(by_class)
        # The square of a noisy difference is too large by its variance.
        return np.square(differences) - (
            np.nanvar(differences[1:], axis=0) if self.has_intervals else 0
        )

    def _of_recorded_channels(self, names: np.ndarray, spectrum: Profile) -> Profile:
        """Whitening carries a signal into the channels that cancel its noise, and its evidence with it.

        So the evidence goes back to the recorded channels by the forward model, as Haufe et al.
        have it: in proportion to the squared class difference of each one's log power, at the
        frequencies that carry the evidence.
        """
        bands = [
            log_band_powers(X, self._windows.sfreq, FINE_BAND, FINE_CYCLES)
            for X in self._windows.batches()
        ]
        hertz, powers = bands[0][0], np.concatenate([part for _, part in bands])
        emphasis = [
            np.interp(hertz, spectrum.places, row.clip(0)) + 1e-12 for row in spectrum.importance
        ]
        strength = np.einsum("rkcf,kf->rkc", self._squared_differences(powers), emphasis)
        parts = strength / np.maximum(strength.clip(0).sum(axis=2, keepdims=True), 1e-30)
        return self._summary(
            names, parts.clip(-1) * self._contrasts(self._channels.sum(2, keepdims=True))
        )

    def _profile(self, places: np.ndarray, values: np.ndarray) -> Profile:
        return self._summary(places, self._contrasts(values))

    def _contrasts(self, values: np.ndarray) -> np.ndarray:
        """From (n, classes, places): that of all groups, then of each resample, or of each group if few."""
        n_groups, n_classes = self.n_groups, len(self._classes)
        draws: np.ndarray = np.eye(n_groups)
        if self.has_intervals:
            draws = np.random.default_rng(0).multinomial(
                n_groups, [1 / n_groups] * n_groups, _RESAMPLES
            )
        weights = np.vstack([np.ones(n_groups), draws]).astype(np.float32)
        of_class = np.empty((len(weights), *values.shape[1:]), np.float32)
        overall = np.zeros_like(of_class)
        for number in range(n_classes):
            rows = np.flatnonzero(self._y == number)
            row_weights = weights[:, self._groups[rows]]
            with np.errstate(invalid="ignore"):
                means = np.tensordot(
                    row_weights / row_weights.sum(axis=1)[:, None], values[rows], 1
                )
            of_class[:, number] = means[:, number]
            # A group that lacks this class is set against the class's mean in all groups.
            overall += np.where(np.isnan(means), means[0], means) / n_classes
        return of_class - overall if n_classes > 1 else of_class

    def _summary(self, places: np.ndarray, contrasts: np.ndarray) -> Profile:
        importance, others = contrasts[0], contrasts[1:]
        if not self.has_intervals:
            unknown = np.full_like(importance, np.nan)
            return Profile(places, importance, unknown, unknown, others)
        # Percentiles of resamples are too narrow for a dozen people, and Student's t is not.
        error = np.nanstd(others, axis=0) * np.sqrt(self.n_groups / (self.n_groups - 1))
        margin = stats.t.ppf(0.975, self.n_groups - 1) * error
        return Profile(places, importance, importance - margin, importance + margin, others[:0])


def onto_rows(source: ImageAxes, target: ImageAxes) -> np.ndarray:
    """The matrix that shares out each row of ``source`` among the rows of ``target`` that it covers."""
    if (
        source.frequencies is None
        or target.frequencies is None
        or np.array_equal(source.frequencies, target.frequencies)
    ):
        return np.eye(source.size, dtype=np.float32)
    # Ten points in each row, as the images run from the highest frequency down.
    points = np.interp(
        np.arange(10 * source.size) / 10 - 0.45, np.arange(source.size), source.frequencies
    )
    nearest = np.abs(np.log(np.divide.outer(points, target.frequencies))).argmin(axis=1)
    matrix = np.zeros((target.size, source.size), np.float32)
    np.add.at(matrix, (nearest, np.arange(len(points)) // 10), 0.1)
    return matrix


def _contrast(means: np.ndarray) -> np.ndarray:
    """From the means by true class and explained class."""
    of_class = means[np.arange(len(means)), np.arange(len(means))]
    return of_class - means.mean(axis=0) if len(means) > 1 else of_class
