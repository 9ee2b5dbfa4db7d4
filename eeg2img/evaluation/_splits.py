"""Which windows must stay together, and folds that keep them so."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold

from eeg2img._utils import in_a_row
from eeg2img.data import (
    Windows,
    independent_groups,
    linked_groups,
    listed,
    names_people,
    related_groups,
    require_labels,
)
from transfer._utils import check_count, check_option

# From lenient to strict, each with the name of what it keeps together.
SPLITS = {
    "window": "windows",
    "record": "records",
    "related": "groups of related records",
    "subject": "subjects",
    "source": "corpora",
}
UNITS = {**SPLITS, "seizure": "seizures"}  # which only folds within a person hold out
_TOO_ALIKE = 0.5  # adjusted Rand index of two deals: 0 if they are unrelated, and 1 if the same
_RANDOM_DEALS = 20


@dataclass(frozen=True, eq=False)
class Folds:
    """A division of windows into folds.

    Windows with the same number in ``groups`` stay together, in validation data too. ``fold_of``
    is the fold, from 0, in which each window is tested.
    """

    split: str
    groups: np.ndarray
    fold_of: np.ndarray
    warnings: list[str]
    was_named: bool = True  # or else the split is the default for these windows
    within: str | None = None  # "subject", where each fold learns and tests one person
    left_out: Sequence[str] = ()  # the people who had too little for that


def make_folds(windows: Windows, split: str | None, n_folds: int, seed: int) -> Folds:
    """Divide windows with the classes spread evenly; by default, people and related records stay whole."""
    if not isinstance(windows, Windows):
        raise TypeError(
            f"Evaluation takes Windows, such as data.windows(1024), not {type(windows).__name__}."
        )
    require_labels(windows)
    together = None if split else independent_groups(windows)
    split = split or _name_of(together, windows)
    check_option("split", split, SPLITS)
    check_count("folds", n_folds, least=2)
    check_count("seed", seed, least=0)
    knows_records = "" not in windows.records
    if split in ("record", "related") and not knows_records:
        raise ValueError(
            f"A split by {split} needs to know each window's record. Give records, or ask for "
            "split='window', which lets a recording's windows fall on both sides."
        )
    if split == "subject" and "" in windows.subjects:
        raise ValueError(
            f"{windows.source} does not name every record's subject: split by record or related."
        )

    if split == "source":
        return _by_source(windows)

    related = None
    if knows_records and split != "window":
        # Reading a whole corpus from disk is too slow a price for a mere warning.
        compares = together is None and (
            split == "related" or isinstance(windows.signals, np.ndarray)
        )
        related = (
            related_groups(windows)
            if compares
            else linked_groups(windows.records, windows.subjects, None)
        )
    keys = {
        "window": np.arange(len(windows)),
        "record": windows.records,
        "related": related,
        "subject": windows.subjects,
    }
    groups = np.unique(
        np.asarray(keys[split] if together is None else together), return_inverse=True
    )[1]
    fold_of = _assign(windows, groups, split, n_folds, seed)
    leaks = _leaks(windows, split, fold_of, related)
    leaks += _about_people(windows, split, groups)
    return Folds(split, groups, fold_of, leaks, was_named=together is None)


def _about_people(windows: Windows, split: str, groups: np.ndarray) -> list[str]:
    """Where a score is not one on new people, or where several people had to count as one."""
    if not names_people(windows):
        is_by_window = split == "record" and len(set(groups)) == len(windows)
        how = (
            "Each window is a record of its own, so this split is really by window. " * is_by_window
        )
        how += "Each Epochs object was taken for one person. " * (split == "subject")
        return [
            f"{how}The people are not all named, so one may be on both sides, which can "
            "inflate the scores: this is not a score on new people. To split by them, give subjects or "
            "load(subject=PATTERN)."
        ]
    if len(set(windows.subjects)) == 1:
        return ["All windows are of one person, so this is not a score on new people."]
    people = pd.Series(windows.subjects).groupby(groups).unique()
    return [
        f"The subjects {listed(sorted(joined), 5)} share copied EEG, so they were kept together as one."
        for joined in people[people.map(len) > 1]
    ]


def inner_folds(windows: Windows, groups: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each window's fold within a training part, with its ``groups`` whole."""
    try:
        return _assign(windows, np.unique(groups, return_inverse=True)[1], "related", n_folds, seed)
    except ValueError as error:
        raise ValueError(
            f"The training part of a fold is too small for {n_folds} inner folds: give a smaller inner, "
            f"or more data. ({error})"
        ) from error


def as_one_test_set(windows: Windows) -> Folds:
    """A single fold, with the groups of the default split as its pieces of evidence."""
    groups = independent_groups(windows)
    if groups is None:  # one record, or none that is known
        split, groups = (
            ("window", np.arange(len(windows)))
            if "" in windows.records
            else ("record", windows.records)
        )
    else:
        split = _name_of(groups, windows)
    return Folds(split, np.unique(groups, return_inverse=True)[1], np.zeros(len(windows), int), [])


def _name_of(groups: np.ndarray | None, windows: Windows) -> str:
    """The split that has these groups; with None, the one whose refusal says what is lacking."""
    if groups is windows.subjects:
        return "subject"
    return "record" if groups is None or groups is windows.records else "related"


def repeated_folds(folds_by_seed: Mapping[int, np.ndarray]) -> list[str]:
    """A warning for each set of seeds that dealt the same folds, in whatever order."""
    seeds_by_deal: dict[bytes, list[str]] = {}
    for seed, fold_of in folds_by_seed.items():
        seeds_by_deal.setdefault(pd.factorize(fold_of)[0].tobytes(), []).append(str(seed))
    return [
        f"The seeds {in_a_row(seeds)} gave the same folds, so they repeat only the training."
        for seeds in seeds_by_deal.values()
        if len(seeds) > 1
    ]


def _by_source(windows: Windows) -> Folds:
    """A fold for each corpus, however many folds were asked for."""
    names, fold_of = np.unique(windows.corpora, return_inverse=True)
    if len(names) < 2 or "" in names:
        raise ValueError(
            "A split by source needs several corpora: give several folders, as in "
            "eeg2img.load([first, second]) or 'eeg2img evaluate FIRST SECOND'."
        )
    for fold, name in enumerate(names):
        missing = set(windows.classes) - set(windows.labels[fold_of != fold])
        if missing:
            raise ValueError(f"Only {name} has the class {min(missing)}, so it cannot be held out.")
    people = np.where(windows.subjects == "", windows.records, windows.subjects)
    shared = [one for one in np.unique(people) if np.ptp(fold_of[people == one])]
    leaks = [f"{listed(shared, 5)} are in several corpora, which can inflate the scores."]
    return Folds(
        "source", np.unique(people, return_inverse=True)[1], fold_of, leaks if shared else []
    )


def _assign(
    windows: Windows, groups: np.ndarray, split: str, n_folds: int, seed: int
) -> np.ndarray:
    y, unit, n_groups = require_labels(windows), SPLITS[split], groups.max() + 1
    if n_groups < n_folds:
        raise ValueError(
            f"{n_folds} folds need at least {n_folds} {unit}, but there are {n_groups}. Use fewer folds."
            + (" eeg2img.audit shows how the records are linked." if split == "related" else "")
        )
    for number, name in enumerate(windows.classes):
        if len(np.unique(groups[y == number])) < 2:
            raise ValueError(
                f"Class {name} occurs in only one of the {unit}: it cannot be both learned and tested."
            )
    too_few = ValueError(
        f"There are too few {unit} of each class for {n_folds} folds. Use fewer folds."
    )
    if n_groups == n_folds:  # greedy balancing could leave a fold empty
        return groups
    if np.bincount(y).max() < n_folds:
        raise too_few
    stratified = StratifiedKFold if split == "window" else StratifiedGroupKFold
    fold_of = _deal(stratified(n_folds, shuffle=True, random_state=seed), y, groups)
    if seed and split != "window":
        fold_of = _unlike_seed_0(fold_of, y, groups, n_folds, seed)
    if not _is_usable(fold_of, y, n_folds):
        raise too_few
    return fold_of


def _deal(splitter: Any, y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    fold_of = np.empty(len(y), int)
    with warnings.catch_warnings(action="ignore"):  # about rare classes, which are checked here
        for fold, (_, test) in enumerate(splitter.split(y, y, groups)):
            fold_of[test] = fold
    return fold_of


def _is_usable(fold_of: np.ndarray, y: np.ndarray, n_folds: int) -> bool:
    """Whether every fold tests something, and leaves every class to learn from."""
    return all(
        (fold_of == fold).any() and len(np.unique(y[fold_of != fold])) == y.max() + 1
        for fold in range(n_folds)
    )


def _unlike_seed_0(
    fold_of: np.ndarray, y: np.ndarray, groups: np.ndarray, n_folds: int, seed: int
) -> np.ndarray:
    """Balancing shuffles only groups whose class counts tie, so unequal groups get one deal for all seeds.

    In that case this gives the best balanced of some deals that are random.
    """
    usual = _deal(StratifiedGroupKFold(n_folds, shuffle=True, random_state=0), y, groups)
    one_of_each = np.unique(groups, return_index=True)[1]

    def is_new(deal: np.ndarray) -> bool:
        return bool(adjusted_rand_score(usual[one_of_each], deal[one_of_each]) <= _TOO_ALIKE)

    def imbalance(deal: np.ndarray) -> float:
        return float(pd.crosstab(deal, y, normalize="columns").std().mean())

    if is_new(fold_of):
        return fold_of
    splitter = GroupKFold(n_folds, shuffle=True, random_state=np.random.RandomState(seed))
    deals = [_deal(splitter, y, groups) for _ in range(_RANDOM_DEALS)]
    usable = [deal for deal in deals if is_new(deal) and _is_usable(deal, y, n_folds)]
    return min(usable, key=imbalance, default=fold_of)


def _leaks(
    windows: Windows, split: str, fold_of: np.ndarray, related: np.ndarray | None
) -> list[str]:
    if split == "window":
        return [
            "Windows of one recording can fall on both sides of this split, which inflates the scores."
        ]
    if related is None:
        return []
    groups, n_folds = np.unique(
        np.unique(np.column_stack([related, fold_of]), axis=0)[:, 0], return_counts=True
    )
    exposed = np.unique(windows.records[np.isin(related, groups[n_folds > 1])])
    if not exposed.size:
        return []
    return [
        f"{exposed.size} of {len(np.unique(windows.records))} records have a relative in another "
        "fold (the same "
        "subject, shared samples, or a correlation above 0.5), which can inflate the scores. The split "
        "'related' keeps them together."
    ]
