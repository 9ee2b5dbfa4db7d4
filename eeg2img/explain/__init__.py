"""Explanations of a detector's predictions, in seconds, hertz and channels."""

from eeg2img.explain._explanation import RHYTHMS, Explanation
from eeg2img.explain._faithfulness import Faithfulness
from eeg2img.explain._selection import telling_windows

__all__ = ["RHYTHMS", "Explanation", "Faithfulness", "telling_windows"]
