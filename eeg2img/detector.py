"""The detector: a recipe, fitted to windows."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.exceptions import NotFittedError

from eeg2img import report
from eeg2img._finding_events import FindsEvents
from eeg2img._model_file import (
    Stored,
    is_ready_made,
    model_file_content,
    read_model_file,
)
from eeg2img._to_keras import HasNetwork
from eeg2img._training import train
from eeg2img._utils import as_html, in_a_row, save_file
from eeg2img.data import (
    Data,
    Dataset,
    TrainingData,
    Windows,
    require_labels,
    with_neighbours,
)
from eeg2img.data.sets import as_data
from eeg2img.events import (
    AlarmSettings,
    alarms_for,
    gather,
    has_onsets,
    in_context,
)
from eeg2img.explain import (
    WHITENED,
    Asked,
    Explanation,
    Faithfulness,
    class_numbers,
    explain_windows,
    measure_faithfulness,
    prediction_table,
    telling_windows,
)
from eeg2img.models import (
    FAMILIES,
    PRETRAINED,
    Model,
    find_model_file,
    learned_before,
)
from eeg2img.recipe import Recipe, RecipeLike, default_recipe
from transfer._utils import check_count, warn_of_idle_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from eeg2img.evaluation import Result

_OF_ANOTHER_FORMAT = re.compile(r"\.(?!(eeg2img|zip)$)[a-z][a-z0-9_]*", re.IGNORECASE)


class Detector(FindsEvents, HasNetwork):
    """Trains a recipe on windows, then predicts, explains and saves.

    Parameters
    ----------
    recipe : str, path, dict or Recipe, optional
        A built-in name (see :func:`list_recipes`) or a TOML file. By default ``seizures`` for
        recordings with events; otherwise ``fusion``, or ``scalp`` beyond four channels. If you name an
        encoder, a backbone or ``trainable``, it is ``transfer``.
    seed : int
        The same seed and data give the same detector.
    **overrides
        Entries of the recipe to replace, such as ``encoder``, ``backbone``, ``weights``,
        ``trainable`` or ``epochs``. ``backbone`` may be a trained detector or its file: its network
        then goes on under a new head.

    Attributes
    ----------
    recipe : Recipe
        With the overrides applied.
    alarms_ : AlarmSettings
        How :meth:`detect` turns probabilities into events. It is chosen on the training data where
        seizures begin inside its recordings, and is otherwise a plain threshold of 0.5.
    """

    path: Path | None = None  # of the file that it was loaded from
    doubt_ = ""  # what its evaluation said, if that did not show it to be above chance
    takes_any_montage = False
    model_: Model
    training_data_: TrainingData

    def __init__(
        self, recipe: RecipeLike | None = None, *, seed: int = 0, **overrides: Any
    ) -> None:
        check_count("seed", seed, least=0)
        # Without a recipe, fit chooses the default, and gives the warnings then.
        with warnings.catch_warnings(action=None if recipe else "ignore"):
            self.recipe = Recipe.load(recipe or default_recipe(1, **overrides), **overrides)
        self.seed = seed
        self._overrides_of_default = None if recipe else overrides

    def fit(
        self,
        windows: Windows,
        groups: ArrayLike | None = None,
        validation: ArrayLike | None = None,
        *,
        callbacks: Sequence[Any] = (),
    ) -> Self:
        """Train on labelled windows, or on a data set, which is cut as the recipe says.

        Validation data for early stopping is set aside in whole ``groups``: by default those of
        the default split, which keeps people and related records together. A boolean array
        ``validation`` chooses it instead. ``callbacks`` go to Keras's ``fit``.
        """
        windows = self.training_windows(windows)
        if groups is not None and groups is windows.y:
            raise ValueError(
                "The windows bring their labels, and the second argument is groups: write fit(windows)."
            )
        self.recipe = self.recipe_for(windows)
        self.recipe.check()
        family, settings = FAMILIES[self.recipe.model], self.recipe.settings
        if callbacks and not family.trains_in_epochs(settings):
            warn_of_idle_settings(["callbacks"], family.idle_settings(settings))
        windows = self.recipe.prepare(windows)
        # Alarms are chosen on the validation windows, so then these must stay unlearned.
        chooses = has_onsets(windows)
        trained = train(self.recipe, windows, groups, validation, self.seed, not chooses, callbacks)
        self.model_, self.doubt_ = trained.model, ""
        earlier = learned_before(self.recipe.to_dict())
        self.training_data_ = TrainingData.of(windows).knowing(*earlier)
        self.alarms_ = (
            alarms_for(self.recipe, windows, trained.unseen_logits())
            if chooses
            else AlarmSettings()
        )
        return self

    def training_windows(self, data: Any) -> Windows:
        """Windows as they are, and other data cut after the recipe's preprocessing."""
        data = as_data(data)
        if isinstance(data, Windows):
            return data
        dataset = data if isinstance(data, Dataset) else Dataset([data], name=data.name)
        recipe, overrides = self.recipe, self._overrides_of_default
        return (recipe if overrides is None else Recipe.default_for(dataset, **overrides)).cut(
            dataset
        )

    def recipe_for(self, windows: Windows) -> Recipe:
        """The recipe that was named, or else the default for such windows."""
        overrides = self._overrides_of_default
        if overrides is None:
            return self.recipe
        name = default_recipe(
            windows.shape[1], has_onsets(windows), len(windows) * windows.seconds, **overrides
        )
        return Recipe.load(name, **overrides)

    def windows(self, data: Data, overlap: float = 0.0) -> Windows:
        """``data`` as this detector takes it: preprocessed, resampled and cut like its training data."""
        return self.training_data_.windows(as_data(data), overlap)

    def labelled_windows(self, data: Data) -> Windows:
        """The same to learn from: without the windows of which nobody knows if they hold a seizure."""
        return self.training_data_.windows(as_data(data), 0.0, keep_unsure=False)

    def predict_proba(self, data: Data) -> np.ndarray:
        """Probabilities (n_windows, n_classes), in the order of ``classes_``.

        EEG in another unit or montage than the training data's is refused.
        """
        windows = self.windows(data)
        self._check_alike(windows)
        self._warn_if_learned(
            windows.recordings[name] for name in set(windows.records) & set(windows.recordings)
        )
        windows, around = with_neighbours(windows, self.recipe.context)
        logits = self.model_.for_channels(windows.channels).logits(windows.signals)
        return softmax(in_context(gather(logits, around)), axis=1)

    def predict(self, data: Data) -> np.ndarray:
        """Each window's most probable class, as a position in ``classes_``, like ``windows.y``."""
        return self.predict_proba(data).argmax(axis=1)

    def predict_table(self, data: Data) -> pd.DataFrame:
        """A row for each window: record, subject, onset, label, predicted and ``p_<class>``."""
        windows = self.windows(data)
        return prediction_table(windows, self.predict_proba(windows), self.classes_)

    def evaluate(self, data: Data, classes: Mapping[str, str] | None = None) -> "Result":
        """Score it on labelled EEG that it has not seen, such as another hospital's.

        Records that it was trained on are refused, and so are copies of them under other names.

        Parameters
        ----------
        data : Windows or Dataset
            A data set is preprocessed, resampled and cut as the training data was.
        classes : dict, optional
            For a class of the data, the detector's name for it, as in ``{"seizure": "E"}``.
        """
        from eeg2img.evaluation import evaluate_on

        return evaluate_on(self, data, classes)

    def features(self, data: Data) -> np.ndarray:
        """What the head of an image recipe reads, shape (n_windows, n_features).

        Channels are averaged, unless each has its own weights; they then stand side by side.
        """
        windows = self.windows(data)
        model = self._image_model("features").for_channels(windows.channels)
        return np.concatenate([model.features(X) for X in windows.batches()])

    def explain(
        self,
        data: Data,
        method: str | None = None,
        *,
        target: Any = None,
        layer: str | None = None,
        shifts: int | None = None,
    ) -> Explanation:
        """Show what speaks for a class in each window.

        Parameters
        ----------
        method : str, optional
            ``"gradcam"`` (the default for ``standard``), ``"exact"`` (for other image recipes),
            ``"gradcam++"``, ``"layercam"``, ``"scorecam"``, ``"smoothgrad"`` or ``"occlusion"``.
        target : str or int, or one for each window, optional
            The class to explain, by name or position; by default each window's predicted class.
        layer : str, optional
            The one layer or block that a CAM method looks at. By default it is the last feature map; but
            in recipes other than ``standard``, ``"gradcam"`` covers every layer that the head reads.
        shifts : int, optional
            A map is the mean over so many copies of the image, shifted in time, so that it shows the EEG
            and not the network's padding. By default it is the recipe's; 1 is the textbook's single pass.
        """
        windows = self.windows(data)
        self._check_alike(windows)
        model = self.model_.for_channels(windows.channels)
        asked = Asked.of(model, method, layer, shifts)
        targets = class_numbers(target, self.classes_, len(windows))
        explanation = explain_windows(
            model, windows, self.classes_, asked, targets, self.caption(windows)
        )
        # On planted rhythms, the ready-made model's maps peak as often on a harmonic or on muscle.
        return replace(explanation, _points_at_frequency=not is_ready_made(self.training_data_))

    def faithfulness(
        self, data: Data, method: str | None = None, *, layer: str | None = None
    ) -> Faithfulness:
        """Test whether a method's maps of these windows mean anything; see :class:`Faithfulness`."""
        model = self._image_model("The faithfulness check")
        explanation = self.explain(data, method, layer=layer)
        return measure_faithfulness(model, explanation, self.seed)

    def align_to(self, data: Data) -> Self:
        """A copy whose features are aligned to a new patient's EEG, which needs no labels.

        Each feature is scaled and shifted, so that what the detector takes for the patient's
        background has the mean and spread of the training background (the first class). Where the
        data has labels, only the windows of that class are looked at.
        """
        windows = self.labelled_windows(data)
        if windows.y is not None:
            windows = windows[windows.labels == self.classes_[0]]
        if not len(windows):
            raise ValueError(
                f"Aligning needs the patient's {self.classes_[0]}, and by its labels this EEG has none."
            )
        adapted = self._copy_for(windows, "aligned to")
        adapted.model_.align(windows)
        return adapted

    def fine_tune(self, data: Data, epochs: int = 3) -> Self:
        """A copy that goes on learning from a new patient's labelled EEG, which may be short.

        ``epochs`` is for recipes that train in epochs. All of ``data`` is learned, so score the
        copy on other recordings.
        """
        check_count("epochs", epochs)
        windows = self.labelled_windows(data)
        if windows.y is not None and windows.classes != self.classes_:
            if unknown := [name for name in windows.classes if name not in self.classes_]:
                raise ValueError(
                    f"fine_tune keeps the detector's classes, {in_a_row(self.classes_)}, but the data has "
                    f"{in_a_row(unknown)}. For new classes, put a new head on its network: "
                    'Detector("standard", backbone=detector, trainable="upper").fit(data).'
                )
            windows = windows.with_labels(windows.labels, self.classes_)
        require_labels(windows)
        adapted = self._copy_for(windows, "fine-tuned on")
        adapted.model_.train_further(windows, epochs)
        return adapted

    def telling_windows(self, data: Data) -> dict[int, str]:
        """Typical, borderline and misclassified windows: each one's position, with the reason."""
        return telling_windows(self.predict_table(data))

    def plot_gradcam(self, data: Data, *, target: Any = None, **options: Any) -> "Figure":
        """A row for each window: the image that the network saw, and its Grad-CAM map laid over it.

        Parameters
        ----------
        data : Windows
            At most 12, such as ``windows[[0, -1]]``.
        target : str or int, or one for each window, optional
            The class to explain; by default each window's predicted class.
        **options
            ``method``, one or a list of several to set side by side, and ``layer`` and ``shifts``, as for
            :meth:`explain`; ``channel``, by default each window's most important one; ``cmap``; ``axes``,
            one for each image and map; and the ``width``, ``caption`` and ``fontsize`` of every figure.
        """
        self._image_model("Grad-CAM")
        windows = self.windows(data)
        about = self.classes_, self.caption(windows) + WHITENED * self.model_.is_whitened
        return report.gradcam_figure([self.explain], windows, *about, target=target, **options)

    def plot_feature_maps(
        self, window: Data, block: str | None = None, *, count: int = 11, **options: Any
    ) -> "Figure":
        """One window's image, and the feature maps that a block of the network makes of it.

        Parameters
        ----------
        window : Windows
            One window, such as ``windows[0]``. Its first image is shown, of the channel that decided.
        block : str, optional
            A name from :meth:`summary`; by default the second block.
        count : int
            How many filters to show: those whose maps vary most over this image.
        """
        model, windows = self._image_model("A feature map"), self.windows(window)
        return report.feature_maps_of(
            model, windows, block, count, self.caption(windows), **options
        )

    def plot_history(self, **options: Any) -> "Figure":
        """The training curves from epoch 0; see :func:`eeg2img.report.plot_history`."""
        return report.plot_history(self, **options)

    def save(self, path: str | Path) -> Path:
        """Write one file that holds all that prediction and explanation need.

        Its name ends in ``.eeg2img``, ``.zip`` or nothing: other endings promise other formats.
        """
        if _OF_ANOTHER_FORMAT.fullmatch(Path(path).suffix):
            raise ValueError(
                f"{Path(path).name} would hold eeg2img's own format, which its name does not say: "
                "let it end in .eeg2img. For other programs, save what to_keras() returns."
            )
        return save_file(path, self.to_bytes())

    def to_bytes(self) -> bytes:
        """The content of the model file."""
        return model_file_content(
            Stored(self.recipe, self.model_, self.training_data_, self.alarms_, self.doubt_)
        )

    @classmethod
    def load(cls, path: str | Path | bytes) -> Self:
        """Open a file written by :meth:`save`, or what :meth:`to_bytes` gave.

        The folder that ``train`` wrote will do too. The name ``"pretrained"`` stands for
        :meth:`pretrained`, unless a model of yours is called so.
        """
        source = path if isinstance(path, bytes) else find_model_file(path)
        stored = read_model_file(source)
        detector = cls(stored.recipe, seed=stored.model.seed)
        detector.model_, detector.training_data_ = stored.model, stored.data
        detector.alarms_, detector.doubt_ = stored.alarms, stored.doubt
        detector.path = None if isinstance(source, bytes) else source
        return detector

    @classmethod
    def pretrained(cls) -> Self:
        """The ready-made detector of seizures in scalp EEG; its model card gives scores and limits."""
        return cls.load(PRETRAINED)

    @property
    def classes_(self) -> tuple[str, ...]:
        """Class names, the positive one last."""
        return tuple(self.training_data_.classes)

    @property
    def history_(self) -> list[dict[str, float]]:
        """Loss and accuracy of each epoch; empty where nothing trains in epochs."""
        return self.model_.history

    def was_trained_on(self, windows: Windows) -> np.ndarray:
        """Whether each window's record is one that the detector learned from, by name or content."""
        return self.training_data_.has_learned(windows)

    def caption(self, windows: Windows) -> str:
        """Names these windows, whether they were trained on, and the weights."""
        return report.windows_caption(self, windows)

    def __getattr__(self, name: str) -> Any:
        if name[0] != "_" and (name in ("model_", "training_data_") or hasattr(type(self), name)):
            raise NotFittedError(
                "This detector is not trained yet: call fit, or use Detector.load."
            )
        raise AttributeError(f"A Detector has no attribute {name!r}.")

    def __repr__(self) -> str:
        if not hasattr(self, "model_"):
            return f"<Detector {self.recipe.name}, not fitted>"
        return f"<Detector {self.recipe.name}: {self.description}>"

    def _repr_html_(self) -> str:
        if hasattr(self, "model_") and self.model_.encoders:
            return as_html(repr(self)[1:-1], self.summary().set_index("block"))
        entries = self.recipe.to_dict()
        return as_html(repr(self)[1:-1], pd.DataFrame({"setting": entries.values()}, list(entries)))

    def _copy_for(self, windows: Windows, verb: str) -> Self:
        self._check_alike(windows)
        twin = self.load(self.to_bytes())
        twin.training_data_ = self.training_data_.extended(windows, verb)
        return twin

    def _check_alike(self, windows: Windows) -> None:
        about = windows.source, windows.channels, windows.sample(256)
        self.training_data_.check_alike(*about, self.takes_any_montage)
