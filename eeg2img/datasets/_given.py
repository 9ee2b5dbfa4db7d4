"""Takes a path or one of MNE's objects wherever a recording or data is wanted."""

from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.datasets._load import load
from eeg2img.signals import Data, Dataset, Recording, Windows


def as_data(given: Any) -> Data:
    """Windows, a data set or a recording as they are; anything else through :func:`load`."""
    if isinstance(given, Windows | Dataset | Recording):
        return given
    if isinstance(given, np.ndarray) or not (
        isinstance(given, str | Path | list | tuple) or hasattr(given, "info")
    ):
        raise TypeError(
            f"Give Windows, a Dataset, a Recording, a path or an mne.io.Raw, not {type(given).__name__}. "
            "An array needs its rate: eeg2img.Windows(X, y, sfreq=256) or eeg2img.read(X, sfreq=256)."
        )
    return load(given)


def as_recording(given: Any) -> Recording:
    """The one recording that ``given`` is or names."""
    data = as_data(given)
    if isinstance(data, Dataset) and len(data) == 1:
        return data[0]
    if not isinstance(data, Recording):
        raise TypeError(
            f"detect takes one Recording, path or mne.io.Raw, not {type(data).__name__}. For a data set, "
            "write [detector.detect(recording) for recording in dataset]."
        )
    return data
