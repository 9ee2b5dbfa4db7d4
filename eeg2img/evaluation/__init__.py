"""Honest scores: of one recipe, of a study with several variants, and of the published experiments."""

from eeg2img.evaluation.papers._reproduce import reproduce
from eeg2img.evaluation.papers._reproduction import Reproduction
from eeg2img.evaluation.scoring._audit import Audit, audit, score_each_split
from eeg2img.evaluation.scoring._blind_spots import describe_chance
from eeg2img.evaluation.scoring._chance import Chance, against_chance
from eeg2img.evaluation.scoring._cross_validation import evaluate, folds_of, holdout, run_folds
from eeg2img.evaluation.scoring._curve import Curve
from eeg2img.evaluation.scoring._external import evaluate_on
from eeg2img.evaluation.scoring._fold import Fold, finish
from eeg2img.evaluation.scoring._methods import Methods, caveats, describe_classes, write_methods
from eeg2img.evaluation.scoring._metrics import FEWEST_GROUPS, METRICS, Scorer, resamples
from eeg2img.evaluation.scoring._result import Result
from eeg2img.evaluation.scoring._splits import Folds, make_folds, repeated_folds
from eeg2img.evaluation.scoring._table import (
    as_metrics,
    describe_positive,
    metric_heading,
    metric_in_words,
)
from eeg2img.evaluation.scoring._tuning import tune
from eeg2img.evaluation.scoring._uncertainty import LEVEL, Estimate, estimate
from eeg2img.evaluation.study._comparison import Comparison
from eeg2img.evaluation.study._controls import controls
from eeg2img.evaluation.study._demo import SAVED_VARIANT, run_demo
from eeg2img.evaluation.study._grid import compare
from eeg2img.evaluation.study._learning_curve import learning_curve
from eeg2img.evaluation.study._scores import Best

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
    "reproduce",
    "score_each_split",
    "tune",
]
