"""The honest score of one recipe: splits, folds, metrics, audits and the methods paragraph."""

from eeg2img.scoring._audit import Audit, audit, score_each_split
from eeg2img.scoring._blind_spots import describe_chance
from eeg2img.scoring._chance import Chance, against_chance
from eeg2img.scoring._cross_validation import evaluate, folds_of, holdout, run_folds
from eeg2img.scoring._fold import Fold, finish
from eeg2img.scoring._methods import Methods, caveats, describe_classes, write_methods
from eeg2img.scoring._metrics import FEWEST_GROUPS, METRICS, Scorer, resamples
from eeg2img.scoring._result import Result
from eeg2img.scoring._splits import Folds, make_folds, repeated_folds
from eeg2img.scoring._table import as_metrics, describe_positive, metric_heading, metric_in_words
from eeg2img.scoring._uncertainty import LEVEL, Estimate, estimate
