"""Arguments and options that several commands share."""

import os
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import eeg2img

if TYPE_CHECKING:
    from eeg2img import Dataset, Recipe, Windows

Data = Annotated[
    str, Argument(metavar="DATA", help="bonn:D-E or uci:D-E (any sets), or simulated.")
]
ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A file written by train or demo.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Window = Annotated[str | None, Option(metavar="LENGTH", help="Samples (1024) or seconds (5s).")]
Overlap = Annotated[float, Option(help="Share of a window that the next repeats.")]
RecipeName = Annotated[
    str, Option(metavar="NAME", help="A name from 'eeg2img recipes', or a TOML file.")
]
Encoder = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Replaces the recipe's encoders; repeat it, or use commas."),
]
Backbone = Annotated[str | None, Option(metavar="NAME", help="Replaces the recipe's network.")]
Weights = Annotated[
    str | None,
    Option(metavar="FILE", help="imagenet, a Keras weights file, or none for random weights."),
]
Trainable = Annotated[
    str | None,
    Option(metavar="LAYERS", help="head, lower, upper, all, block names, or a range such as 100:."),
]
Epochs = Annotated[int | None, Option(help="The most epochs of fine-tuning.")]
Size = Annotated[int | None, Option(help="Height and width of the images.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Any other setting; may be repeated."),
]
Split = Annotated[
    str | None,
    Option(
        metavar="BY",
        help="What stays together: subject, related, record or window. "
        "By default subject where known, else record.",
    ),
]
Folds = Annotated[int, Option(help="Number of folds.")]
Seed = Annotated[int, Option(help="Fixes the split and the training.")]


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    """``KEY=VALUE`` pairs; a value is TOML where it can be read as that, and else text."""
    settings = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals:
            raise ValueError(f"--set takes KEY=VALUE, not {pair!r}.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        settings[key.strip().replace("-", "_")] = value
    return settings


def resolve_recipe(
    name: str, encoder: list[str] | None, settings: list[str] | None, **flags: Any
) -> "Recipe":
    """The recipe with every flag that was given applied."""
    flags["encoders"] = ",".join(encoder) if encoder else None
    given = {key: value for key, value in flags.items() if value is not None}
    return eeg2img.Recipe.load(name, **{**parse_settings(settings), **given})


def cut_windows(
    data: "str | Dataset", window: int | str | None, overlap: float, default: int | str
) -> "Windows":
    """Windows as long as the user asks, or else as the data set or the recipe has them."""
    from eeg2img._recipe import parse_window

    dataset = eeg2img.load(data) if isinstance(data, str) else data
    return dataset.windows(**parse_window(window or dataset.window or default), overlap=overlap)


def check_writable(folder: Path) -> None:
    """Fail now, and not after an hour of training."""
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise PermissionError(f"Cannot write to {folder}: {existing} is not a writable folder.")
