import numpy as np
import pytest

import eeg2img
from eeg2img.data.sets._bonn import parse_task
from eeg2img.papers import reproduce
from eeg2img.papers._papers import PAPERS
from eeg2img.papers._trial import Trial


def test_every_experiment_is_a_valid_recipe_and_task():
    assert len(PAPERS["zhao"].experiments) == 8 + 20
    for experiment in (experiment for paper in PAPERS.values() for experiment in paper.experiments):
        eeg2img.Recipe.load(
            experiment.recipe, **{**experiment.full, **(experiment.reduced or {})}
        ).check()
        corpus, task = experiment.data.split(":")
        assert task in ("detection", "type") if corpus == "tusz" else parse_task(task)[-1] == "E"


@pytest.mark.slow
def test_zhao_gives_both_kinds_of_accuracy(real_data, tmp_path):
    real_data("uci")
    mean, share = reproduce("zhao", only=["B-D-E"], epochs=1, checkpoint=tmp_path).itertuples()
    assert (mean.paper, share.paper, share.reductions) == (
        98.06,
        97.09,
        "epochs 1 for 300, 1 fold of 10",
    )
    windows = eeg2img.load("uci:B-D-E").windows()
    same = eeg2img.holdout(
        "cnn1d", windows, "record", 10, epochs=1, validation=0, class_weight=None
    ).metrics
    assert share.by_record == pytest.approx(100 * same["accuracy"])
    assert mean.by_record == pytest.approx(
        100 * np.mean([scores["accuracy"] for scores in same["per_class"].values()])
    )


@pytest.mark.slow
def test_luo_picks_its_epoch_on_the_test_set_in_one_column_only(
    real_data, tiny_recipe, monkeypatch
):
    real_data("bonn")
    fitted, fit = [], eeg2img.Detector.fit

    def spy(self, windows, *arguments, **options):
        fitted.append((self, len(windows)))
        return fit(self, windows, *arguments, **options)

    monkeypatch.setattr(eeg2img.Detector, "fit", spy)
    table = reproduce("luo", only=["train all"], epochs=3, **tiny_recipe)
    (row,), (lenient, honest) = table.itertuples(), table.results["train all"].values()
    assert (
        "chosen on the test windows" in lenient.methods() and "test windows" not in honest.methods()
    )
    assert row.specificity == pytest.approx(100 * honest.metrics["specificity"])
    (leaky, leaky_size), (_, honest_size) = [
        entry for entry in fitted if entry[0].recipe.model == "image"
    ]
    assert (honest_size, leaky_size) == (640, 800)
    assert row.paper_protocol == pytest.approx(
        100 * max(epoch["val_accuracy"] for epoch in leaky.history_)
    )


@pytest.mark.slow
def test_xu_says_so_when_it_falls_back_to_random_weights(
    real_data, tiny_backbone, monkeypatch, tmp_path
):
    real_data("uci")

    def offline(name, backbone, weights, shape, seed):
        if weights == "imagenet":
            raise ConnectionError("The ImageNet weights could not be downloaded.")
        return backbone.build(shape, None)

    monkeypatch.setattr("transfer.backbones._network._original", offline)
    with pytest.warns(UserWarning, match="from random weights"):
        table = reproduce("xu", only=["DenseNet"], backbone=tiny_backbone, size=16, epochs=1)
    assert "random initial weights" in table.model[0]
    page = (table.save(tmp_path) / "xu.html").read_text(encoding="utf-8")
    assert all(
        f'href="xu-{name}.pdf"' in page for name in ("roc", "curves-DenseNet", "gradcam-right")
    )


@pytest.mark.parametrize(
    ("paper", "experiment", "overrides", "published"),
    [
        ("wang", "detection-12s", {}, 91.4),
        ("wang", "detection-12s", {"views": "graph"}, 89.4),
        ("wang", "type-12s", {"views": "time-frequency", "window": "60s", "epochs": 1}, 80.2),
        ("wang", "detection-12s", {"graph": "distance"}, None),
        ("wang", "detection-12s", {"class_weight": "balanced"}, None),
        ("zhao", "A-B-C-D-E", {"variant": "M1"}, 90.47),
        ("zhao", "D-E", {"variant": "M1"}, None),
        ("luo", "train lower", {"trainable": "upper"}, 69.37),
        ("luo", "train lower", {"weights": __file__}, 99.37),
        ("luo", "train lower", {"weights": None}, None),
        ("xu", "DenseNet", {"weights": None}, 98.04),
        ("xu", "DenseNet", {"backbone": "resnet18"}, None),
    ],
)
def test_a_published_figure_belongs_to_that_very_run(paper, experiment, overrides, published):
    (asked,) = (own for own in PAPERS[paper].experiments if own.name == experiment)
    recipe = eeg2img.Recipe.load(asked.recipe, **{**asked.full, **overrides})
    counterpart = Trial(PAPERS[paper], asked, recipe, {}, is_papers_data=True).counterpart
    assert next(iter(counterpart.published if counterpart else ()), None) == published


@pytest.mark.slow
def test_the_short_form_says_so_and_resumes(real_data, tmp_path, capsys, monkeypatch):
    real_data("uci")
    first = reproduce("zhao", "short", ["A-E"], checkpoint=tmp_path)
    assert "short budget" in capsys.readouterr().out and "SHORT" in first.explained()
    monkeypatch.setattr("eeg2img.models._network.Network.fit", lambda *_: pytest.fail("it trained"))
    assert reproduce("zhao", "short", ["A-E"], checkpoint=tmp_path).equals(first)
