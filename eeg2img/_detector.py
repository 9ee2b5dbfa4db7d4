"""The detector: a recipe, fitted to windows."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.exceptions import NotFittedError

from eeg2img._augmentation import with_copies
from eeg2img._dataset import Dataset
from eeg2img._model_file import open_model_file, write_model_file
from eeg2img._recipe import DEFAULT_RECIPE, Recipe, RecipeLike
from eeg2img._recording import Recording
from eeg2img._versions import package_versions
from eeg2img._windows import Windows, require_labels
from eeg2img.explain import Explanation, Faithfulness
from eeg2img.explain._explain import explain_windows
from eeg2img.explain._faithfulness import measure_faithfulness
from eeg2img.models import FAMILIES, ImageModel, Model
from transfer._checks import check_count, check_option
from transfer._labels import split_rows

Data = Windows | Dataset | Recording
_RATE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _TrainingData:
    """What a detector remembers of its training windows."""

    source: str
    sfreq: float
    samples: int
    channels: list[str]
    classes: list[str]
    records: list[str]


class Detector:
    """Trains a recipe on windows, then predicts, explains and saves.

    Parameters
    ----------
    recipe : str, path, dict or Recipe
        A built-in name (see :func:`list_recipes`) or a TOML file.
    seed : int
        The same seed and data give the same detector.
    **overrides
        Entries of the recipe to replace, such as ``encoder``, ``backbone``, ``weights``,
        ``trainable`` or ``epochs``.

    Attributes
    ----------
    recipe : Recipe
        With the overrides applied.
    """

    def __init__(
        self,
        recipe: RecipeLike = DEFAULT_RECIPE,
        *,
        seed: int = 0,
        **overrides: Any,
    ) -> None:
        check_count("seed", seed, least=0)
        self.recipe, self.seed = Recipe.load(recipe, **overrides), seed
        self._fitted: tuple[Model, _TrainingData] | None = None

    def fit(
        self, windows: Windows, groups: ArrayLike | None = None, validation: ArrayLike | None = None
    ) -> Self:
        """Train on labelled windows.

        Validation data for early stopping is set aside in whole ``groups``: by default subjects
        where there are several, or else records. A boolean array ``validation`` chooses it instead.
        """
        if not isinstance(windows, Windows):
            raise TypeError(
                f"fit takes Windows, such as data.windows(1024), not {type(windows).__name__}."
            )
        self.recipe.check()
        model = FAMILIES[self.recipe.model](self.recipe.settings, windows.sfreq, self.seed)
        groups = _default_groups(windows) if groups is None else groups
        share = model.validation_share(self.recipe.settings)
        keys, held = split_rows(require_labels(windows), groups, validation, share, self.seed)
        training, origins = with_copies(
            windows, np.flatnonzero(~held), self.recipe.augment, self.seed
        )
        model.fit(training, keys[origins], held[origins])
        records = sorted(set(windows.records.tolist()) - {""})
        self._fitted = (
            model,
            _TrainingData(
                windows.source,
                windows.sfreq,
                windows.shape[2],
                list(windows.channels),
                list(windows.classes),
                records,
            ),
        )
        return self

    def windows(self, data: Data, overlap: float = 0.0) -> Windows:
        """``data`` as the windows that this detector takes."""
        trained = self._data
        if isinstance(data, Recording):
            data = Dataset([data], name=data.name)
        if not isinstance(data, Dataset | Windows):
            raise TypeError(f"Give Windows, a Dataset or a Recording, not {type(data).__name__}.")
        windows = (
            data.windows(trained.samples, overlap=overlap) if isinstance(data, Dataset) else data
        )
        same_rate = math.isclose(windows.sfreq, trained.sfreq, rel_tol=_RATE_TOLERANCE)
        if not same_rate or windows.shape[2] != trained.samples:
            raise ValueError(
                f"The detector takes windows of {trained.samples} samples at {trained.sfreq:g} Hz, "
                f"but these have {windows.shape[2]} at {windows.sfreq:g} Hz."
            )
        if not len(windows):
            raise ValueError("There are no windows to predict.")
        return windows

    def predict_proba(self, data: Data) -> np.ndarray:
        """Probabilities (n_windows, n_classes), in the order of ``classes_``."""
        return softmax(self._model.logits(self.windows(data).X), axis=1)

    def predict(self, data: Data) -> np.ndarray:
        """Each window's most probable class, as a position in ``classes_``, like ``windows.y``."""
        return self.predict_proba(data).argmax(axis=1)

    def predict_table(self, data: Data) -> pd.DataFrame:
        """A row for each window: record, subject, onset, label, predicted and ``p_<class>``."""
        windows = self.windows(data)
        return prediction_table(windows, self.predict_proba(windows), self.classes_)

    def explain(
        self,
        data: Data,
        method: str | None = None,
        *,
        target: str | int | None = None,
        layer: str | None = None,
    ) -> Explanation:
        """Show what speaks for a class in each window.

        Parameters
        ----------
        method : str, optional
            ``"exact"`` (the default for image recipes), ``"gradcam"``, ``"gradcam++"``,
            ``"layercam"``, ``"scorecam"``, ``"smoothgrad"`` or ``"occlusion"``.
        target : str or int, optional
            The class to explain, by name or position; by default each window's predicted class.
        layer : str, optional
            The layer of a CAM method; by default the last feature map.
        """
        windows = self.windows(data)
        if isinstance(target, str):
            check_option("class", target, self.classes_)
            target = self.classes_.index(target)
        check_option("class", target, [None, *range(len(self.classes_))])
        caption = self._caption(windows)
        return explain_windows(self._model, windows, self.classes_, method, target, layer, caption)

    def faithfulness(
        self, data: Data, method: str | None = None, *, layer: str | None = None
    ) -> Faithfulness:
        """Test whether a method's maps of these windows mean anything; see :class:`Faithfulness`."""
        model = self._image_model("The faithfulness check")
        return measure_faithfulness(
            model, self.explain(data, method, layer=layer), layer, self.seed
        )

    def summary(self) -> pd.DataFrame:
        """A row for each block of the network: its layers and parameters, and how many train."""
        return self._image_model("A table of blocks").classifier.summary()

    def save(self, path: str | Path) -> Path:
        """Write one file that holds all that prediction and explanation need."""
        state, files = self._model.export()
        manifest = {
            "recipe": self.recipe.to_dict(),
            "seed": self.seed,
            "versions": package_versions(),
            "data": asdict(self._data),
            "history": self.history_,
            "model": state,
        }
        return write_model_file(path, manifest, files)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open a file written by :meth:`save`."""
        with open_model_file(path) as (manifest, files):
            detector = cls(manifest["recipe"], seed=manifest["seed"])
            data = _TrainingData(**manifest["data"])
            model = FAMILIES[detector.recipe.model](
                detector.recipe.settings, data.sfreq, detector.seed
            )
            model.restore(manifest["model"], files, data.samples)
            model.history = manifest["history"]
        detector._fitted = model, data
        return detector

    @property
    def classes_(self) -> tuple[str, ...]:
        """Class names, the positive one last."""
        return tuple(self._data.classes)

    @property
    def history_(self) -> list[dict[str, float]]:
        """Loss and accuracy of each epoch; empty where nothing trains in epochs."""
        return self._model.history

    @property
    def network_(self) -> Any:
        """The Keras model of an image recipe; see ``TransferClassifier.model_``."""
        return self._image_model("network_").classifier.model_

    def was_trained_on(self, windows: Windows) -> np.ndarray:
        """Whether each window's record has the name of one that the detector learned from."""
        return np.isin(windows.records, self._data.records)

    def __repr__(self) -> str:
        if self._fitted is None:
            return f"<Detector {self.recipe.name}, not fitted>"
        return f"<Detector {self.recipe.caption}; trained on {self._data.source}>"

    def _caption(self, windows: Windows) -> str:
        seen = int(self.was_trained_on(windows).sum())
        split = (
            f"{seen} of {len(windows)} from training records"
            if seen
            else "records not used in training"
        )
        if not self._data.records:
            split = "training records unknown"
        return f"{windows.source}, {split}. {self.recipe.caption}; trained on {self._data.source}."

    def _image_model(self, purpose: str) -> ImageModel:
        if not isinstance(self._model, ImageModel):
            raise ValueError(f"{purpose} needs an image recipe, which {self.recipe.name} is not.")
        return self._model

    def _require_fitted(self) -> tuple[Model, _TrainingData]:
        if self._fitted is None:
            raise NotFittedError(
                "This detector is not trained yet: call fit, or use Detector.load."
            )
        return self._fitted

    @property
    def _model(self) -> Model:
        return self._require_fitted()[0]

    @property
    def _data(self) -> _TrainingData:
        return self._require_fitted()[1]


def prediction_table(
    windows: Windows, probabilities: np.ndarray, classes: tuple[str, ...]
) -> pd.DataFrame:
    table = windows.to_frame()
    table["predicted"] = np.array(classes)[probabilities.argmax(axis=1)]
    table[[f"p_{name}" for name in classes]] = probabilities
    return table


def _default_groups(windows: Windows) -> np.ndarray | None:
    known = (
        names
        for names in (windows.subjects, windows.records)
        if "" not in names and len(set(names)) > 1
    )
    return next(known, None)
