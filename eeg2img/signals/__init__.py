"""One stretch of EEG, in memory or on disk: its samples, events and rhythms."""

from eeg2img.signals._arrays import as_signals, centred, finite, is_flat, live_channels
from eeg2img.signals._pieces import Piecewise
from eeg2img.signals._recording import Event, Recording, default_channels, unit_of
from eeg2img.signals._resampled import Resampled
from eeg2img.signals._rhythms import RHYTHMS, rhythm_of, strongest_rhythm
from eeg2img.signals._samples import (
    Excerpt,
    Filtered,
    InMemory,
    Mixed,
    Picked,
    Samples,
    Stored,
)
