"""Real EEG where it can be had, and else simulated EEG that says so."""

from pathlib import Path
from typing import Any

from eeg2img.datasets._load import load
from eeg2img.datasets._simulated import simulated
from eeg2img.signals import Dataset


def load_or_simulate(source: str | Path, **simulation: Any) -> Dataset:
    """:func:`load`, or if the data is missing or cannot be downloaded, :func:`simulated`.

    It prints which, so it suits examples and lessons; a study should call :func:`load`.
    """
    try:
        dataset = load(source)
    except (FileNotFoundError, ConnectionError) as error:
        print(f"Using SIMULATED EEG, which says nothing about patients. {error}")
        return simulated(**simulation)
    print(f"Using {dataset.name}: {len(dataset)} recordings.")
    return dataset
