"""Arguments and options that several commands share."""

import os
import sys
import tomllib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import eeg2img

if TYPE_CHECKING:
    from eeg2img import Dataset, Recipe, Windows

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A file written by train or demo.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Overlap = Annotated[float, Option(help="Share of a window that the next repeats.")]
RecipeName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="A name from 'eeg2img recipes', or a TOML file. By default fusion, or scalp for many channels.",
    ),
]
Weights = Annotated[
    str | None,
    Option(metavar="FILE", help="imagenet, a Keras weights file, or none for random weights."),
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


class Batch:
    """Reports each failure as it happens, and sets the exit status at the end."""

    def __init__(self) -> None:
        self.failures: list[str] = []

    def fail(self, error: Exception) -> None:
        self.failures.append(str(error))
        print(f"Error: {error}", file=sys.stderr)

    def finish(self) -> None:
        if self.failures:
            raise Exit(1)


@dataclass
class Source:
    """Where the recordings are, and how to read them."""

    data: Annotated[
        str,
        Argument(
            metavar="DATA", help="A file, folder or manifest; or bonn:D-E, uci:D-E, simulated."
        ),
    ]
    sfreq: Annotated[
        float | None, Option(metavar="HZ", help="The rate of files that hold none.")
    ] = None
    channels: Annotated[
        str | None,
        Option(metavar="NAMES", help="With commas, or all. By default the EEG channels."),
    ] = None
    unit: Annotated[
        str | None, Option(metavar="V|mV|uV", help="Where files state none, or a wrong one.")
    ] = None

    def load(self, batch: Batch | None = None) -> "Dataset":
        """With a ``batch``, bad files are reported to it and left out."""
        on_error = batch.fail if batch else None
        return eeg2img.load(
            self.data, self.sfreq, channels=self.channels, unit=self.unit, on_error=on_error
        )


@dataclass
class Cutting:
    """How recordings become windows."""

    window: Annotated[
        str | None, Option(metavar="LENGTH", help="Samples (1024) or seconds (5s).")
    ] = None
    overlap: Overlap = 0.0
    bandpass: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="In Hz; 0 for no edge.")
    ] = None
    notch: Annotated[float | None, Option(metavar="HZ", help="The mains frequency to remove.")] = (
        None
    )
    resample: Annotated[float | None, Option(metavar="HZ", help="The rate to work at.")] = None
    montage: Annotated[str | None, Option(metavar="NAME", help="average or bipolar.")] = None

    def cut(self, dataset: "Dataset", default: int | str) -> "Windows":
        """Windows as long as the user asks, or else as the data set or the recipe has them."""
        from eeg2img.recipes import parse_window

        steps = dataset.preprocess(
            bandpass=self.bandpass, notch=self.notch, resample=self.resample, montage=self.montage
        )
        windows = steps.windows(
            **parse_window(self.window or dataset.window or default), overlap=self.overlap
        )
        if left_out := sorted({name for recording in dataset for name in recording.left_out}):
            print(f"Channels left out: {', '.join(left_out)}")
        if flagged := int((windows.flags() != "").any(axis=1).sum()):
            print(
                f"{flagged} of {len(windows)} windows have a flat, clipped or over-range "
                "channel; they are kept."
            )
        return windows


@dataclass
class RecipeFlags:
    """A recipe, and the flags that override it."""

    recipe: RecipeName = None
    encoder: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Replaces the recipe's encoders; repeat it, or use commas."),
    ] = None
    backbone: Annotated[
        str | None, Option(metavar="NAME", help="Replaces the recipe's network.")
    ] = None
    weights: Weights = None
    trainable: Annotated[
        str | None,
        Option(
            metavar="LAYERS", help="head, lower, upper, all, block names, or a range such as 100:."
        ),
    ] = None
    epochs: Epochs = None
    size: Size = None
    settings: Settings = None

    def resolve(self, dataset: "Dataset") -> "Recipe":
        flags = {
            name: getattr(self, name)
            for name in ("backbone", "weights", "trainable", "epochs", "size")
        }
        encoders = ",".join(self.encoder) if self.encoder else None
        return load_recipe(
            self.recipe, dataset, **overrides(self.settings, encoder=encoders, **flags)
        )


@dataclass
class Workers:
    """Where independent jobs run."""

    jobs: Annotated[
        int, Option(help="Local processes that work side by side; -1 for all cores.")
    ] = 1
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the jobs.")
    ] = None

    def start(self) -> AbstractContextManager[None]:
        return eeg2img.parallel(self.jobs, self.scheduler)


def load_recipe(name: str | None, dataset: "Dataset", /, **settings: Any) -> "Recipe":
    """The recipe that is named, or else the default for so many channels."""
    from eeg2img.recipes import default_recipe

    n_channels = min(len(recording.channels) for recording in dataset)
    return eeg2img.Recipe.load(name or default_recipe(n_channels), **settings)


def overrides(pairs: list[str] | None, **flags: Any) -> dict[str, Any]:
    """``KEY=VALUE`` pairs and the flags that were given. A value is TOML, or failing that text."""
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
    return {**settings, **{name: value for name, value in flags.items() if value is not None}}


def check_writable(folder: Path) -> None:
    """Fail now, and not after an hour of training."""
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise PermissionError(f"Cannot write to {folder}: {existing} is not a writable folder.")
