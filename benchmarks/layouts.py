"""An image for each channel beside one image of all, on Siena and CHB-MIT, in folds by patient."""

import time
from collections.abc import Iterator
from typing import Any

import eeg2img
from benchmarks._data import data_folder, siena_windows
from eeg2img._utils import bracketed

_PAGE = {"encoder": "waveform", "layout": "together"}
_LAYOUTS: dict[str, dict[str, Any]] = {
    "a scalogram for each channel": {},
    "a page of traces": _PAGE,
    "tiles of scalograms": {"layout": "together"},
    "scalp maps": {"encoder": "topomap"},
}


def run() -> Iterator[str]:
    yield "| Data | Image | Trained | Accuracy | AUC | Seconds |\n|---|---|---|--:|--:|--:|"
    siena = siena_windows()
    eeg2img.Detector("standard", **_PAGE).fit(siena)  # so that no row pays for building the network
    for name, settings in _LAYOUTS.items():
        yield _row(siena, name, folds=10, **settings)
    chbmit = eeg2img.load(data_folder("chbmit-seizures")).windows(seconds=5)[::4]
    for name, settings in list(_LAYOUTS.items())[1:]:
        yield _row(chbmit, name, folds=3, **settings)
    yield _row(chbmit, "a page of traces", folds=3, trainable="upper", **_PAGE)


def _row(windows: eeg2img.Windows, name: str, **settings: Any) -> str:
    eeg2img.clear_cache()
    start = time.perf_counter()
    result = eeg2img.evaluate("standard", windows, **settings)
    seconds = time.perf_counter() - start
    scores = (
        f"{100 * result.metrics[one]:.1f} {bracketed(*result.interval(one))}"
        for one in ("accuracy", "auc")
    )
    trained = settings.get("trainable", "head") + f", {result.n_undone} undone" * bool(
        result.n_undone
    )
    return f"| {windows.source} | {name} | {trained} | {' | '.join(scores)} | {seconds:.0f} |"
