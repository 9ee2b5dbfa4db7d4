"""What the report of three classes on several channels says, and whether its command repeats the run."""

import html
import json
import re
import shlex

import edfio
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score, recall_score

import eeg2img

HERTZ, CHANNELS = {"13Hz": 13, "17Hz": 17, "21Hz": 21}, ("Fz", "Cz", "Pz", "Oz")
QUICK = {"size": 32, "last_block": "layer1", "margin": 0}
PRIVATE = r"plain resolution|frequency kept|three inks|solved head|layer\d_\d|resnet18"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Six people look at three lights, which show in Oz alone, with rests between."""
    folder, rng = tmp_path_factory.mktemp("lights"), np.random.default_rng(0)
    marks = [(4 * n, 4, name) for n, name in enumerate([*HERTZ, "rest"] * 2)]
    for person in range(6):
        X = rng.normal(0, 10, (4, 32 * 128))
        for onset, _, name in marks:
            wave = 7 * np.sin(2 * np.pi * HERTZ.get(name, 0) * np.arange(512) / 128)
            X[3, 128 * onset : 128 * onset + 512] += wave
        signals = [
            edfio.EdfSignal(x, 128, label=name, physical_dimension="uV")
            for x, name in zip(X, CHANNELS, strict=True)
        ]
        notes = [edfio.EdfAnnotation(*mark) for mark in marks]
        edfio.Edf(signals, annotations=notes).write(folder / f"sub-{person}_eeg.edf")
    return folder


@pytest.fixture(scope="module")
def result(folder):
    data = eeg2img.load(folder, classes=list(HERTZ)).preprocess(bandpass=(2, 40))
    return eeg2img.evaluate(
        "transfer", data.windows(seconds=2, overlap=0.5), folds=3, seed=1, **QUICK
    )


def test_without_a_seizure_class_none_is_positive(result):
    y, predicted = result.windows.y, result.probabilities.argmax(axis=1)
    assert result.metrics["positive"] is None and "Recall was" in repr(result)
    assert result.metrics["f1"] == pytest.approx(f1_score(y, predicted, average="macro"))
    recalls = [row["recall"] for row in result.metrics["recall"].values()]
    assert recalls == pytest.approx(recall_score(y, predicted, average=None))


def test_the_methods_are_short_sentences_in_the_fields_words(result):
    methods = result.methods()
    assert max(len(one.split()) for one in re.split(r"(?<=[.\]]) (?=[A-Z\[])", methods)) <= 40
    assert not re.search(PRIVATE, f"{methods} {result.caption} {result.to_latex()}")
    assert 'marked "rest"' in methods and "ResNet-18" in result.caption


def test_the_map_is_drawn_on_the_channel_that_decided(result):
    right = result.windows[result.probabilities.argmax(axis=1) == result.windows.y]
    assert np.mean(result.explain(right[::3]).deciding_channels() == 3) > 0.8


@pytest.mark.slow
def test_the_page_is_whole_and_its_command_repeats_the_run(
    result, folder, tmp_path, run, monkeypatch, compiled
):
    monkeypatch.chdir(tmp_path)
    page = (result.save("first") / "report.html").read_text()
    assert "no network, per window" in page and "Class profiles" in page
    links = re.findall(r'href="#(wrong-\d+)"', page)
    assert links and links == re.findall(r'id="(wrong-\d+)"', page)
    command, recipe = (
        html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', page, re.S)[1])
        for name in ("command", "recipe")
    )
    (tmp_path / "recipe.toml").write_text(recipe)
    run(
        *(folder if word == "DATA" else word for word in shlex.split(command)[1:]),
        "--out",
        "again",
        "--no-report",
    )
    first, again = (pd.read_csv(f"{name}/predictions.csv") for name in ("first", "again"))
    pd.testing.assert_frame_equal(first, again, atol=1e-4)
    assert json.loads((tmp_path / "first/metrics.json").read_text())["no_network"]["accuracy"] > 0.5
    manuscript = (tmp_path / "first/paper/main.tex").read_text()
    assert not re.search(PRIVATE, manuscript.partition(r"\appendix")[0].replace(r"\_", "_"))
    assert "classes.pdf" in manuscript and "tab:recall" in manuscript
    compiled(tmp_path / "first/paper")


def test_a_study_gives_one_p_value_and_says_when_nothing_differs(result, tmp_path):
    study = eeg2img.compare(
        "line-length", result.windows, {"classifier": ["lda", "logistic"]}, folds=3
    )
    page = (study.save(tmp_path) / "report.html").read_text()
    (p,) = pd.read_csv(tmp_path / "comparison.csv")["p_corrected"].dropna()
    assert f"<td>{p:.3f}</td>" in page
    assert "No other variant differed significantly" in (tmp_path / "paper/main.tex").read_text()
