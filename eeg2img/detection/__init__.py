"""The ``Detector``, and its events in continuous EEG: finding them, streaming, and scoring."""

from eeg2img.detection._alarms import AlarmSettings, runs
from eeg2img.detection._choosing import choose_settings, has_onsets, stretches
from eeg2img.detection._context import gather, in_context
from eeg2img.detection._coverage import LeftOut
from eeg2img.detection._detection import DetectedEvent, Detection
from eeg2img.detection._scan import Verdicts
from eeg2img.detection._score_files import score_files
from eeg2img.detection._scoring import describe_scores, score_events
from eeg2img.detection._stream import Alarm, Stream
from eeg2img.detection.detector._classifier import EEGClassifier
from eeg2img.detection.detector._corpus import SUMMARY, detect_all, predict_all
from eeg2img.detection.detector._detector import Detector
from eeg2img.detection.detector._explorer import explore
from eeg2img.detection.detector._figures import write_explanations
from eeg2img.detection.detector._predictions import prediction_table
from eeg2img.detection.detector._review import Review, rank_for_review, read_review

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
