"""Reads a results folder back."""

import json
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from eeg2img.data import LazySignals, Recording, Stored, Windows

FORMAT_VERSION = 1


def read_results(folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """The content of ``metrics.json`` and of ``predictions.csv``."""
    for name in ("metrics.json", "predictions.csv"):
        if not (folder / name).is_file():
            raise FileNotFoundError(
                f"{folder} holds no {name}: give the folder that train or evaluate wrote."
            )
    try:
        metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
        version, columns = metrics["format_version"], [f"p_{name}" for name in metrics["classes"]]
        # All is read as text, so that a record called 007 or NA stays what it was.
        table = pd.read_csv(folder / "predictions.csv", dtype=str, keep_default_na=False)
        table = table.replace(r"^'(?=[-=+@\t\r])", "", regex=True)
        table = table.astype({"onset": float, "fold": int, **dict.fromkeys(columns, float)})
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{folder} is not a whole results folder of eeg2img ({error}).") from error
    if version > FORMAT_VERSION:
        raise ValueError(f"{folder} has format version {version}: upgrade eeg2img to read it.")
    return metrics, table


def windows_without_samples(metrics: dict[str, Any], table: pd.DataFrame) -> Windows:
    """Where each tested window lay, and its label. Asking for its samples is an error."""
    absent = Recording(Stored((1, metrics["samples"]), _not_stored), metrics["sfreq"])
    zeros = np.zeros(len(table), int)
    windows = Windows(
        LazySignals([absent], zeros, zeros, metrics["samples"]),
        table["label"].to_numpy(str),
        sfreq=metrics["sfreq"],
        classes=metrics["classes"],
        records=table["record"],
        subjects=table["subject"],
        onsets=table["onset"],
        source=metrics["data"],
    )
    windows.meanings, windows.scored_as_positive = metrics["meanings"], metrics["positive"]
    return windows


def groups_of(windows: Windows, split: str, fold_of: np.ndarray) -> np.ndarray:
    """The groups that a stored result shows; which records are related, it does not."""
    if split == "seizure":
        return fold_of
    if split in ("subject", "source"):
        return np.where(windows.subjects == "", windows.records, windows.subjects)
    return np.arange(len(windows)) if "" in windows.records else windows.records


def _not_stored(start: int, stop: int) -> NoReturn:
    raise ValueError(
        "A results folder holds predictions, but no EEG: load the data again for this."
    )
