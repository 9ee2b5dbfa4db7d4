"""The EEG that the tables are measured on."""

import os
from pathlib import Path

import eeg2img


def data_folder(name: str) -> Path:
    return Path(os.environ.get("EEG2IMG_DATA", ""), name)


def imagenet_weights(backbone: str) -> str:
    """A variable such as ``$XCEPTION_WEIGHTS`` may name a file of them, to spare the download."""
    return os.environ.get(f"{backbone.upper()}_WEIGHTS", "imagenet")


def siena_windows() -> eeg2img.Windows:
    return eeg2img.load(data_folder("siena")).windows(seconds=5)


def benchmark_windows() -> eeg2img.Windows:
    """800 windows of 1,024 samples: Bonn D-E if it is on disk, and else simulated."""
    try:
        return eeg2img.datasets.bonn("D-E", download=False).windows(1024)
    except FileNotFoundError:
        return eeg2img.datasets.simulated(100, sfreq=173.61).windows(1024)[:800]
