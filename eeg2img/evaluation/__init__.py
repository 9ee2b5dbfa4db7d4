"""Honest scores: splits, cross-validation and metrics."""

from eeg2img.evaluation._cross_validation import evaluate, holdout
from eeg2img.evaluation._result import Result

__all__ = ["Result", "evaluate", "holdout"]
