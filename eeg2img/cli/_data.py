"""Commands that need no network: info and encode."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eeg2img.cli import _options as o


def info(
    source: o.Source,
    as_json: Annotated[
        bool, Option("--json", help="Print a JSON list, an entry for each recording.")
    ] = False,
) -> None:
    """Describe recordings: rate, channels, length, spread and events."""
    from eeg2img.support import counted, to_json

    batch = o.Batch()
    dataset = source.load(batch)
    if as_json:
        print(to_json([recording.describe() for recording in dataset]), end="")
    else:
        table, classes = dataset.to_frame(), ", ".join(dataset.classes) or "none"
        print(f"{dataset.name}: {counted(len(dataset), 'recording')}; classes: {classes}")
        print(
            table.loc[:, (table != "").any()].to_string(
                index=False, max_rows=40, float_format="{:g}".format
            )
        )
        print(
            "Channels:", ", ".join(dict.fromkeys(name for rec in dataset for name in rec.channels))
        )
        if left_out := {name: why for rec in dataset for name, why in rec.left_out.items()}:
            print("Left out:", ", ".join(f"{name} ({why})" for name, why in left_out.items()))
    batch.finish()


def encode(
    source: o.Source,
    cutting: o.Cutting,
    encoder: Annotated[
        str,
        Option(
            metavar="NAME",
            help="scalogram, spectrogram, tqwt, waveform, gramian, markov or recurrence.",
        ),
    ] = "scalogram",
    out: o.Out = Path("eeg2img-images"),
    size: Annotated[int, Option(help="Height and width of the images.")] = 128,
    settings: o.Settings = None,
) -> None:
    """Write a PNG for each window, in one folder per class, and index.csv."""
    from eeg2img.encoders import resolve_encoder
    from eeg2img.report import write_images

    o.check_writable(out)
    windows = cutting.cut(source.load(), 1024)
    spec = resolve_encoder({**o.overrides(settings), "name": encoder})
    count = write_images(windows, spec, size, out)
    print(f"Wrote {count} images of {windows.source} and index.csv to {out}")
    if spec["scaling"] == "train":
        print(
            "Their scaling was learned from all of these windows; evaluate learns it for each fold."
        )
