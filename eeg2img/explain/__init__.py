"""Explanations of a detector's predictions, in seconds, hertz and channels."""

from eeg2img.data import RHYTHMS
from eeg2img.explain._explain import class_numbers, explain_windows, in_shifts
from eeg2img.explain._explanation import WHITENED, Explanation
from eeg2img.explain._faithfulness import Faithfulness, measure_faithfulness
from eeg2img.explain._importance import METHODS, Asked
from eeg2img.explain._joining import join_explanations
from eeg2img.explain._profiles import FEWEST_GROUPS, Profile
from eeg2img.explain._selection import prediction_table, telling_windows

__all__ = ["RHYTHMS", "Explanation", "Faithfulness", "telling_windows"]
