import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Recipe, datasets, list_recipes
from eeg2img.data import Preprocessing


@pytest.mark.parametrize("name", list_recipes())
def test_every_recipe_survives_toml(name, tmp_path):
    recipe = Recipe.load(name)
    (tmp_path / "copy.toml").write_text(recipe.to_toml())
    assert Recipe.load(tmp_path / "copy.toml") == recipe


def test_keywords_override_and_become_plain_data():
    settings = Recipe.load(
        "fusion", encoder="waveform", weights="none", trainable=slice(10, None)
    ).settings
    assert [spec["name"] for spec in settings["encoders"]] == ["waveform"]
    assert (settings["weights"], settings["trainable"]) == (None, "10:")


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("fussion", {}, "Did you mean 'fusion'"),
        ("fusion", {"epoch": 3}, "Did you mean 'epochs'"),
        ("fusion", {"encoder": "cwt"}, "Choose from: .*scalogram"),
        ("fusion", {"encoder": {"name": "tqwt", "j": 3}}, "option of the tqwt encoder"),
        ("fusion", {"window": "5 min"}, "such as 5s"),
    ],
)
def test_unknown_names(name, overrides, message):
    with pytest.raises(ValueError, match=message):
        Recipe.load(name, **overrides)


@pytest.mark.parametrize(("n_channels", "name"), [(4, "fusion"), (5, "scalp")])
def test_the_default_follows_the_number_of_channels(n_channels, name):
    windows = datasets.simulated(4, 20, n_channels=n_channels).windows(512)
    recipe = Detector(penalty=3).recipe_for(windows)
    assert (recipe.name, recipe.settings["penalty"]) == (name, 3)


def test_settings_that_do_nothing_are_warned_about(tmp_path):
    with pytest.warns(UserWarning, match="epochs and learning_rate: no effect"):
        Recipe.load("fusion", epochs=3, learning_rate=0.1)
    (tmp_path / "mine.toml").write_text("# to do")
    with pytest.warns(UserWarning, match="no entries"):
        Recipe.load(tmp_path / "mine.toml")


def test_a_filter_with_an_open_edge_goes_through_toml(tmp_path):
    recipe = Recipe.load("line-length", preprocessing={"bandpass": [None, 9]})
    (tmp_path / "low.toml").write_text(recipe.to_toml())
    assert Preprocessing(**Recipe.load(tmp_path / "low.toml").preprocessing).bandpass == (None, 9)


@pytest.mark.parametrize(("hours", "name"), [(1.9, "seizures-short"), (2, "seizures")])
def test_the_default_for_seizures_suits_the_amount_of_eeg(hours, name):
    recording = eeg2img.Recording(np.zeros(round(hours * 3600)), 1, events=[(5, 20, "sz")])
    assert Recipe.default_for(eeg2img.load(recording)).name == name
