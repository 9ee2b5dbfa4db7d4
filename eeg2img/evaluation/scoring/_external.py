"""Scoring a trained detector on data that it has not seen."""

import copy
from collections.abc import Mapping

import numpy as np

from eeg2img.detection import Detector
from eeg2img.evaluation.scoring._fold import Fold, Outcome
from eeg2img.evaluation.scoring._result import Result
from eeg2img.evaluation.scoring._splits import as_one_test_set
from eeg2img.signals import Data, Windows
from eeg2img.support import describe_machine, in_a_row
from transfer.support import check_option


def evaluate_on(trained: Detector, data: Data, classes: Mapping[str, str] | None) -> Result:
    """See :meth:`Detector.evaluate`."""
    learned = trained.training_data_
    windows = _with_classes_of(trained, trained.labelled_windows(data), classes or {})
    learned.refuse_as_test(windows, "The detector")
    division = as_one_test_set(windows)
    division.warnings.extend(learned.people_among(windows))
    # Another montage is no reason to refuse here, since the score itself shows what it costs.
    detector = copy.copy(trained)
    detector.takes_any_montage = True
    fold = Fold(trained.recipe, windows, division.groups, np.ones(len(windows), bool), trained.seed)
    record = {**trained.model_.record(), "machine": describe_machine()}
    fold.adopt(
        detector,
        Outcome(detector.predict_proba(windows), trained.history_, trained.alarms_, record),
    )
    return Result(windows, division, [fold], trained_on=learned.source)


def _with_classes_of(detector: Detector, windows: Windows, classes: Mapping[str, str]) -> Windows:
    if windows.y is None:
        raise ValueError(f"{windows.source} has no labels, so there is nothing to score against.")
    for theirs, ours in classes.items():
        check_option("class of the data", theirs, windows.classes)
        check_option("class of the detector", ours, detector.classes_)
    renamed = np.array([classes.get(name, name) for name in windows.classes])[windows.y]
    unknown = sorted(set(renamed.tolist()) - set(detector.classes_))
    if unknown:
        example = {
            name: detector.classes_[min(n, len(detector.classes_) - 1)]
            for n, name in enumerate(windows.classes)
        }
        raise ValueError(
            f"The detector knows the classes {in_a_row(detector.classes_)}, but the data has "
            f"{in_a_row(unknown)}. Say which is which, as in classes={example} (--as DATA=MODEL)."
        )
    labelled = windows.with_labels(renamed, detector.classes_)
    labelled.meanings = {
        ours: theirs
        for theirs, ours in classes.items()
        if list(classes.values()).count(ours) == 1 and ours != theirs
    } or windows.meanings
    return labelled
