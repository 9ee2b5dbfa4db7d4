import numpy as np
import pytest

import eeg2img
from eeg2img.datasets._bonn import parse_task
from eeg2img.papers import reproduce
from eeg2img.papers._papers import PAPERS


def test_every_experiment_is_a_valid_recipe_and_task():
    assert len(PAPERS["zhao"].experiments) == 20
    for experiment in (experiment for paper in PAPERS.values() for experiment in paper.experiments):
        eeg2img.Recipe.load(
            experiment.recipe, **{**experiment.full, **(experiment.reduced or {})}
        ).check()
        assert parse_task(experiment.data.split(":")[1])[-1] == "E"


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


def test_luo_picks_its_epoch_on_the_test_set_in_one_column_only(
    real_data, tiny_recipe, monkeypatch
):
    real_data("bonn")
    fitted, fit = [], eeg2img.Detector.fit

    def spy(self, windows, *arguments, **options):
        fitted.append((self, len(windows)))
        return fit(self, windows, *arguments, **options)

    monkeypatch.setattr(eeg2img.Detector, "fit", spy)
    (row,) = reproduce("luo", only=["train all"], epochs=3, **tiny_recipe).itertuples()
    (_, honest_size), (leaky, leaky_size) = [
        entry for entry in fitted if entry[0].recipe.model == "image"
    ]
    assert (honest_size, leaky_size) == (640, 800)
    assert row.paper_protocol == pytest.approx(
        100 * max(epoch["val_accuracy"] for epoch in leaky.history_)
    )


def test_xu_says_so_when_it_falls_back_to_random_weights(real_data, tiny_backbone, monkeypatch):
    real_data("uci")

    def offline(name, backbone, weights, shape, seed):
        if weights == "imagenet":
            raise ConnectionError("The ImageNet weights could not be downloaded.")
        return backbone.build(shape, None)

    monkeypatch.setattr("transfer.backbones._network._original", offline)
    with pytest.warns(UserWarning, match="RANDOM"):
        table = reproduce("xu", only=["DenseNet"], backbone=tiny_backbone, size=16, epochs=1)
    assert "RANDOM" in table.model[0]
