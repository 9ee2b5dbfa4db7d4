"""Arguments and options that several commands share."""

import sys
import tomllib
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import eeg2img

if TYPE_CHECKING:
    from eeg2img import Dataset, Recipe, Result, Windows
    from eeg2img._utils import OutFolder

ModelFile = Annotated[
    Path, Argument(metavar="MODEL", help="pretrained, or a file written by train.")
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Overlap = Annotated[float, Option(help="Share of a window that the next repeats.")]
RecipeName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="A name from 'eeg2img recipes', or a TOML file. The default suits the data.",
    ),
]
Weights = Annotated[
    str | None,
    Option(metavar="FILE", help="imagenet, a weights file or folder, or none for random weights."),
]
Layout = Annotated[
    str | None,
    Option(
        metavar="HOW", help="separate, for an image of each channel; or together, for one of all."
    ),
]
Within = Annotated[
    str | None,
    Option(
        metavar="subject",
        help="Train a model for each person, and test it on their other seizures.",
    ),
]
Epochs = Annotated[int | None, Option(help="The most epochs of fine-tuning.")]
Size = Annotated[int | None, Option(help="Height and width of the images.")]
Keep = Annotated[
    list[str] | None,
    Option(
        metavar="WHAT",
        help="What the head tells apart: frequency or channels; repeat it for both, or give none.",
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Any other setting; may be repeated."),
]
Split = Annotated[
    str | None,
    Option(
        metavar="BY",
        help="What stays together: source, subject, related, record or window. "
        "By default people and related records stay together.",
    ),
]
SeizureLabels = Annotated[
    list[str] | None,
    Option(
        metavar="TEXT",
        help="A mark that means a seizure, besides the common ones; may be repeated.",
    ),
]
Folds = Annotated[int, Option(help="Number of folds.")]
Report = Annotated[bool, Option(help="Whether to write report.html.")]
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
    seizure_label: SeizureLabels = None
    classes: Annotated[
        list[str] | None,
        Option(
            "--class",
            metavar="MARK",
            help="A mark to learn from, or CLASS=MARK to rename and merge; repeat it for each.",
        ),
    ] = None
    subject: Annotated[
        str | None,
        Option(metavar="PATTERN", help="A regular expression for the person's code in each path."),
    ] = None

    def places(self) -> str | list[str]:
        return self.data

    def load(self, batch: Batch | None = None) -> "Dataset":
        """With a ``batch``, bad files are reported to it and left out."""
        on_error = batch.fail if batch else None
        return eeg2img.load(
            self.places(),
            self.sfreq,
            channels=self.channels,
            unit=self.unit,
            on_error=on_error,
            seizure_labels=self.seizure_label,
            classes=self._marks_by_class() or None,
            subject=self.subject,
        )

    def _marks_by_class(self) -> dict[str, list[str]]:
        table: dict[str, list[str]] = {}
        for text in self.classes or ():
            name, _, mark = text.partition("=")
            table.setdefault(name, []).append(mark or name)
        return table


@dataclass
class Sources(Source):
    """The same, with further corpora to train on."""

    more: Annotated[
        list[str] | None,
        Argument(metavar="[MORE]...", help="Further folders, each a corpus of its own."),
    ] = None

    def places(self) -> str | list[str]:
        return [self.data, *self.more] if self.more else self.data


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
    montage: Annotated[str | None, Option(metavar="NAME", help="auto, average or bipolar.")] = None
    offset: Annotated[
        float, Option(metavar="SECONDS", help="With --class: from each mark to its first window.")
    ] = 0.0

    def cut(self, dataset: "Dataset", recipe: "Recipe") -> "Windows":
        """Windows as long as the user asks, or else as the data set or the recipe has them."""
        steps = dataset.preprocess(
            bandpass=self.bandpass, notch=self.notch, resample=self.resample, montage=self.montage
        )
        windows = recipe.cut(steps, self.window, self.overlap, self.offset)
        if windows.y is not None:
            counts = (f"{(windows.y == n).sum()} {name}" for n, name in enumerate(windows.classes))
            print(f"Windows of {windows.seconds:.3g} s: {', '.join(counts)}")
        flagged = 0 if windows.preprocessing.baseline else (windows.flags() != "").any(axis=1).sum()
        if flagged:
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
        str | None,
        Option(
            metavar="NAME", help="Replaces the recipe's network: a name, or a trained model's file."
        ),
    ] = None
    weights: Weights = None
    trainable: Annotated[
        str | None,
        Option(
            metavar="LAYERS",
            help="head, lower, upper, all, block names, or a range such as block6a: or 100:.",
        ),
    ] = None
    layout: Layout = None
    keep: Keep = None
    epochs: Epochs = None
    size: Size = None
    settings: Settings = None

    def resolve(self, dataset: "Dataset", usual: str | None = None) -> "Recipe":
        """``usual`` is the recipe to take if none is named, in place of the default for such data."""
        flags = {
            name: getattr(self, name)
            for name in ("backbone", "weights", "trainable", "layout", "epochs", "size")
        }
        encoders = ",".join(self.encoder) if self.encoder else None
        return load_recipe(
            self.recipe or usual,
            dataset,
            **overrides(self.settings, encoder=encoders, keep=kept(self.keep), **flags),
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
    """The recipe that is named, or else the default for such data."""
    recipes = eeg2img.Recipe
    return recipes.load(name, **settings) if name else recipes.default_for(dataset, **settings)


def announce(recipes: list[str], dataset: "Dataset") -> None:
    """Say what is about to run, and what the recordings were taken to be."""
    hint = "" if "standard" in recipes else " For a whole ImageNet network, give --recipe standard."
    print(f"Recipe: {', '.join(recipes)}.{hint}\n{dataset.summary()}", flush=True)


def show_and_save(result: "Result", folder: "OutFolder", report: bool) -> None:
    print(result, flush=True)
    out = result.save(folder.clear(), report)
    print(f"Report: {out / 'report.html'}" if report else f"Scores: {out / 'metrics.json'}")


def kept(values: list[str] | None) -> str | None:
    """The values of ``--keep`` as one setting."""
    return ",".join(values) if values else None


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


UNTIL_THE_END = ExitStack()
_REPORT = ("report.html", "paper/main.tex", "paper/references.bib")
# Files that each kind of run writes. Whichever earlier run wrote one of them is in its way.
_MAIN_FILES = {
    "evaluation": (
        *("model.eeg2img", "metrics.json", "predictions.csv", *_REPORT),
        *("robustness.csv", "embedding.png"),
    ),
    "comparison": ("comparison.json", "comparison.csv", *_REPORT),
    "learning-curve": ("learning-curve.csv",),
    "images": ("index.csv",),
    "review": ("review.csv", "review.html"),
    "audit": ("links.csv", "splits.csv"),
}


def out_folder(path: Path, kind: str) -> "OutFolder":
    """Fails now, and not after an hour of training, if the results could not be written."""
    from eeg2img._utils import OutFolder

    folder = OutFolder(path, kind, _MAIN_FILES.get(kind, (f"{kind}.csv", f"{kind}.html")))
    reserve(path)
    return folder


def reserve(path: Path) -> None:
    """Keep other runs out of a folder until this command ends."""
    from eeg2img._utils import reserved

    UNTIL_THE_END.enter_context(reserved(path))
