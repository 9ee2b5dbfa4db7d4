"""Explains windows with the models of an evaluation that did not train on them."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

import transfer
from eeg2img.data import Windows, default_groups, identities
from eeg2img.detector import Detector
from eeg2img.evaluation._fold import Fold
from eeg2img.evaluation._splits import Folds
from eeg2img.evaluation._within import counts_people
from eeg2img.explain import Explanation
from transfer._utils import progress

NEVER = -1  # the fold of a window that every model has trained on


class HeldOut:
    """An evaluation's ``folds``, which of them tested each of its ``windows``, and each one's group."""

    def __init__(self, windows: Windows, division: Folds, folds: Sequence[Fold]) -> None:
        self.windows, self.division, self.folds = windows, division, list(folds)
        # Windows of a record are alike however they were split, so they count as one group.
        by_record = division.split == "window" and "" not in windows.records
        self.groups = windows.records if by_record else division.groups
        if division.within and counts_people(windows.subjects):
            self.groups = windows.subjects
        self._fold_of = np.select([fold.test for fold in folds], range(len(folds)), NEVER)

    def among(self, given: Windows) -> Windows:
        """Without those that only trained, as most of the evaluation's own have after ``holdout``."""
        is_kept = ~np.isin(identities(given), identities(self.windows)[self._fold_of == NEVER])
        if not is_kept.any():
            raise ValueError("The model trained on all these windows: give result.windows.")
        return given if is_kept.all() else given[is_kept]

    def folds_and_groups(self, given: Windows) -> tuple[np.ndarray, np.ndarray]:
        """For each given window, a fold that did not train on it, and its group.

        A window that was taken from the evaluation's own is known as itself. One that was cut or
        built anew is known by its record and onset, or by its samples; failing that, it goes by its
        record or its subject. EEG from outside is new to every fold, and gets the first;
        where each person has models of their own, the first of those.
        """
        others = default_groups(given)
        folds, groups = np.zeros(len(given), int), []
        for row in range(len(given)):
            related = self._rows_related_to(given, row)
            candidates = np.unique(self._fold_of[related])
            if len(candidates) > 1 or NEVER in candidates:
                raise ValueError(
                    f"Every model of this evaluation trained on {given.describe(row)}, or on a part of "
                    "its record. Give windows that it held out, such as result.windows."
                )
            of_person = self._fold_of[self.windows.subjects == given.subjects[row]]
            usual = of_person[0] if self.division.within and of_person.size else 0
            folds[row] = candidates[0] if candidates.size else usual
            outside = f"new {row if others is None else others[row]}"
            groups.append(str(self.groups[related[0]]) if related.size else outside)
        return folds, np.array(groups)

    def _rows_related_to(self, given: Windows, row: int) -> np.ndarray:
        known, record, subject = self.windows, given.records[row], given.subjects[row]
        same = self._by_identity.get(int(identities(given)[row]))
        if same is not None:
            return np.array([same])
        in_record = np.flatnonzero(known.records == record) if record else np.empty(0, int)
        at_onset = in_record[np.isclose(known.onsets[in_record], given.onsets[row])]
        if at_onset.size == 1:
            return at_onset
        twins = self._by_samples.get(_digest(given[row].X[0]))
        if twins:
            return np.array(twins)
        if in_record.size or not subject:
            return in_record
        # Where the split did not keep subjects whole, no fold is a stranger to this one.
        of_subject = np.flatnonzero(known.subjects == subject)
        is_whole = len(np.unique(self._fold_of[of_subject])) == 1
        return of_subject if is_whole and NEVER not in self._fold_of[of_subject] else in_record

    @cached_property
    def _by_identity(self) -> dict[int, int]:
        return {number: row for row, number in enumerate(identities(self.windows).tolist())}

    @cached_property
    def _by_samples(self) -> dict[bytes, list[int]]:
        rows: dict[bytes, list[int]] = {}
        for row, window in enumerate(one for X in self.windows.batches() for one in X):
            rows.setdefault(_digest(window), []).append(row)
        return rows


def explain_by_fold(
    detector_of: Callable[[int], Detector],
    windows: Windows,
    folds: np.ndarray,
    targets: np.ndarray,
    **options: Any,
) -> list[tuple[Explanation, np.ndarray]]:
    """Explanations, each with its rows. ``targets`` are class names, or empty for the predicted one."""
    parts = []
    for fold in progress(np.unique(folds).tolist(), "Explaining", unit="fold"):
        rows = np.flatnonzero(folds == fold)
        # The figures say where a map is empty.
        with warnings.catch_warnings(action="ignore", category=transfer.EmptyMapWarning):
            part = detector_of(fold).explain(windows[rows], target=targets[rows], **options)
        parts.append((part, rows))
    return parts


def _digest(window: np.ndarray) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(window).data).digest()
