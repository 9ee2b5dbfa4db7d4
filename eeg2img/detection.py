"""Events in continuous EEG: finding them, streaming, and scoring."""

from eeg2img.events import (
    Alarm,
    AlarmSettings,
    DetectedEvent,
    Detection,
    LeftOut,
    Stream,
    score_events,
    score_files,
)

__all__ = [
    "Alarm",
    "AlarmSettings",
    "DetectedEvent",
    "Detection",
    "LeftOut",
    "Stream",
    "score_events",
    "score_files",
]
