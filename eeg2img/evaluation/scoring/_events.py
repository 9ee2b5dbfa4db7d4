"""Event scores of held-out windows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg2img.detection import AlarmSettings, runs, score_events, stretches
from eeg2img.signals import Windows


def held_out_event_scores(
    windows: Windows, probabilities: np.ndarray, settings: Sequence[AlarmSettings]
) -> dict[str, Any]:
    """Score each unbroken stretch with the ``settings`` of its first window's fold.

    The reference is the windows' labels, so its times are rounded to the step between windows.
    """
    step, parts = stretches(windows)
    seizure = windows.labels == windows.classes[-1]

    def in_seconds(spans: np.ndarray) -> list[tuple[float, float]]:
        return [(first * step, (stop - first) * step) for first, stop in spans.tolist()]

    recordings = []
    for rows in parts:
        alarms = settings[rows[0]]
        detected = alarms.spans(alarms.smooth(probabilities[rows], step), step)
        recordings.append(
            (in_seconds(runs(seizure[rows])), in_seconds(detected), max(1, len(rows) * step))
        )
    return score_events(recordings)
