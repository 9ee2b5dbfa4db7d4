"""Honest scores: the public names of the rooms ``scoring``, ``study`` and ``papers``, in one place."""

from eeg2img.papers import reproduce
from eeg2img.scoring import Audit, Result, audit, evaluate, holdout, score_each_split
from eeg2img.study import Best, Comparison, compare

__all__ = [
    "Audit",
    "Best",
    "Comparison",
    "Result",
    "audit",
    "compare",
    "evaluate",
    "holdout",
    "reproduce",
    "score_each_split",
]
