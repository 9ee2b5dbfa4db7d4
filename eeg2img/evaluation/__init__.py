"""Honest scores: splits, cross-validation, comparisons, audits and the published experiments."""

from eeg2img.evaluation._audit import Audit, audit, score_each_split
from eeg2img.evaluation._comparison import Comparison, compare
from eeg2img.evaluation._cross_validation import evaluate, holdout
from eeg2img.evaluation._reproduce import reproduce
from eeg2img.evaluation._result import Result

__all__ = [
    "Audit",
    "Comparison",
    "Result",
    "audit",
    "compare",
    "evaluate",
    "holdout",
    "reproduce",
    "score_each_split",
]
