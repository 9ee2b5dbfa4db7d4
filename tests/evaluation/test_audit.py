import numpy as np
import pytest

import eeg2img
import eeg2img.models
from eeg2img import Dataset, Recording
from eeg2img.evaluation import score_each_split
from eeg2img.evaluation._splits import make_folds


def noise(seed, n=3000):
    return np.random.default_rng(seed).normal(0, 50, n).round()


def dataset(signals, **options):
    return Dataset(Recording(signal, 100, name=name, **options) for name, signal in signals.items())


def test_finds_what_was_planted_and_nothing_else():
    flat_start = np.arange(3000) > 1000
    found = eeg2img.audit(
        dataset(
            {
                "a": noise(0),
                "a copy": noise(0),
                "b": noise(1),
                "b later": np.concatenate([noise(1)[2213:], noise(2)]),
                "c": noise(3),
                "c inverted": (-3 * noise(3) + noise(4))[:2000],
                "flat 1": noise(5) * flat_start,
                "flat 2": noise(6) * flat_start,
            }
        )
    )
    assert found.links.iloc[:, :3].to_numpy().tolist() == [
        ["a", "a copy", "duplicate"],
        ["b", "b later", "overlap"],
        ["c", "c inverted", "correlated"],
    ]
    assert found.links.correlation[2] == pytest.approx(-3 / 10**0.5, abs=0.01)
    assert found.groups.nunique() == 5


def test_bonn_d_and_e_form_98_groups(real_data):
    found = eeg2img.audit(eeg2img.datasets.bonn("D-E", folder=real_data("bonn")))
    assert found.groups.nunique() == 98
    assert found.links.set_index(["first", "second"]).correlation["S042", "S094"] > 0.95


@pytest.fixture(scope="module")
def twins():
    """Pairs of near copies with a label each that only memory can learn."""
    rng = np.random.default_rng(0)
    recordings = []
    for pair in range(30):
        signal = np.convolve(rng.normal(size=2100), rng.normal(size=6), "valid") * rng.lognormal()
        recordings += [
            Recording(
                signal + rng.normal(0, 0.01, len(signal)), 100, name=f"{pair}{twin}", label=pair % 2
            )
            for twin in "ab"
        ]
    return Dataset(recordings).windows(1000)


def test_only_the_related_split_keeps_twins_together(twins):
    by_record, related = (make_folds(twins, split, 5, 0) for split in ("record", "related"))
    assert "have a relative in another fold" in by_record.warnings[0]
    assert len(related.warnings) == 1 and "not a score on new people" in related.warnings[0]
    assert (np.ptp(related.fold_of.reshape(30, 4), axis=1) == 0).all()


def test_each_split_shows_what_leakage_adds(twins):
    table = score_each_split("features", twins, features="time,frequency", classifier="knn")
    assert table.accuracy["window"] > table.accuracy["record"] > 0.8
    assert table.accuracy["related"] < 0.7
    assert "does not name every record's subject" in table.note["subject"]


def test_subjects_are_the_default_split_and_group_the_validation_too(monkeypatch):
    windows, seen = eeg2img.datasets.simulated(12, 20).windows(1024), []
    family = eeg2img.models.FAMILIES["cnn1d"]
    monkeypatch.setattr(
        family, "fit", lambda _, part, groups, held: seen.append((part.subjects, held))
    )
    monkeypatch.setattr(family, "contributions", lambda _, X: np.zeros((len(X), 1, 1, 2)))
    result = eeg2img.evaluate("cnn1d", windows, folds=3)
    assert result.split == "subject"
    for fold, (subjects, held) in enumerate(seen):
        parts = [
            set(subjects[held]),
            set(subjects[~held]),
            set(windows.subjects[result.predictions.fold == fold]),
        ]
        assert all(parts) and sum(map(len, parts)) == 6
