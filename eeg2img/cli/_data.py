"""Commands that need no network: info and encode."""

from pathlib import Path
from typing import Annotated

from typer import Option

import eeg2img
from eeg2img.cli import _options as o


def info(
    source: o.Source,
    as_json: Annotated[
        bool, Option("--json", help="Print a JSON list, an entry for each recording.")
    ] = False,
) -> None:
    """Describe recordings: rate, channels, length, spread and events."""
    from eeg2img._utils import to_json

    batch = o.Batch()
    dataset = source.load(batch)
    if as_json:
        print(to_json([recording.describe() for recording in dataset]), end="")
    else:
        table = dataset.to_frame()
        print(dataset.summary(), end="\n\n")
        print(
            table.loc[:, (table != "").any()].to_string(
                index=False, max_rows=40, float_format="{:g}".format
            )
        )
    batch.finish()


def encode(
    source: o.Source,
    cutting: o.Cutting,
    encoder: Annotated[
        str,
        Option(
            metavar="NAME",
            help="scalogram, spectrogram, tqwt, waveform, topomap, packed, gramian, markov or recurrence.",
        ),
    ] = "scalogram",
    out: o.Out = Path("eeg2img-images"),
    size: Annotated[int, Option(help="Height and width of the images.")] = 128,
    layout: o.Layout = "separate",
    settings: o.Settings = None,
    legible: Annotated[
        bool,
        Option("--legible", help="Draw as the recipe transfer does, so that quiet EEG shows too."),
    ] = False,
) -> None:
    """Write a PNG for each window, in one folder per class, and index.csv."""
    from eeg2img.encoders import resolve_encoder
    from eeg2img.report import write_images
    from transfer._utils import check_option

    check_option("layout", layout, ("separate", "together"))
    folder = o.out_folder(out, "images")
    windows = cutting.cut(source.load(), eeg2img.Recipe.load())
    spec = resolve_encoder({**o.overrides(settings), "name": encoder}, legible)
    count = write_images(windows, spec, size, folder, layout == "together")
    print(f"Wrote {count} images of {windows.source} and index.csv to {out}")
    if spec["scaling"] in ("train", "min-max"):
        print(
            "Their scaling was learned from all of these windows; evaluate learns it for each fold."
        )
