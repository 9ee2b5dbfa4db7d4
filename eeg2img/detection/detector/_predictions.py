"""What is said about predictions: their table, and the caption that says where they come from."""

import numpy as np
import pandas as pd

from eeg2img.signals import TrainingData, Windows
from eeg2img.support import sentence


def prediction_table(
    windows: Windows, probabilities: np.ndarray, classes: tuple[str, ...]
) -> pd.DataFrame:
    """A row for each window: its origin and label, the predicted class, and ``p_<class>``."""
    table = windows.to_frame()
    table["predicted"] = np.array(classes)[probabilities.argmax(axis=1)]
    table[[f"p_{name}" for name in classes]] = probabilities
    return table


def caption_of(windows: Windows, model: str, learned: TrainingData) -> str:
    """Names the windows, whether they were trained on, and the ``model`` with its weights."""
    n_seen = int(learned.has_learned(windows).sum())
    if not learned.records:
        split = "training records unknown"
    elif n_seen:
        split = f"{n_seen} of {len(windows)} from training records"
    else:
        split = "records not used in training"
    return f"{windows.source}, {split}. " + sentence(f"{model}; trained on {learned.source}")
