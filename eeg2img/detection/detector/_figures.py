"""A folder of figures that explain a detector's verdicts."""

from collections.abc import Sequence
from pathlib import Path

from eeg2img.detection.detector._detector import Detector
from eeg2img.signals import Data, Windows
from eeg2img.support import OutFolder, refuse_foreign, safe_filename
from transfer.support import check_option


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
    from eeg2img.report import plot_graph, plot_verdicts
    from eeg2img.support.layout import FORMATS, save_figure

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
    paths = [folder.path / f"{name}.{kind}" for name in figures]
    refuse_foreign(paths)
    folder.clear()
    return list(map(save_figure, figures.values(), paths))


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
