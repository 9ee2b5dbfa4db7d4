"""The demonstration: a small study of encoders and frozen layers, on real EEG."""

from typing import Any

from eeg2img.datasets import bonn, excerpts
from eeg2img.evaluation.study._comparison import Comparison
from eeg2img.evaluation.study._grid import compare
from eeg2img.signals import Windows

_GRID = {"encoder": ["scalogram", "tqwt"], "trainable": ["head", "upper"]}
# Without fresh crops, the frozen layers run only once.
_SHORT: dict[str, Any] = {"folds": 3, "epochs": 2, "vary": []}
# Named beforehand, since the winner's own score is flattered by having been picked.
SAVED_VARIANT = "encoder=scalogram trainable=upper"


def run_demo() -> Comparison:
    """Compare on Bonn if it is on disk, and else on the bundled excerpts; print what was used."""
    windows = _real_windows()
    try:
        return compare("transfer", windows, _GRID, **_SHORT)
    except ConnectionError as error:
        print(f"{error}\nGoing on with RANDOM initial weights in place of ImageNet's.")
        return compare("transfer", windows, _GRID, weights=None, **_SHORT)


def _real_windows() -> Windows:
    try:
        windows = bonn("D-E", download=False).windows(samples=1024)
        print("Using the real Bonn recordings on this machine: set D against set E (seizures).")
    except FileNotFoundError:
        windows = excerpts().preprocess(baseline=True).windows(seconds=5)
        print("Using the real scalp EEG that comes with eeg2img: CHB-MIT (Shoeb 2009).")
    return windows
