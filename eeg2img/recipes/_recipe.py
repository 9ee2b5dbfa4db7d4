"""Recipes: plain data that says how a detector is made."""

import json
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeg2img.models import FAMILIES, Design, as_list
from eeg2img.signals import resolve_augmentation
from eeg2img.support import to_json
from transfer.support import check_option, check_positive

DEFAULT_RECIPE = "fusion"
_MOST_CHANNELS_FOR_THE_DEFAULT = 4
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
    """

    @classmethod
    def load(cls, source: "RecipeLike" = DEFAULT_RECIPE, **overrides: Any) -> "Recipe":
        """Resolve a built-in name, a TOML file, a dict or a recipe; keywords override its entries.

        Examples
        --------
        >>> Recipe.load("fusion", encoder="waveform", size=96).settings["size"]
        96
        """
        entries = _entries(source)
        for layer in (entries, overrides):
            if "encoder" in layer:
                layer["encoders"] = layer.pop("encoder")
        entries.update(overrides)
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
        family = FAMILIES[model]
        for key in entries:
            check_option(f"setting of the recipe {name}", key, family.defaults)
        # TOML has no null, so "none" stands for it.
        settings = {
            key: None if value == "none" else value
            for key, value in {**family.defaults, **entries}.items()
        }
        if "members" in settings:
            settings["members"] = [cls.load(one).to_dict() for one in as_list(settings["members"])]
        resolved = json.loads(to_json(family.resolve(settings)))
        return cls(name, description, model, window, augment, background, bool(calibrate), resolved)

    def to_toml(self) -> str:
        """The same as a TOML file."""
        import tomli_w

        return tomli_w.dumps(_without_null(self.to_dict()))


RecipeLike = str | Path | Mapping[str, Any] | Recipe


def default_recipe(n_channels: int) -> str:
    """Four large images of each of many channels would be slow, and scored no better."""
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
    path = Path(source)
    if path.suffix.lower() != ".toml":
        check_option("recipe", str(source), list_recipes())
        path = _FOLDER / f"{source}.toml"
    if not path.is_file():
        raise FileNotFoundError(f"There is no recipe file {path}.")
    try:
        return {"name": path.stem, **tomllib.loads(path.read_text(encoding="utf-8-sig"))}
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from error
