"""Patient-specific folds: a model for each person, tested on one of their seizures at a time."""

import copy

import numpy as np
import pandas as pd

from eeg2img.data import (
    Windows,
    listed,
    means_seizure,
    names_people,
    related_groups,
    require_labels,
)
from eeg2img.evaluation._splits import Folds, inner_folds, make_folds
from eeg2img.explain import FEWEST_GROUPS
from transfer._utils import check_count, check_option


def divide(
    windows: Windows, split: str | None, within: str | None, n_folds: int, seed: int
) -> tuple[Windows, Folds]:
    """The windows that take part, and their folds."""
    if within is None:
        return windows, make_folds(windows, split, n_folds, seed)
    check_option("value of within", within, ["subject"])
    check_count("folds", n_folds, least=2)
    check_count("seed", seed, least=0)
    require_labels(windows)
    if split:
        raise ValueError(
            "within holds out each person's seizures or records in turn: leave split out."
        )
    if not names_people(windows) or "" in windows.records:
        raise ValueError(
            "within='subject' needs each window's person and record. Give subjects and records, or "
            "load(subject=PATTERN)."
        )
    by_seizure = means_seizure(windows.meanings.get(windows.classes[-1], windows.classes[-1]))
    groups, fold_of = np.full((2, len(windows)), -1)
    for person in np.unique(windows.subjects):
        rows = np.flatnonzero(windows.subjects == person)
        own = windows[rows]
        pieces = _by_seizure(own) if by_seizure else _linked_records(own)
        folds = pieces if by_seizure else _dealt(own, pieces, n_folds, seed)
        if all(set(own.labels[folds != fold]) == set(own.classes) for fold in set(folds)):
            groups[rows], fold_of[rows] = groups.max() + 1 + pieces, fold_of.max() + 1 + folds

    kept, lack = fold_of >= 0, "seizures with background" if by_seizure else "records of each class"
    left_out = sorted(set(windows.subjects[~kept]))
    if not kept.any():
        raise ValueError(f"within='subject' needs two {lack} of one person, and nobody has them.")
    notes = [
        "Each model learned from the person that it was tested on, so this is not a score on new people."
    ]
    if left_out:
        notes.append(
            f"Left out for having fewer than two {lack}: {listed(left_out, len(left_out))}."
        )
    split = "seizure" if by_seizure else "record"
    division = Folds(split, groups[kept], fold_of[kept], notes, False, within, left_out)
    return windows[kept], division


def training_of(windows: Windows, division: Folds, fold: int) -> np.ndarray:
    """The windows that a fold learns. Within a person, none shares a sample with one that is tested."""
    test = division.fold_of == fold
    if not division.within:
        return ~test
    training = ~test & (windows.subjects == windows.subjects[test][0])
    for record in set(windows.records[test]):
        rows = np.flatnonzero(windows.records == record)
        distances = _nearest(windows.onsets[rows], windows.onsets[rows][test[rows]])[1]
        training[rows] &= distances * windows.sfreq > windows.shape[2] - 0.5
    return training


def counts_people(subjects: np.ndarray) -> bool:
    """Whether intervals go by person. With too few people, they go by what was held out."""
    return len(set(subjects)) >= FEWEST_GROUPS


def _by_seizure(own: Windows) -> np.ndarray:
    """For each of one person's windows, the number of a seizure.

    Background goes with the nearest seizure in its record, and records without one are dealt out in turn.
    Records that are copies of each other stay whole, since one seizure may be in both.
    """
    is_seizure, numbers = own.labels == own.classes[-1], np.full(len(own), -1)
    linked = _linked_records(own)
    for rows in pd.Series(own.onsets).groupby(linked).indices.values():
        rows = rows[np.argsort(own.onsets[rows], kind="stable")]
        during = is_seizure[rows]
        if not during.any():
            continue
        begins = np.diff(during.astype(int), prepend=0) > 0
        counts = np.cumsum(begins)[during] if len(set(own.records[rows])) == 1 else during[during]
        nearest = _nearest(own.onsets[rows], own.onsets[rows][during])[0]
        numbers[rows] = numbers.max() + counts[nearest]
    is_free = numbers < 0
    turns = np.unique(linked[is_free], return_inverse=True)[1]
    numbers[is_free] = turns % max(1, numbers.max() + 1)
    return numbers


def _linked_records(own: Windows) -> np.ndarray:
    unnamed = copy.copy(own)
    unnamed.subjects = np.full(len(own), "")
    return np.unique(related_groups(unnamed), return_inverse=True)[1]


def _dealt(own: Windows, records: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Into as many folds as were asked for, if each can then have every class."""
    most = min(len(set(records[own.labels == name])) for name in own.classes)
    if most < 2:
        return np.zeros(len(own), int)
    return inner_folds(own, records, min(n_folds, most), seed)


def _nearest(times: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each time, the position of the nearest of the marks once these are sorted, and how far it is."""
    marks = np.sort(marks)
    nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, times)
    return nearest, np.abs(times - marks[nearest])
