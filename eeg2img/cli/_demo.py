"""The demonstration: the standard method, frozen and fine-tuned, on real EEG."""

from typing import Any

from eeg2img.data import Windows
from eeg2img.data.sets import bonn, excerpts
from eeg2img.evaluation import Comparison, compare

_GRID = {"trainable": ["head", "all"]}
_SHORT: dict[str, Any] = {"folds": 2, "size": 64}
# Named beforehand, since the winner's own score is flattered by having been picked.
SAVED_VARIANT = "trainable=all"


def run_demo() -> Comparison:
    """Compare on Bonn if it is on disk, and else on the bundled excerpts; print what was used."""
    windows = _real_windows()
    try:
        return compare("standard", windows, _GRID, **_SHORT)
    except ConnectionError as error:
        print(f"{error}\nGoing on with random initial weights in place of ImageNet's.")
        return compare("standard", windows, _GRID, weights=None, **_SHORT)


def _real_windows() -> Windows:
    try:
        windows = bonn("A-B-C-D-E", download=False).windows(samples=1024)
    except FileNotFoundError:
        print("Using the real scalp EEG that comes with eeg2img: CHB-MIT (Shoeb 2009).")
        return excerpts().preprocess(baseline=True).windows(seconds=5)
    print("Using the real Bonn recordings on this machine: all five sets.")
    return windows
