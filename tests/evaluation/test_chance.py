"""A model at chance says so, and one that only seems above it is rarely believed."""

import numpy as np
import pytest

import eeg2img
from benchmarks.tasks import lateral_rhythm
from eeg2img.evaluation import against_chance


def cross_validated(X, y, groups):
    predicted, targets = np.empty(len(y), int), np.eye(y.max() + 1)[y] - 1 / (y.max() + 1)
    for fold in range(4):
        test = groups % 4 == fold
        dual = np.linalg.solve(X[~test] @ X[~test].T + 30 * np.eye((~test).sum()), targets[~test])
        predicted[test] = (X[test] @ X[~test].T @ dual).argmax(axis=1)
    return predicted


@pytest.mark.parametrize(
    ("sizes", "n_classes", "shuffled"),
    [
        ([4] * 40, 2, "groups"),
        ([3] * 40, 4, "groups"),
        ([16] * 8, 2, "windows"),
        ([60] + [6] * 11, 3, "windows"),
        ([16] * 8, 2, "runs"),
    ],
)
def test_false_positives_on_shuffled_labels(sizes, n_classes, shuffled):
    """Windows of a group are alike. With runs, so are those of one class within a group."""
    rng, groups, verdicts = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes), []
    for _ in range(300):
        y = rng.permutation(np.arange(len(sizes)) % n_classes)[groups]
        if shuffled != "groups":
            y = np.concatenate([rng.permutation(np.arange(size) % n_classes) for size in sizes])
        cells = n_classes * groups + y * (shuffled == "runs")
        X = rng.normal(size=(cells.max() + 1, 20))[cells] + 0.5 * rng.normal(size=(len(y), 20))
        verdicts.append(against_chance(y, [cross_validated(X, y, groups)], groups).above)
    assert None not in verdicts and np.mean(verdicts) <= 0.05


def test_four_people_are_too_few_and_five_are_not():
    y = np.arange(200) % 2
    four, five = (against_chance(y, [y], np.arange(200) * count // 200) for count in (4, 5))
    assert (four.above, five.above, five.p) == (None, True, 1 / 32)


def test_naming_the_common_class_is_chance():
    y = (np.arange(200) % 10 == 0).astype(int)
    chance = against_chance(y, [np.zeros(200, int)], np.arange(200) // 10)
    assert chance.above is False and chance.balanced_accuracy == pytest.approx(0.5)


@pytest.mark.slow
def test_everything_that_shows_a_blind_model_says_so_and_names_the_cure(tmp_path):
    windows = lateral_rhythm()
    study = eeg2img.compare("transfer", windows, {"keep": [[], ["channels"]]}, size=32, folds=4)
    blind, seeing = study.results.values()
    assert (blind.above_chance, seeing.above_chance) == (False, True)
    assert "chance" not in repr(seeing) + seeing.explain(windows[:1]).caption
    assert "keep=['frequency', 'channels']" in repr(blind) and "Not above chance" in repr(study)
    assert study.frame()["above_chance"].tolist() == [False, True]

    stored = eeg2img.Detector.load(blind.detector().to_bytes())
    figures = [
        blind.explain(windows[:2]).plot(),
        blind.explain(windows).plot_classes(),
        stored.explain(windows[:1]).plot(),
        study.plot_explanations(keep=[]),
    ]
    texts = [
        repr(eeg2img.Result.load(blind.save(tmp_path, report=False))),
        blind._repr_html_(),
        study.to_latex(),
        *(figure.get_supxlabel().replace("\n", " ") for figure in figures),
    ]
    assert all("Not above chance" in text for text in texts)
    assert "It was not above chance" in blind.methods()
