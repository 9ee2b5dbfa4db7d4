"""A network's features in two dimensions, and what lies next to what among them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eeg2img.data import Windows, names_people
from eeg2img.detector import Detector
from eeg2img.report._reviewer_figures import embedding_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WINDOWS, _FEWEST_WINDOWS, _COMPONENTS, _PERPLEXITY = 2000, 4, 50, 30


def embedding_of(detector: Detector, windows: Windows, origin: str, **options: Any) -> "Figure":
    """``origin`` names the data, the split and the weights."""
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE
    from sklearn.preprocessing import StandardScaler

    if len(windows) < _FEWEST_WINDOWS:
        raise ValueError(
            f"An embedding needs at least {_FEWEST_WINDOWS} windows, not {len(windows)}."
        )
    windows = windows[:: -(-len(windows) // _MOST_WINDOWS)]
    features = StandardScaler().fit_transform(detector.features(windows))
    components = PCA(min(_COMPONENTS, *features.shape), random_state=0).fit_transform(features)
    points = TSNE(perplexity=min(_PERPLEXITY, (len(windows) - 1) / 3), random_state=0)
    colourings = {"class": np.array([windows.spell_out(label) for label in windows.labels])}
    if names_people(windows) and len(set(windows.subjects)) > 1:
        colourings["person"] = windows.subjects
    caption = (
        f"Each point is one of {len(windows)} windows, placed by t-SNE of the features that the "
        f"classifier reads. {describe_neighbours(components, colourings)} "
        f"The network did not train on these windows. {origin}"
    )
    return embedding_figure(points.fit_transform(components), colourings, caption, **options)


def describe_neighbours(features: np.ndarray, colourings: dict[str, np.ndarray]) -> str:
    """How often a window's nearest neighbour shares its class or its person, beside what chance gives."""
    from sklearn.neighbors import NearestNeighbors

    nearest = NearestNeighbors(n_neighbors=1).fit(features).kneighbors(return_distance=False)[:, 0]
    shares = []
    for name, values in colourings.items():
        counts = np.unique(values, return_counts=True)[1]
        chance = (counts * (counts - 1)).sum() / (len(values) * (len(values) - 1))
        shares.append(
            f"the same {name} for {np.mean(values[nearest] == values):.0%} (chance {chance:.0%})"
        )
    return f"The nearest other window has {' and '.join(shares)}."
