"""The published experiments, run again."""

from eeg2img.papers._reproduce import reproduce
from eeg2img.papers._reproduction import Reproduction

__all__ = ["Reproduction", "reproduce"]
