"""Honest scores: splits, cross-validation, comparisons and audits."""

import importlib
from typing import Any

from eeg2img.evaluation._audit import Audit, audit, score_each_split
from eeg2img.evaluation._comparison import Best, Comparison
from eeg2img.evaluation._cross_validation import evaluate, holdout, run_folds
from eeg2img.evaluation._demo import run_demo
from eeg2img.evaluation._fold import Fold, finish
from eeg2img.evaluation._grid import compare
from eeg2img.evaluation._metrics import METRICS, Scorer, interval
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import Folds, make_folds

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


def __getattr__(name: str) -> Any:
    """``reproduce`` belongs to the room above, but was released under this name too."""
    if name != "reproduce":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("eeg2img.papers").reproduce
