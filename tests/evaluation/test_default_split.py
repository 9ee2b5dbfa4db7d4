"""With no split named, nothing that can be seen to belong together is parted."""

import numpy as np
import pytest

import eeg2img
from eeg2img import Dataset, Recording
from eeg2img.data import default_groups
from eeg2img.data.windows import _lazy_windows, _links
from eeg2img.evaluation._splits import make_folds

RNG = np.random.default_rng(0)
SIGNALS = RNG.normal(0, 20, (12, 2, 2048)).astype(np.float32)


def folds_by_record(data):
    windows = data.windows(512)
    return dict(zip(windows.records, make_folds(windows, None, 3, 0).fold_of, strict=True))


@pytest.mark.parametrize("in_memory", [True, False])
@pytest.mark.parametrize("named", [True, False])
def test_copies_stay_together_under_any_name_and_size(in_memory, named, monkeypatch):
    if not in_memory:
        monkeypatch.setattr(_lazy_windows, "_IN_MEMORY_BYTES", 0)
    data = Dataset(
        Recording(
            gain * X, 128, name=f"{copy}{n}", label=n % 2, subject=f"{copy}{n}" * named or None
        )
        for copy, gain in (("a", 1), ("b", 1), ("c", 3))
        for n, X in enumerate(SIGNALS)
    )
    fold = folds_by_record(data)
    assert all(fold[f"a{n}"] == fold[f"b{n}"] == fold[f"c{n}"] for n in range(12))
    assert len(set(default_groups(data.windows(512)))) == 12


def test_named_people_stay_whole_though_one_record_names_nobody():
    people = [None, *(f"p{n // 2}" for n in range(1, 12))]
    fold = folds_by_record(
        Dataset(
            Recording(X, 128, name=str(n), label=n // 2 % 2, subject=person)
            for n, (X, person) in enumerate(zip(SIGNALS, people, strict=True))
        )
    )
    assert all(fold[str(n)] == fold[str(n + 1)] for n in range(2, 12, 2))


def test_slow_drifts_are_no_near_copies():
    drifts = RNG.normal(size=(30, 2048)).cumsum(axis=1)
    assert (np.abs(np.triu(np.corrcoef(drifts), 1)) > 0.5).sum() > 100
    data = Dataset(Recording(X, 128, name=str(n)) for n, X in enumerate(drifts))
    assert eeg2img.audit(data).groups.nunique() == 30


@pytest.mark.parametrize(
    ("pattern", "people"),
    [
        ("P0{}_run{}", ["P01", "P02"]),
        ("00{}-night{}", ["001", "002"]),
        ("run{}_part{}", [None]),
        ("seizure{}_{}", [None]),
        ("202{}-03-0{}", [None]),
    ],
)
def test_a_persons_code_at_the_start_of_file_names(pattern, people, tmp_path):
    for number, (first, second) in enumerate([(1, 1), (1, 2), (2, 1), (2, 2)]):
        np.save(tmp_path / f"{pattern.format(first, second)}.npy", SIGNALS[number])
    assert list(dict.fromkeys(one.subject for one in eeg2img.load(tmp_path, 128))) == people


def test_bonn_is_split_by_related_records_of_unknown_people(bonn_windows):
    default, related = (make_folds(bonn_windows, split, 5, 0) for split in (None, "related"))
    (warning,) = default.warnings
    assert default.split == "related" and "not a score on new people" in warning
    np.testing.assert_array_equal(default.fold_of, related.fold_of)


def test_copies_are_found_in_pieces_and_among_thinned_windows(monkeypatch):
    monkeypatch.setattr(_links, "_VALUES_PER_PIECE", 2**13)
    signals = np.random.default_rng(0).normal(size=(3, 1, 2**15)).astype(np.float32)
    records = [*signals, 3 * signals[0], signals[1][:, 2**14 + 5 :]]  # rescaled; a late excerpt
    data = Dataset(Recording(X, 128, name=f"r{n}", label=n % 2) for n, X in enumerate(records))
    windows = data.windows(512)
    used = np.flatnonzero(windows.onsets > np.where(windows.records == "r4", 50, 200))
    for groups in (default_groups(windows), default_groups(windows, used)):
        group = dict(zip(windows.records, groups, strict=True))
        assert group["r0"] == group["r3"] != group["r1"] == group["r4"] != group["r2"]
    assert eeg2img.audit(data).groups.nunique() == 3
