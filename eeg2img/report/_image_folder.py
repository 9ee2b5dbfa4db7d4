"""Windows as PNG files, one folder for each class."""

from collections.abc import Mapping
from typing import Any

import cv2
import pandas as pd

from eeg2img.encoders import make_encoder
from eeg2img.signals import Windows
from eeg2img.support import OutFolder, refuse_foreign, safe_filename, to_csv, write_atomically
from transfer.support import batches, progress

_SIGNALS_PER_BATCH = 256


def write_images(windows: Windows, spec: str | Mapping[str, Any], size: int, out: OutFolder) -> int:
    """Write a PNG for each window and channel, and ``index.csv``; return how many."""
    encoder = make_encoder(spec, windows.sfreq, size).fit(windows.sample())
    index = windows.to_frame().merge(pd.Series(windows.channels, name="channel"), how="cross")
    folders = {name: safe_filename(name) for name in windows.classes}
    if len({name.casefold() for name in folders.values()}) < len(folders):
        folders = {name: f"{number}_{text}" for number, (name, text) in enumerate(folders.items())}
    # The running number keeps names apart that differ only in what a file name cannot hold.
    names = [
        f"{folders.get(label, 'unlabelled')}/{number:06}_{safe_filename(record)}.png"
        for number, label, record in index[["label", "record"]].itertuples()
    ]
    index.insert(0, "path", names)
    folder, paths = out.clear(), iter(index["path"])
    refuse_foreign(folder / name for name in names)
    # First, since it tells that the PNGs are ours.
    write_atomically(folder / "index.csv", to_csv(index))
    parts = list(batches(len(windows), max(1, _SIGNALS_PER_BATCH // windows.shape[1])))
    for rows in progress(parts, "Encoding", unit="batch"):
        for image in encoder.transform(windows[rows].X).reshape(-1, encoder.size, encoder.size, 3):
            _, png = cv2.imencode(".png", image[..., ::-1])
            write_atomically(folder / next(paths), png.tobytes(), durable=False)
    return len(index)
