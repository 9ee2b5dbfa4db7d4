"""Files and MNE objects as recordings, and annotation files as events."""

from eeg2img.io._annotations import read_events
from eeg2img.io._read import read

__all__ = ["read", "read_events"]
