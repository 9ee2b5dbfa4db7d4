"""Explanations of a detector's predictions, in seconds, hertz and channels."""

from eeg2img._rhythms import RHYTHMS
from eeg2img.explain._explanation import Explanation
from eeg2img.explain._faithfulness import Faithfulness
from eeg2img.explain._selection import telling_windows

__all__ = ["RHYTHMS", "Explanation", "Faithfulness", "telling_windows"]
