"""Commands that need no network: info and encode."""

from pathlib import Path
from typing import Annotated

from typer import Option

import eeg2img
from eeg2img.cli import _options as o


def info(
    data: o.Data,
    as_json: Annotated[
        bool, Option("--json", help="Print a JSON list, an entry for each recording.")
    ] = False,
) -> None:
    """Describe recordings: rate, channels, length, spread and events."""
    from eeg2img._files import to_json

    dataset = eeg2img.load(data)
    if as_json:
        print(to_json([recording.describe() for recording in dataset]), end="")
        return
    print(
        f"{dataset.name}: {len(dataset)} recordings; classes: {', '.join(dataset.classes) or 'none'}"
    )
    table = dataset.to_frame()
    print(
        table.loc[:, (table != "").any()].to_string(
            index=False, max_rows=40, float_format="{:g}".format
        )
    )


def encode(
    data: o.Data,
    encoder: Annotated[
        str,
        Option(
            metavar="NAME",
            help="scalogram, spectrogram, tqwt, waveform, gramian, markov or recurrence.",
        ),
    ] = "scalogram",
    out: o.Out = Path("eeg2img-images"),
    size: Annotated[int, Option(help="Height and width of the images.")] = 128,
    window: o.Window = None,
    overlap: o.Overlap = 0.0,
    settings: o.Settings = None,
) -> None:
    """Write a PNG for each window, in one folder per class, and index.csv."""
    from eeg2img.encoders._registry import make_encoder
    from eeg2img.report._image_folder import write_images

    o.check_writable(out)
    windows = o.cut_windows(data, window, overlap, 1024)
    transformer = make_encoder({**o.parse_settings(settings), "name": encoder}, windows.sfreq, size)
    count = write_images(windows, transformer.fit(windows.X), out)
    print(f"Wrote {count} images of {windows.source} and index.csv to {out}")
    if transformer.scaling == "train":
        print(
            "Their scaling was learned from all of these windows; evaluate learns it for each fold."
        )
