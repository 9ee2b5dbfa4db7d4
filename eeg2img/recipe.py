"""Recipes: plain data that says how a detector is made."""

import json
import math
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from eeg2img._utils import to_json
from eeg2img.data import Dataset, Preprocessing, Windows, recut, usual_length
from eeg2img.encoders import names_resolution
from eeg2img.models import (
    FAMILIES,
    ImageSettings,
    Model,
    Record,
    TogetherModel,
    as_list,
    as_weights,
    draws_together,
    with_first_stage,
)
from eeg2img.recipes import (
    DEFAULT_RECIPE,
    built_in_entries,
    family_settings,
    following_from,
    list_recipes,
    parse_window,
    size_of_encoders,
    take_general_entries,
    with_encoder_options,
)
from transfer._utils import check_option, warn_of_idle_settings
from transfer.backbones import BACKBONES, backbone_name
from transfer.settings import documented

_FEWEST_SECONDS_FOR_SEIZURES = 2 * 3600  # its further steps were made for hours of EEG
_MOST_CHANNELS_FOR_THE_DEFAULT = 4
_OF_A_STUDY = frozenset(("backbone", "trainable", "encoder", "encoders"))
_OF_IMAGENET_RECIPES = _OF_A_STUDY | {"model", "weights", "pool", "penalty"}


@dataclass(frozen=True)
class Recipe:
    """All settings of a model and its training, and nothing learned; make one with :meth:`load`.

    Each name below is an entry: give it as a keyword, with ``--set``, or in a TOML file. An image recipe
    also takes the parameters of :class:`transfer.TransferClassifier`, such as ``backbone`` and
    ``trainable``, and the other networks take those that concern training, such as ``epochs``.

    Attributes
    ----------
    name, description : str
    model : str
        ``"image"``, ``"cnn1d"``, ``"bilstm"``, ``"dual-view"``, ``"features"`` or ``"ensemble"``.
    window : int or str
        The window that the command line cuts by default: samples, or seconds such as ``"5s"``.
    augment : list of str, or "auto"
        Random changes to the training windows, such as ``["shift", "polarity"]``.
    background : float or None
        Training keeps about so many windows of the first class for each window of the others.
    calibrate : bool
        Whether the probabilities are fitted to held-out predictions of the training windows.
    settings : dict
        The entries that belong to the ``model``, defaults included.
    preprocessing : dict
        Steps of :class:`Preprocessing` that the recipe needs, unless the user chooses others.
    context : int
        How many windows on each side have a say in a window's probability.
    false_alarms : float or None
        The false alarms an hour that the alarm settings aim at; None aims at the best F1.
    threshold : float or None
        The threshold to take where the background is too short to measure that rate.
    paper : str
        The work that the recipe comes from, which the methods then cite.

    Other Parameters
    ----------------
    variant : str
        Of ``"cnn1d"``: M1 to M8.
    units, layers, dropout : int, int, float
        Of ``"dual-view"``, and the first also of ``"bilstm"``: the LSTM's width, depth and dropout.
    views, slice_seconds : list of str, float
        Of ``"dual-view"``: ``"graph"``, ``"time-frequency"`` or both, and the length of a slice.
    graph, neighbours, temperature : str, int, float
        Its edges, by ``"correlation"`` or by ``"distance"`` between 10-20 electrodes; how many each
        channel keeps; and the temperature of the Gumbel-softmax that picks them.
    residual, interaction : bool
        Whether its LSTM layers add to their input, and whether its head reads the views' product.
    features, selection, n_selected, classifier : list of str, str, int, str
        Of ``"features"``: the families; ``"anova"``, ``"pca"`` or None; how many are kept; and ``"svm"``,
        ``"lda"``, ``"naive-bayes"``, ``"logistic"``, ``"random-forest"`` or ``"knn"``.
    members, combine : list, str
        Of ``"ensemble"``: the recipes, and ``"vote"``, ``"majority"`` or ``"stack"``.
    """

    name: str
    description: str
    model: str
    window: int | str
    augment: list[str] | str
    background: float | None
    calibrate: bool
    settings: dict[str, Any]
    preprocessing: dict[str, Any] = field(default_factory=dict)
    context: int = 0
    false_alarms: float | None = None
    threshold: float | None = None
    paper: str = ""

    @classmethod
    def load(cls, source: "RecipeLike" = DEFAULT_RECIPE, **overrides: Any) -> "Recipe":
        """Resolve a built-in name, a TOML file, a dict or a recipe; keywords override its entries.

        A keyword changes its own entry alone. Only a backbone brings along what it needs: its own
        names for the recipe's blocks, and its smallest image size. A trained detector or its file, as
        ``backbone`` or ``weights``, brings its network and the images that it knows. ``weights`` may map
        the names of backbones to their files. A key such as ``"encoder.q"`` sets one option of the encoder.

        Examples
        --------
        >>> Recipe.load("fusion", encoder="waveform", size=96).settings["size"]
        96
        """
        entries = _entries(source)
        if as_weights(entries.get("backbone")) and "backbone" not in overrides:
            overrides["backbone"] = entries.pop("backbone")
        overrides, brought = with_first_stage(overrides)
        if "backbone" in overrides:
            overrides["backbone"] = backbone_name(overrides["backbone"])
        # A built-in or resolved recipe has every setting, whether or not it matters.
        is_complete = "background" in entries or source in list_recipes()
        chosen = [*overrides, *(() if is_complete else entries)]
        for layer in (entries, overrides):
            if "encoder" in layer:
                layer["encoders"] = layer.pop("encoder")
        # What the user's own recipe says outranks what a trained detector brings.
        brought = {
            key: value for key, value in brought.items() if is_complete or key not in entries
        }
        overrides = with_encoder_options(overrides, {**entries, **brought})
        named = as_list(overrides.get("encoders") or [])
        if entries.get("resolution") == "auto" and any(map(names_resolution, named)):
            entries["resolution"] = None  # what the user names is never replaced
        overrides.update(size_of_encoders(named, overrides))
        usual_weights = entries.get("weights", "imagenet")
        entries.update({**following_from(overrides, entries), **brought}, **overrides)

        general = take_general_entries(entries)
        if overrides.get("threshold") not in (None, "none") and general.get("false_alarms") is None:
            raise ValueError(
                "threshold stands in for false_alarms where that rate cannot be measured, and does nothing "
                "without it. For a threshold of your own, write detect(recording, threshold=0.9)."
            )
        settings = family_settings(general["model"], general["name"], entries, usual_weights)
        family = FAMILIES[general["model"]]
        changed = [key for key in chosen if settings.get(key) != family.defaults.get(key)]
        warn_of_idle_settings(dict.fromkeys(changed), family.idle_settings(settings))
        if "members" in settings:
            settings["members"] = [cls.load(one).to_dict() for one in as_list(settings["members"])]
        # Through JSON, so that a recipe equals its stored form.
        return cls(**general, settings=json.loads(to_json(family.resolve(settings))))

    @classmethod
    def default_for(cls, dataset: Dataset, /, **overrides: Any) -> "Recipe":
        """The recipe that a data set gets when none is named."""
        n_channels = min(len(recording.channels) for recording in dataset)
        continuous = not dataset.marks and any(
            recording.annotated and not recording.label for recording in dataset
        )
        seconds = sum(recording.recorded_seconds for recording in dataset)
        return cls.load(default_recipe(n_channels, continuous, seconds, **overrides), **overrides)

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "Recipe":
        """The inverse of :meth:`to_dict`, which unlike :meth:`load` checks and changes nothing."""
        settings = dict(entries)
        general = {key.name: settings.pop(key.name) for key in fields(cls) if key.name in settings}
        return cls(**general, settings=settings)

    @property
    def caption(self) -> str:
        """Names the recipe, its model and its weights."""
        return f"{self.name}: {describe_model(self, [])}"

    def check(self) -> None:
        """Raise at once for an unknown backbone, a missing weights file or too small an image."""
        FAMILIES[self.model].check(self.settings)

    @property
    def augmentations(self) -> list[str]:
        """The changes that are made. ``"auto"`` is a shift in time, where layers are fine-tuned."""
        if self.augment != "auto":
            return list(self.augment)
        return ["shift"] if FAMILIES[self.model].augments_each_step(self.settings) else []

    def to_dict(self) -> dict[str, Any]:
        """The flat form that :meth:`load` takes, and that results and model files store."""
        entries = asdict(self)
        settings = entries.pop("settings")
        return {**entries, **settings}

    def steps(self, given: Preprocessing) -> Preprocessing:
        """The recipe's preprocessing, wherever the user has not chosen other."""
        unset = {key: value for key, value in self.preprocessing.items() if not getattr(given, key)}
        return replace(given, **unset)

    def prepare(self, windows: Windows) -> Windows:
        """The windows after :meth:`steps`, cut again if need be."""
        steps = self.steps(windows.preprocessing)
        if steps == windows.preprocessing:
            return windows
        return recut(
            windows, replace(steps, resample=self.preprocessing.get("resample", steps.resample))
        )

    def new_model(self, sfreq: float, seed: int) -> Model:
        """A model of this recipe that has learned nothing yet."""
        family = TogetherModel if draws_together(self.settings) else FAMILIES[self.model]
        model = family(self.settings, sfreq, seed)
        model.augmentations = self.augmentations if model.augments_each_step(self.settings) else ()
        return model

    def cut(
        self,
        dataset: Dataset,
        window: int | str | None = None,
        overlap: float = 0.0,
        offset: float = 0.0,
    ) -> Windows:
        """The windows after the recipe's preprocessing; by default as the data or the recipe has them.

        Where marks are shorter than the recipe's window, the window is as long as they are.
        """
        steps = self.steps(dataset.preprocessing)
        if dataset.window and not window:  # its length is in samples at the rate that it came in
            return self.prepare(dataset.windows(overlap=overlap, offset=offset))
        length = parse_window(window or self.window)
        marked = 0 if window else usual_length(dataset, dataset.marks)
        if marked and marked < length.get(
            "seconds", length.get("samples", 0) / (steps.resample or dataset[0].sfreq)
        ):
            length = {"seconds": marked}
        return dataset.preprocess(**asdict(steps)).windows(**length, overlap=overlap, offset=offset)

    def to_toml(self) -> str:
        """The same as a TOML file."""
        import tomli_w

        return tomli_w.dumps(_without_null(self.to_dict()))


Recipe.__doc__ = documented(Recipe, "Parameters", ImageSettings, inherited=False)
RecipeLike = str | Path | Mapping[str, Any] | Recipe


def describe_model(recipe: Recipe, records: Sequence[Record]) -> str:
    """A recipe's model and weights for a caption, with what the records of its fitted models say."""
    model = FAMILIES[recipe.model].describe_fitted(recipe.settings, records)
    return f"{model}{', calibrated' if recipe.calibrate else ''}"


def default_recipe(
    n_channels: int, continuous: bool = False, seconds: float = math.inf, /, **overrides: Any
) -> str:
    """The recipe for recordings with events, if they are ``continuous``; else by their channels.

    Several large images of each of many channels would be slow, and scored no better. A call that
    chooses a network, its image or the layers that train means ``transfer``, whatever the data. All
    channels together need the large images of ``standard``.
    """
    if overrides.get("layout") == "together":
        return "standard"
    if any(key.partition(".")[0] in _OF_A_STUDY for key in overrides):
        return "transfer"
    if continuous and _OF_IMAGENET_RECIPES.isdisjoint(overrides):
        return "seizures" if seconds >= _FEWEST_SECONDS_FOR_SEIZURES else "seizures-short"
    return DEFAULT_RECIPE if n_channels <= _MOST_CHANNELS_FOR_THE_DEFAULT else "scalp"


def _without_null(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A recipe's None becomes "none", an encoder's is left out, and a filter's open edge is 0."""
    plain: dict[str, Any] = {
        key: "none" if value is None else value for key, value in entries.items()
    }
    if "encoders" in plain:
        plain["encoders"] = [
            {key: value for key, value in spec.items() if value is not None}
            for spec in plain["encoders"]
        ]
    steps = plain.get("preprocessing")
    if steps:
        plain["preprocessing"] = {
            key: [edge or 0 for edge in value] if key == "bandpass" else value
            for key, value in steps.items()
            if value is not None
        }
    if "members" in plain:
        plain["members"] = [_without_null(member) for member in plain["members"]]
    return plain


def _entries(source: RecipeLike) -> dict[str, Any]:
    if isinstance(source, Recipe):
        return source.to_dict()
    if isinstance(source, Mapping):
        return _extended(dict(source))
    if not isinstance(source, str | Path):
        raise TypeError(
            f'A recipe is a name such as "fusion", a TOML file or a dict, not {type(source).__name__}.'
        )
    path = Path(source).expanduser()
    if source == "pretrained" or path.suffix == ".eeg2img":
        raise ValueError(
            f"{source} is a trained model, not a recipe: open it with Detector.load({str(source)!r}), "
            "or start from its network by giving it as backbone."
        )
    if source in BACKBONES:
        raise ValueError(
            f'{source} is a backbone, not a recipe: write Detector("standard", backbone="{source}").'
        )
    if path.suffix.lower() != ".toml":
        check_option("recipe", str(source), list_recipes())
        return {**built_in_entries(str(source)), "name": str(source)}
    if not path.is_file():
        raise FileNotFoundError(f"There is no recipe file {path}.")
    try:
        entries = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from error
    if not entries:
        warnings.warn(f"{path} has no entries, so every setting is the default.", stacklevel=3)
    return _extended({"name": path.stem, **entries})


def _extended(entries: dict[str, Any]) -> dict[str, Any]:
    """The entry ``extends`` names a built-in recipe, whose entries the others replace."""
    if "extends" not in entries:
        return entries
    base = entries.pop("extends")
    check_option("recipe to extend", base, list_recipes())
    return Recipe.load(base, **entries).to_dict()
