"""Recipes: plain data that says how a detector is made."""

import json
import math
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from eeg2img.models import FAMILIES, Design, as_list
from eeg2img.recipes._compatibility import backbone_meant, recipe_meant
from eeg2img.recipes._other_backbone import following_from, weights_of
from eeg2img.signals import Dataset, Preprocessing, Windows, resolve_augmentation
from eeg2img.support import to_json
from transfer.backbones import BACKBONES
from transfer.support import (
    check_count,
    check_fraction,
    check_option,
    check_positive,
    warn_of_idle_settings,
)

DEFAULT_RECIPE = "fusion"
_MOST_CHANNELS_FOR_THE_DEFAULT = 4
_OF_IMAGENET_RECIPES = frozenset(
    ("model", "backbone", "weights", "trainable", "pool", "encoder", "encoders", "penalty")
)
_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Recipe(Design):
    """A resolved recipe; make one with :meth:`load`.

    Attributes
    ----------
    name, description : str
    model : str
        The model family, such as ``"image"``.
    window : int or str
        The window that the command line cuts by default: samples, or seconds such as ``"5s"``.
    augment : list of str
        Each entry adds an altered copy of the training windows, such as ``"shift+polarity"``.
    background : float or None
        Training keeps about so many windows of the first class for each window of the others.
    calibrate : bool
        Whether the probabilities are fitted to held-out predictions of the training windows.
    settings : dict
        Every setting of the family, defaults included.
    preprocessing : dict
        Steps of :class:`Preprocessing` that the recipe needs, unless the user chooses others.
    context : int
        How many windows on each side have a say in a window's probability.
    false_alarms : float or None
        The false alarms an hour that the alarm settings aim at; None aims at the best F1.
    threshold : float or None
        The threshold to take where the background is too short to measure that rate.
    """

    @classmethod
    def load(cls, source: "RecipeLike" = DEFAULT_RECIPE, **overrides: Any) -> "Recipe":
        """Resolve a built-in name, a TOML file, a dict or a recipe; keywords override its entries.

        A keyword changes its own entry alone. Only a backbone brings along what it needs: its own
        names for the recipe's blocks, and its smallest image size. ``weights`` may map the names of
        backbones to their files.

        Examples
        --------
        >>> Recipe.load("fusion", encoder="waveform", size=96).settings["size"]
        96
        """
        entries = _entries(meant := recipe_meant(source, overrides))
        if meant is not source:
            entries["name"] = source
        # A built-in or resolved recipe has every setting, whether or not it matters.
        chosen = [
            *overrides,
            *(() if "background" in entries or source in list_recipes() else entries),
        ]
        for layer in (entries, overrides):
            if "encoder" in layer:
                layer["encoders"] = layer.pop("encoder")
        usual_weights = entries.get("weights", "imagenet")
        entries.update(following_from(overrides, entries), **overrides)
        name, description = str(entries.pop("name", "custom")), str(entries.pop("description", ""))
        model, window = entries.pop("model", "image"), entries.pop("window", 1024)
        check_option("model", model, FAMILIES)
        parse_window(window)
        augment = resolve_augmentation(entries.pop("augment", []))
        background = entries.pop("background", None)
        if (background := None if background == "none" else background) is not None:
            check_positive("background", background)
        calibrate = entries.pop("calibrate", False)
        check_option("value of calibrate", calibrate, (True, False))
        detecting = _detection_entries(entries)
        family = FAMILIES[model]
        for key in entries:
            check_option(f"setting of the recipe {name}", key, family.defaults)
        # TOML has no null, so "none" stands for it.
        settings = {
            key: None if value == "none" else value
            for key, value in {**family.defaults, **entries}.items()
        }
        if model == "image":
            settings["backbone"] = settings["backbone"] or backbone_meant(settings)
            if isinstance(files := settings["weights"], Mapping):
                settings["weights"] = weights_of(settings["backbone"], files, usual_weights)
        if settings.get("trainable") == "head":
            warn_of_idle_settings(
                key
                for key in dict.fromkeys(chosen)
                if settings.get(key) != family.defaults.get(key)
            )
        if "members" in settings:
            settings["members"] = [cls.load(one).to_dict() for one in as_list(settings["members"])]
        resolved = json.loads(to_json(family.resolve(settings)))
        return cls(
            name,
            description,
            model,
            window,
            augment,
            background,
            bool(calibrate),
            resolved,
            **detecting,
        )

    @classmethod
    def default_for(cls, dataset: Dataset, /, **overrides: Any) -> "Recipe":
        """The recipe that a data set gets when none is named."""
        n_channels = min(len(recording.channels) for recording in dataset)
        continuous = not dataset.marks and any(own.annotated and not own.label for own in dataset)
        return cls.load(default_recipe(n_channels, continuous, **overrides), **overrides)

    def cut(
        self,
        dataset: Dataset,
        window: int | str | None = None,
        overlap: float = 0.0,
        offset: float = 0.0,
    ) -> Windows:
        """The windows after the recipe's preprocessing; by default as the data or the recipe has them."""
        steps = self.steps(dataset.preprocessing)
        if dataset.window and not window:  # its length is in samples at the rate that it came in
            return self.prepare(dataset.windows(overlap=overlap, offset=offset))
        length = parse_window(window or self.window)
        return dataset.preprocess(**asdict(steps)).windows(**length, overlap=overlap, offset=offset)

    def to_toml(self) -> str:
        """The same as a TOML file."""
        import tomli_w

        return tomli_w.dumps(_without_null(self.to_dict()))


RecipeLike = str | Path | Mapping[str, Any] | Recipe


def default_recipe(n_channels: int, continuous: bool = False, **overrides: Any) -> str:
    """The recipe for recordings with events, if they are ``continuous``; else by their channels.

    Several large images of each of many channels would be slow, and scored no better. A call that
    chooses a network or its images means an ImageNet recipe, whatever the data.
    """
    if continuous and _OF_IMAGENET_RECIPES.isdisjoint(overrides):
        return "seizures"
    return DEFAULT_RECIPE if n_channels <= _MOST_CHANNELS_FOR_THE_DEFAULT else "scalp"


def list_recipes() -> list[str]:
    """The names of the built-in recipes, the default first."""
    return sorted(
        (path.stem for path in _FOLDER.glob("*.toml")),
        key=lambda name: (name != DEFAULT_RECIPE, name),
    )


def parse_window(window: int | str) -> dict[str, Any]:
    """The keyword of :meth:`Dataset.windows` that ``1024`` or ``"5s"`` stands for."""
    text = str(window).strip().lower()
    try:
        unit, length = (
            ("seconds", float(text[:-1])) if text.endswith("s") else ("samples", int(text))
        )
    except ValueError:
        unit, length = "", 0
    if not 0 < length < math.inf:
        raise ValueError(
            f"A window is a number of samples, such as 1024, or of seconds, such as 5s; not {window!r}."
        )
    return {unit: length}


def _detection_entries(entries: dict[str, Any]) -> dict[str, Any]:
    """Take out and check the entries that concern continuous EEG."""
    steps, context = dict(entries.pop("preprocessing", {})), entries.pop("context", 0)
    for step in steps:
        check_option("step of preprocessing", step, asdict(Preprocessing()))
    Preprocessing(**steps)
    check_count("context", context, least=0)
    alarms = {key: entries.pop(key, "none") for key in ("false_alarms", "threshold")}
    alarms = {key: value for key, value in alarms.items() if value not in (None, "none")}
    for key, value in alarms.items():
        check_positive(key, value)
    check_fraction("threshold", alarms.get("threshold", 0))
    return {"preprocessing": steps, "context": context, **alarms}


def _without_null(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A recipe's None becomes "none", and an encoder's is left out."""
    plain: dict[str, Any] = {
        key: "none" if value is None else value for key, value in entries.items()
    }
    if "encoders" in plain:
        plain["encoders"] = [
            {key: value for key, value in spec.items() if value is not None}
            for spec in plain["encoders"]
        ]
    if "members" in plain:
        plain["members"] = [_without_null(member) for member in plain["members"]]
    return plain


def _entries(source: RecipeLike) -> dict[str, Any]:
    if isinstance(source, Recipe):
        return source.to_dict()
    if isinstance(source, Mapping):
        return dict(source)
    if not isinstance(source, str | Path):
        raise TypeError(
            f'A recipe is a name such as "fusion", a TOML file or a dict, not {type(source).__name__}.'
        )
    path = Path(source).expanduser()
    if source == "pretrained" or path.suffix == ".eeg2img":
        raise ValueError(
            f"{source} is a trained model, not a recipe: open it with Detector.load({str(source)!r})."
        )
    if source in BACKBONES:
        raise ValueError(
            f'{source} is a backbone, not a recipe: write Detector("transfer", backbone="{source}").'
        )
    if path.suffix.lower() != ".toml":
        check_option("recipe", str(source), list_recipes())
        path = _FOLDER / f"{source}.toml"
    if not path.is_file():
        raise FileNotFoundError(f"There is no recipe file {path}.")
    try:
        entries = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from error
    if not entries:
        warnings.warn(f"{path} has no entries, so every setting is the default.", stacklevel=3)
    return {"name": path.stem, **entries}
