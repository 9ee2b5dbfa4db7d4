"""The table of predictions, and the windows in it that are worth looking at."""

import numpy as np
import pandas as pd

from eeg2img.data import Windows


def telling_windows(predictions: pd.DataFrame, n_wrong: int = 2) -> dict[int, str]:
    """Choose from a table of predictions: row positions, each with the reason for choosing it.

    ``typical`` has the median confidence among a class's right predictions, ``borderline`` is
    the least confident right prediction, and ``misclassified`` are the most confident errors.
    Without labels, every prediction counts as right.
    """
    columns = [name for name in predictions if str(name).startswith("p_")]
    classes = [str(name).removeprefix("p_") for name in columns]
    confidence = predictions[columns].to_numpy().max(axis=1)
    predicted, labels = predictions["predicted"].to_numpy(), predictions["label"].to_numpy()
    wrong = np.isin(labels, classes) & (labels != predicted)
    ascending = np.argsort(confidence, kind="stable")
    right = ascending[~wrong[ascending]]

    chosen = {}
    for name in reversed(classes):
        members = right[predicted[right] == name]
        if members.size:
            chosen[int(members[len(members) // 2])] = "typical"
    chosen.update({int(row): "borderline" for row in right[~np.isin(right, list(chosen))][:1]})
    chosen.update(
        {int(row): "misclassified" for row in ascending[wrong[ascending]][::-1][:n_wrong]}
    )
    return chosen


def prediction_table(
    windows: Windows, probabilities: np.ndarray, classes: tuple[str, ...]
) -> pd.DataFrame:
    """A row for each window: its origin and label, the predicted class, and ``p_<class>``."""
    table = windows.to_frame()
    table["predicted"] = np.array(classes)[probabilities.argmax(axis=1)]
    table[[f"p_{name}" for name in classes]] = probabilities
    return table
