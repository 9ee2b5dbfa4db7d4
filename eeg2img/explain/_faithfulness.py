"""Evidence that maps mean something: deletion, insertion and randomised weights."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import softmax
from scipy.stats import rankdata

import transfer
from eeg2img import report
from eeg2img._utils import as_html
from eeg2img.explain._explain import explain_windows
from eeg2img.explain._explanation import Explanation
from eeg2img.models import Model, require_images
from transfer._utils import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELLS_PER_SIDE = 16
_FRACTIONS = np.linspace(0, 1, 11)


@dataclass(eq=False, repr=False)
class Faithfulness:
    """How well a method's maps track the model; :meth:`Detector.faithfulness` makes it.

    A window's images are cut into 16 x 16 cells each and ranked by the map. Deletion replaces
    the top cells with the mean training image; insertion starts from that image and restores them.

    Attributes
    ----------
    method : str
    fractions : array, shape (11,)
        The share of cells changed.
    curves : dict of arrays, shape (11,)
        Mean probability of the predicted class under ``deletion`` and ``insertion``, and under
        ``random deletion`` and ``random insertion``, which rank the cells by chance.
    randomised_correlation : float
        Mean rank correlation with the maps of the same network after shuffling its weights.
        Near 0 is good; near 1, the map shows the image and not the model.
    caption : str
    """

    method: str
    fractions: np.ndarray
    curves: dict[str, np.ndarray]
    randomised_correlation: float
    caption: str

    @property
    def areas(self) -> dict[str, float]:
        """The area under each curve. A good map is below chance in deletion, and above in insertion."""
        return {
            name: float(np.trapezoid(curve, self.fractions)) for name, curve in self.curves.items()
        }

    def plot(self, **options: Any) -> "Figure":
        """The four curves; see :func:`eeg2img.report.plot_faithfulness`."""
        return report.plot_faithfulness(self, **options)

    def __repr__(self) -> str:
        areas = ", ".join(f"{name} {area:.2f}" for name, area in self.areas.items())
        return f"<Faithfulness of {self.method}: {areas}; randomised {self.randomised_correlation:.2f}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], figure=self.plot())


def measure_faithfulness(model: Model, explanation: Explanation, seed: int) -> Faithfulness:
    model = require_images(model, "The faithfulness check").for_channels(
        explanation.windows.channels
    )
    rng = np.random.default_rng(seed)
    size = explanation.maps.shape[-1]
    cell_of_pixel = np.arange(size) * _CELLS_PER_SIDE // size
    blank = model.reference.average.image
    cells = _cell_means(explanation.maps, cell_of_pixel)
    curves: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(_FRACTIONS)))
    rows = zip(explanation.images, cells, explanation.targets, strict=True)
    for images, scores, target in progress(rows, "Faithfulness", total=len(cells), unit="window"):
        for prefix, ranked in (("", scores), ("random ", np.zeros_like(scores))):
            pixel_ranks = _ranks(ranked, rng)[..., cell_of_pixel[:, None], cell_of_pixel]
            # Shape (n_fractions, channels, views, size, size, 1).
            is_top = np.greater.outer(_FRACTIONS, pixel_ranks)[..., None]
            for name, is_blank in (("deletion", is_top), ("insertion", ~is_top)):
                parts = model.classifier.contributions(
                    np.where(is_blank, blank, images), model.mixing
                )
                probabilities = softmax(parts.sum(axis=(1, 2)), axis=1)
                curves[prefix + name] += probabilities[:, target] / len(cells)

    shuffled = model.with_shuffled_weights(explanation.windows, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", transfer.EmptyMapWarning)
        asked = explanation.windows, explanation.classes, explanation._asked, explanation.targets
        other = explain_windows(shuffled, *asked, "")
    correlation = _rank_correlation(cells, _cell_means(other.maps, cell_of_pixel))
    return Faithfulness(
        explanation.method,
        _FRACTIONS.copy(),
        dict(curves),
        correlation,
        explanation.caption,
    )


def _cell_means(maps: np.ndarray, cell_of_pixel: np.ndarray) -> np.ndarray:
    members = np.eye(_CELLS_PER_SIDE)[cell_of_pixel]
    members /= np.maximum(members.sum(axis=0), 1)
    return members.T @ maps @ members


def _ranks(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each cell's place from 0, the highest score, to just under 1; ties fall at random."""
    order = np.lexsort((rng.random(scores.size), -scores.ravel()))
    return np.argsort(order).reshape(scores.shape) / scores.size


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's correlation within each window, averaged; a constant map counts as 0."""
    a, b = (rankdata(cells.reshape(len(cells), -1), axis=1) for cells in (first, second))
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return float(np.mean((a * b).sum(axis=1) / np.maximum(norms, 1e-12)))
