"""Honest scores: of one recipe, and of a study with several variants."""

from eeg2img.evaluation._audit import Audit, audit, score_each_split
from eeg2img.evaluation._chance import Chance, against_chance
from eeg2img.evaluation._comparison import Comparison
from eeg2img.evaluation._comparison_files import score_files, write_scores
from eeg2img.evaluation._controls import controls
from eeg2img.evaluation._cross_validation import (
    evaluate,
    evaluate_on,
    folds_of,
    holdout,
    run_folds,
    with_controls,
)
from eeg2img.evaluation._curve import Curve
from eeg2img.evaluation._fold import Fold, finish
from eeg2img.evaluation._grid import compare
from eeg2img.evaluation._learning_curve import learning_curve
from eeg2img.evaluation._metrics import METRICS, RESAMPLES, Scorer, resamples
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._scores import USUAL, Best
from eeg2img.evaluation._significance import can_be_significant, differences
from eeg2img.evaluation._splits import SPLITS, UNITS, Folds, make_folds, repeated_folds
from eeg2img.evaluation._tuning import tune
from eeg2img.evaluation._uncertainty import LEVEL, Estimate, estimate
from eeg2img.evaluation._variants import CONTROLS, select, two_way, varying

__all__ = [
    "Audit",
    "Best",
    "Comparison",
    "Curve",
    "Result",
    "audit",
    "compare",
    "controls",
    "evaluate",
    "holdout",
    "learning_curve",
    "score_each_split",
    "tune",
]
