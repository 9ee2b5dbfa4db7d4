"""What all encoders share: checking signals, learning the scaling, working in parallel batches."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from joblib import cpu_count
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eeg2img._utils import to_fill_in
from eeg2img.data import as_signals, centred
from eeg2img.encoders._axes import ImageAxes
from transfer._utils import (
    FACTS,
    allocate,
    batches,
    check_count,
    check_limit,
    check_option,
    check_positive,
    keys_of,
    one_blas_thread,
)

LARGEST_SIZE = 4096  # pixels
_PIXELS_PER_BATCH = 2**18  # small enough that a batch's numbers stay in the processor's cache
_N_CORES = cpu_count()

_Kind = TypeVar("_Kind", bound=type["ImageEncoder"])
ENCODERS: dict[str, type["ImageEncoder"]] = {}
BUILT_IN: set[str] = set()


class ImageEncoder(TransformerMixin, BaseEstimator, ABC):
    """Base class of the encoders: signals in, uint8 RGB images out.

    A subclass defines :meth:`measure` and :meth:`paint`, and :meth:`axes` unless time simply runs
    from left to right. Each signal's mean is removed before it is measured.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    size : int
        Height and width of the images.
    scaling : {"train", "min-max", "window", "fixed"}
        Where the range of values that an image can show comes from: learned by ``fit``, so that
        amplitude survives; the very lowest and highest value that ``fit`` sees; each window alone;
        or ``limits``.
    limits : (float, float), optional
        The range for ``scaling="fixed"``, in the signal's unit.
    percentile : float
        For ``scaling="train"``, the percentage of training signals whose peak must fit the range.
        The range is then widened to a power of two.

    Attributes
    ----------
    limits_ : array, shape (2,) or (2, n_planes), or None
        Lowest and highest value shown; None with ``scaling="window"``.
    axes_ : ImageAxes
        The second and the frequency that each pixel stands for.
    """

    keeps_peaks = (
        True  # in shrinking an image; a stored model may have learned from averages instead
    )
    # The defaults draw as the papers do, where a quiet window is nearly blank. These options do not.
    _LEGIBLE: ClassVar[Mapping[str, Any]] = {}

    def __init__(
        self,
        sfreq: float,
        size: int = 128,
        *,
        scaling: str = "train",
        limits: tuple[float, float] | None = None,
        percentile: float = 90.0,
    ) -> None:
        self.sfreq = sfreq
        self.size = size
        self.scaling = scaling
        self.limits = limits
        self.percentile = percentile

    @abstractmethod
    def measure(self, signals: np.ndarray) -> np.ndarray:
        """Turn float32 signals (n, n_samples) into the values (n, ...) that an image shows."""

    @abstractmethod
    def paint(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
        """Draw ``values`` into ``out`` (n, size, size, 3); ``low`` and ``high`` have n rows."""

    def axes(self, n_samples: int) -> ImageAxes:
        """The axes of images made from windows of ``n_samples``."""
        return ImageAxes(self.sfreq, n_samples, self.size)

    @property
    def has_frequency_axis(self) -> bool:
        """Whether a row of the fitted encoder's images stands for one frequency, in every colour."""
        return self.axes_.frequencies is not None

    def colour_key(self) -> dict[str, str]:
        """For figures: what each Matplotlib colour in the fitted encoder's images stands for."""
        return {}

    def drawn_on(self, images: np.ndarray) -> np.ndarray | None:
        """For a drawing on paper: from 1 on its lines to 0 where it is blank, shape (..., size, size)."""
        return None

    def describe(self, n_samples: int) -> str:
        """The image in words, to follow "was drawn as" in the methods of a paper.

        An encoder of your own gets its class's name and its options, unless it overrides this.
        """
        if "_in_words" not in vars(type(self)):  # a subclass need not draw as its parent does
            options = ", ".join(f"{key} = {value}" for key, value in self.get_params().items())
            gap = to_fill_in("describe this encoder")
            return f"an image by the encoder {type(self).__name__} ({options}) {gap}"
        kind, sentences = self._in_words(n_samples)
        return ". ".join([f"{kind} of {self.size} by {self.size} pixels", *sentences])

    def _in_words(self, n_samples: int) -> tuple[str, list[str]]:
        """The kind of image, and sentences without their full stops on how it is made."""
        raise NotImplementedError

    def _range_in_words(self) -> str:
        """To follow "on"."""
        ranges = {
            "train": "a range set on the training windows",
            "min-max": "the range of the training windows",
            "window": "each window's own range",
        }
        span = ranges.get(self.scaling) or "a fixed range from {:g} to {:g}".format(
            *self.limits or ()
        )
        factor = getattr(self, "compression", 0)
        return f"{span}, with arcsinh compression (factor {factor:g})" if factor else span

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The range that each signal needs for itself."""
        flat = values.reshape(len(values), -1)
        return flat.min(axis=1), flat.max(axis=1)

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the scaling from ``X``, shape (n, samples) or (n, channels, samples)."""
        signals, _ = self._one_for_each_image(X)
        self._check_parameters()
        axes = self.axes(signals.shape[-1])
        self.measure(centred(signals, 0)[:1])  # bad settings and samples fail now
        self._warn_of_limits(axes)
        limits = None if self.limits is None else np.array(self.limits, dtype=float)
        if self.scaling in ("train", "min-max"):
            limits = self._learn_limits(signals)
        self.limits_, self.axes_ = limits, axes
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return uint8 images, shape (n, size, size, 3) or (n, channels, size, size, 3)."""
        check_is_fitted(self)
        signals, leading_shape = self._one_for_each_image(X)
        if signals.shape[-1] != self.axes_.n_samples:
            raise ValueError(
                f"This encoder was fitted on windows of {self.axes_.n_samples} samples, but these "
                f"have {signals.shape[-1]}."
            )
        shape = (len(signals), self.size, self.size, 3)
        images = allocate(shape, np.uint8, f"{len(signals):,} images of {self.size} px")

        def draw(values: np.ndarray, rows: slice) -> None:
            if self.limits_ is None:
                low, high = self.extremes(values)
            else:
                low, high = np.repeat(self.limits_[:, None], len(values), axis=1)
            self.paint(values, low, high, images[rows])

        self._for_each_batch(signals, draw)
        return images.reshape(*leading_shape, *shape[1:])

    def origins(self, X: np.ndarray) -> list[Hashable] | None:
        """For each image of :meth:`transform`, all that decides it. Of a user's encoder that is unknown."""
        settings, limits = self._settings(), np.asarray(self.limits_, float).tobytes()
        return keys_of((settings, limits), self._one_for_each_image(X)[0]) if settings else None

    def _one_for_each_image(self, X: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
        """A row of what :meth:`measure` takes for each image, and the shape that the rows had."""
        return as_signals(X)

    def _check_parameters(self) -> None:
        check_positive("sfreq", self.sfreq)
        check_count("size", self.size, least=8)
        check_limit("size", self.size, LARGEST_SIZE)
        check_option("scaling", self.scaling, ("train", "min-max", "window", "fixed"))
        if not 50 <= self.percentile <= 100:
            raise ValueError(f"percentile must be from 50 to 100, not {self.percentile!r}.")
        if (self.scaling == "fixed") != (self.limits is not None):
            raise ValueError(
                "scaling='fixed' and limits=(low, high) go together: give both or none."
            )
        if self.limits is not None and not (
            np.shape(self.limits) == (2,) and -math.inf < self.limits[0] < self.limits[1] < math.inf
        ):
            raise ValueError(f"limits must be (low, high) with low < high, not {self.limits!r}.")

    def _warn_of_limits(self, axes: ImageAxes) -> None:
        """Say what was asked for that these windows cannot give."""

    def _learn_limits(self, signals: np.ndarray) -> np.ndarray:
        if settings := self._settings():
            ranges = FACTS.rows(keys_of(settings, signals), lambda new: self._ranges(signals[new]))
        else:
            ranges = self._ranges(signals)
        lows, highs = ranges[:, 0], ranges[:, 1]
        # Flat signals, such as a loose electrode's, say nothing about the range.
        active = (highs > lows).reshape(len(lows), -1).any(axis=1)
        if not active.any():
            raise ValueError("Every training signal is flat, so there is no scaling to learn.")
        if self.scaling == "min-max":
            return np.array([lows[active].min(axis=0), highs[active].max(axis=0)], dtype=float)
        low = np.percentile(lows[active], 100 - self.percentile, axis=0)
        high = np.percentile(highs[active], self.percentile, axis=0)
        # On a coarse grid most folds of a cross-validation learn the very same limits, and so
        # draw the very same images, whose frozen features then need computing only once.
        return np.array([-_up_to_power_of_two(-low), _up_to_power_of_two(high)], dtype=float)

    def _ranges(self, signals: np.ndarray) -> np.ndarray:
        """Each signal's :meth:`extremes`, shape (n, 2, ...)."""
        return np.concatenate(
            self._for_each_batch(signals, lambda values, _: np.stack(self.extremes(values), axis=1))
        )

    def _settings(self) -> Hashable:
        if not type(self).__module__.startswith("eeg2img."):
            return None
        return type(self), self.keeps_peaks, repr(self.get_params())

    def _for_each_batch(
        self, signals: np.ndarray, work: Callable[[np.ndarray, slice], Any]
    ) -> list[Any]:
        def run(rows: slice) -> Any:
            return work(self.measure(centred(signals[rows], rows.start)), rows)

        parts = list(batches(len(signals), self._batch_size()))
        if len(parts) == 1:
            return [run(parts[0])]
        # NumPy, SciPy and OpenCV release the GIL.
        with one_blas_thread(), ThreadPoolExecutor(_N_CORES) as pool:
            return list(pool.map(run, parts))

    def _batch_size(self) -> int:
        return max(1, _PIXELS_PER_BATCH // self.size**2)


def built_in(name: str) -> Callable[[_Kind], _Kind]:
    """Make a class of this package the encoder that recipes know by this name."""

    def register(encoder: _Kind) -> _Kind:
        ENCODERS[name] = encoder
        BUILT_IN.add(name)
        return encoder

    return register


def _up_to_power_of_two(values: np.ndarray) -> np.ndarray:
    """The next power of two upwards, with the same sign: 3 becomes 4, and -3 becomes -2."""
    exponents = np.log2(np.maximum(np.abs(values), np.finfo(np.float32).tiny))
    return np.where(values > 0, 2 ** np.ceil(exponents), np.sign(values) * 2 ** np.floor(exponents))
