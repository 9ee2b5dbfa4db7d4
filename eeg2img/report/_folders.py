"""A folder of figures that explain a detector's verdicts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cv2
import pandas as pd

from eeg2img._utils import OutFolder, render, safe_filename, to_csv
from eeg2img.data import Data, Windows
from eeg2img.detector import Detector
from eeg2img.encoders import make_encoder, sees_all_channels
from eeg2img.report._canvas import FORMATS
from eeg2img.report._channel_figures import plot_graph
from eeg2img.report._explanation_figures import plot_verdicts
from transfer._utils import batches, check_option, progress

_SIGNALS_PER_BATCH = 256


def write_explanations(
    detector: Detector,
    data: Data,
    out: str | Path,
    pick: Sequence[str] | None = None,
    *,
    method: str | None = None,
    target: str | None = None,
    layer: str | None = None,
    shifts: int | None = None,
    kind: str = "png",
) -> list[Path]:
    """Draw the windows in ``pick``, such as ``"S001@6"``, and return the files.

    By default they are typical, borderline and misclassified ones, from records that were not
    trained on where there are any. ``kind`` is ``"png"``, ``"pdf"`` or ``"svg"``.
    """
    check_option("format", kind, FORMATS)
    folder, windows = OutFolder(out, "figures"), detector.windows(data)
    if pick:
        reasons = {_find(windows, name): "" for name in pick}
    else:
        unseen = ~detector.was_trained_on(windows)
        windows = windows[unseen] if unseen.any() else windows
        reasons = detector.telling_windows(windows)
    explanation = detector.explain(
        windows[list(reasons)], method, target=target, layer=layer, shifts=shifts
    )
    figures = {}
    for number, (row, reason) in enumerate(reasons.items()):
        name = safe_filename(f"{number + 1}_{reason} {windows.records[row]}".replace("_ ", "_"))
        figures[name] = explanation.plot(index=number)
        if detector.recipe.model == "dual-view":
            figures[f"{name}_graph"] = plot_graph(explanation, number)
    shown = dict(list(reasons.items())[:12])
    figures["verdicts"] = plot_verdicts(
        detector, windows, shown, method=method, layer=layer, shifts=shifts
    )
    files = {f"{name}.{kind}": render(figure, kind) for name, figure in figures.items()}
    folder.refuse_foreign(files)
    folder.clear()
    folder.write(files)
    return [folder.path / name for name in files]


def _find(windows: Windows, name: str) -> int:
    """The window of a record that holds a given second."""
    record, at, moment = name.rpartition("@") if name not in windows.records else (name, "", "")
    record, second = (record, moment.removesuffix("s")) if at else (name, "0")
    if record not in windows.records:
        raise ValueError(
            f"There is no record {record!r}; they have names such as {windows.records[0]}."
        )
    if not second.replace(".", "", 1).isdigit():
        raise ValueError(f"--pick takes RECORD or RECORD@SECONDS, not {name!r}.")
    delay = float(second) - windows.onsets
    holds_it = (
        (windows.records == record) & (delay >= 0) & (delay < windows.shape[2] / windows.sfreq)
    )
    if not holds_it.any():
        raise ValueError(f"No window of {record} holds second {second}.")
    return int(holds_it.argmax())


def write_images(
    windows: Windows,
    spec: str | Mapping[str, Any],
    size: int,
    out: OutFolder,
    together: bool = False,
) -> int:
    """Write a PNG for each window and channel, or all ``together``, and ``index.csv``; return how many."""
    drawn = windows.channels * (together or sees_all_channels(spec))
    encoder = make_encoder(spec, windows.sfreq, size, channels=drawn).fit(windows.sample())
    channels = pd.Series(["all"] if drawn else windows.channels, name="channel")
    index = windows.to_frame().merge(channels, how="cross")
    folders = {name: safe_filename(name) for name in windows.classes}
    if len({name.casefold() for name in folders.values()}) < len(folders):
        folders = {name: f"{number}_{text}" for number, (name, text) in enumerate(folders.items())}
    # The running number keeps names apart that differ only in what a file name cannot hold.
    names = [
        f"{folders.get(label, 'unlabelled')}/{number:06}_{safe_filename(record)}.png"
        for number, label, record in index[["label", "record"]].itertuples()
    ]
    index.insert(0, "path", names)
    out.refuse_foreign(names)
    out.clear()
    out.write({"index.csv": to_csv(index)})
    paths = iter(names)
    parts = list(batches(len(windows), max(1, _SIGNALS_PER_BATCH // windows.shape[1])))
    for rows in progress(parts, "Encoding", unit="batch"):
        images = encoder.transform(windows[rows].X).reshape(-1, encoder.size, encoder.size, 3)
        pngs = (cv2.imencode(".png", image[..., ::-1])[1].tobytes() for image in images)
        out.write({next(paths): png for png in pngs}, durable=False)
    return len(index)
