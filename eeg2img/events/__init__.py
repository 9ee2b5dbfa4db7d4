"""Events in continuous EEG: finding them, streaming, and scoring."""

from eeg2img.events._alarms import AlarmSettings, runs
from eeg2img.events._choosing import (
    alarms_for,
    choose_settings,
    has_onsets,
    is_scanned_whole,
    stretches,
)
from eeg2img.events._context import gather, in_context
from eeg2img.events._coverage import NO_BASELINE, LeftOut
from eeg2img.events._detection import DetectedEvent, Detection
from eeg2img.events._scan import Verdicts
from eeg2img.events._score_files import score_files
from eeg2img.events._scoring import describe_events, score_events
from eeg2img.events._stream import Alarm, Stream
