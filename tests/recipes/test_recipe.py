import pytest

from eeg2img import Detector, Recipe, datasets, list_recipes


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
        ("fusion", {"encoder": "cwt"}, "Choose from: scalogram"),
        ("fusion", {"encoder": {"name": "tqwt", "j": 3}}, "option of the tqwt encoder"),
        ("fusion", {"window": "5 min"}, "such as 5s"),
    ],
)
def test_unknown_names(name, overrides, message):
    with pytest.raises(ValueError, match=message):
        Recipe.load(name, **overrides)


@pytest.mark.parametrize(("n_channels", "name"), [(4, "fusion"), (5, "scalp")])
def test_the_default_follows_the_number_of_channels(n_channels, name, tiny_recipe):
    windows = datasets.simulated(4, 20, n_channels=n_channels).windows(512)
    recipe = Detector(**tiny_recipe).fit(windows).recipe
    assert (recipe.name, recipe.settings["size"]) == (name, tiny_recipe["size"])
