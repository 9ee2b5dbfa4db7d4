"""A grid of encoders and frozen layers, from the call to the paper."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.container import ErrorbarContainer

import eeg2img
from eeg2img import Comparison, Detector
from eeg2img.encoders import ImageEncoder
from eeg2img.report import plot_freezing
from eeg2img.report.methods.fitted import Fitted
from eeg2img.report.methods.models import describe_models
from transfer.backbones import BACKBONES, FeatureExtractor

ODD_NAME = "A&B_1 50% #x <y> $z^{2}$ ~|\\ [*]"
GRID = {"encoder": ["tqwt", "waveform"], "size": [16, 24], "trainable": ["head", "upper"]}


@pytest.fixture(scope="module")
def windows():
    windows = eeg2img.datasets.simulated(8, 12).windows(256)
    windows.source = ODD_NAME
    return windows


@pytest.fixture(scope="module")
def study(windows, tiny_backbone):
    with warnings.catch_warnings(action="error", category=UserWarning):
        return eeg2img.compare(
            "transfer",
            windows,
            GRID,
            folds=2,
            backbone=tiny_backbone,
            weights=None,
            epochs=1,
            validation=0.3,
        )


@pytest.fixture(scope="module")
def seeded(windows):
    grid = {"classifier": ["logistic", "knn", "lda"], "features": ["line-length", "time"]}
    return eeg2img.compare("features", windows, grid, folds=2, seeds=2, seed=3)


@pytest.mark.slow
def test_the_frame_has_a_column_for_each_entry_and_metric(study):
    frame = study.frame()
    assert list(frame.columns[:5]) == ["encoder", "size", "trainable", "accuracy", "sensitivity"]
    row = frame.query("encoder == 'waveform' and size == 24 and trainable == 'head'")
    predictions = study.results[row.index[0]].predictions
    assert row["accuracy"].item() == np.mean(predictions["label"] == predictions["predicted"])
    assert (
        study.pivot("encoder", "size", trainable="head").loc["waveform", 24]
        == row["accuracy"].item()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.pivot("encoder", "size"), "also varies trainable.*trainable='head'"),
        (lambda study: study.to_latex("encoder", "trainable"), "also varies size"),
        (lambda study: study.pivot("encoder", "backbone"), "Unknown entry of the grid"),
        (lambda study: study.pivot("encoder", "size", trainable="all"), "Choose from: head, upper"),
        (lambda study: study.table(reference="worst"), "Unknown reference"),
    ],
)
def test_nothing_is_averaged_or_guessed(study, call, message):
    with pytest.raises(ValueError, match=message):
        call(study)


def test_seeds_repeat_the_whole_evaluation(seeded, windows):
    name = "classifier=knn features=time"
    alone = [
        eeg2img.evaluate("features", windows, folds=2, seed=seed, classifier="knn", features="time")
        for seed in (3, 4)
    ]
    scores = [result.metrics["auc"] for result in alone]
    assert seeded.frame(by_seed=True).loc[name, "auc"].tolist() == scores
    assert seeded.frame().loc[name, "auc"] == pytest.approx(np.mean(scores))
    assert "mean of seeds 3, 4" in seeded.caption and "seeds 3 and 4" in seeded.methods()


def test_tests_against_the_best(seeded):
    table = seeded.table(reference="best")
    others = table.drop(seeded.best.name)
    assert seeded.best.score == table["accuracy"].max() and (table["difference"] <= 0).all()
    assert np.isnan(table.loc[seeded.best.name, "p"])
    assert others["p_holm"].min() == pytest.approx(min(1, 5 * others["p"].min()))
    assert (others["p_all_pairs"] >= others["p_holm"]).all()


@pytest.mark.slow
def test_figures_have_a_panel_for_each_further_value(study):
    heat = study.plot_grid("encoder", "size")
    assert [ax.get_title("left")[4:] for ax in heat.axes[:2]] == [
        "a frozen network",
        "upper layers trained",
    ]
    upper = 100 * study.pivot("encoder", "size", trainable="upper")
    np.testing.assert_allclose(heat.axes[1].images[0].get_array(), upper)

    panels = {ax.get_title("left")[4:]: ax for ax in plot_freezing(study).axes}
    (bars,) = panels["Waveform, size = 16"].containers
    assert len(panels) == 4 and isinstance(bars, ErrorbarContainer) and bars.has_yerr
    right = 100 * study.pivot("encoder", "trainable", size=16).loc["waveform"]
    np.testing.assert_allclose(np.array(bars.lines[0].get_ydata(), float), right)
    assert len(plot_freezing(study.frame()).axes) == 4


def test_rows_that_cannot_be_told_apart_are_not_averaged():
    rows = pd.DataFrame(
        {"backbone": "a", "weights": "imagenet", "trainable": "head", "accuracy": [0.5, 0.7]}
    )
    with pytest.raises(ValueError, match="column seed"):
        plot_freezing(rows)
    assert plot_freezing(rows.assign(seed=[0, 1])).axes[0].containers[0].lines[0].get_ydata() == [
        60
    ]


@pytest.mark.slow
def test_a_window_is_explained_by_models_that_did_not_learn_it(study, windows, monkeypatch):
    learned, explain = [], Detector.explain

    def spy(detector, window, *arguments, **options):
        learned.append(detector.was_trained_on(window).any())
        return explain(detector, window, *arguments, **options)

    monkeypatch.setattr(Detector, "explain", spy)
    fold_of = next(iter(study.results.values())).predictions["fold"]
    for fold in (0, 1):
        figure = study.plot_explanations(
            windows[fold_of[fold_of == fold].index[0]], trainable="head"
        )
    titles = " ".join(ax.get_title("left") for ax in figure.axes)
    assert learned == [False] * 4 and all(word in titles for word in ("TQWT", "Waveform"))


@pytest.mark.slow
def test_methods_say_what_was_run(study, windows):
    text, _, references = study.methods(bibtex=True).partition("\n\n")
    facts = [
        f"{len(windows)} windows",
        "256 samples",
        "8 variants",
        "16 by 16",
        "24 by 24",
        "random initial weights",
        "1 epoch",
        "2-fold",
    ]
    assert not [fact for fact in facts if fact not in text]
    assert "ImageNet" not in text and "scalogram" not in text
    assert (
        "{selesnick2011," in references and "{luo2020," in references and "deng" not in references
    )
    frozen = next(iter(study.results.values())).methods()
    assert "frozen" in frozen and "AdamW" not in frozen and "Bonferroni" not in frozen


@pytest.mark.parametrize("name", eeg2img.list_recipes())
def test_every_recipe_has_its_methods(name):
    windows = eeg2img.Windows(np.arange(1024.0)[None], sfreq=173.61)
    text = " ".join(describe_models([Fitted(eeg2img.Recipe.load(name), [], windows)]))
    assert "None" not in text and "{" not in text
    recipe = eeg2img.Recipe.load(name)
    for part in recipe.settings.get("members", [recipe.to_dict()]):
        trains = "epochs" in part and part.get("trainable") != "head"
        assert not trains or f"{part['epochs']} epochs" in text
        assert not trains or f"{part['learning_rate']:g}" in text
        if part["model"] == "image":
            assert BACKBONES[part["backbone"]].title in text
            assert ("ImageNet weights" if part["weights"] else "random initial weights") in text
        if recipe.model != "ensemble":
            assert ("AdamW" in text) == trains


@pytest.mark.slow
def test_a_saved_study_opens_again(seeded, tmp_path):
    again = Comparison.load(seeded.save(tmp_path))
    pd.testing.assert_frame_equal(again.table(reference="best"), seeded.table(reference="best"))
    pd.testing.assert_frame_equal(again.frame(by_seed=True), seeded.frame(by_seed=True))
    assert (again.best, again.methods(bibtex=True)) == (seeded.best, seeded.methods(bibtex=True))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;y&gt;" in page and "<y>" not in page

    (tmp_path / "comparison.json").unlink()  # which leaves what earlier releases wrote
    earlier = Comparison.load(tmp_path).pivot("classifier", "features")
    assert (
        earlier.loc["lda", "time"]
        == seeded.results["classifier=lda features=time"].metrics["accuracy"]
    )


@pytest.mark.slow
def test_markdown_keeps_names_as_text(study):
    text = study.to_markdown("encoder", "size", trainable="head")
    assert text.startswith("| Encoder | 16 | 24 |\n|---|--:|--:|\n| TQWT | ")
    assert r"A&amp;B_1 50% #x &lt;y> \$z^{2}\$ \~\|\\ \[\*\]" in text


@pytest.mark.slow
def test_the_manuscript_compiles_and_the_page_links_to_its_figures(study, tmp_path, compiled):
    study.save(tmp_path)
    assert "Selesnick" in compiled(tmp_path / "paper")
    links = re.findall(r'href="([^"]+)"', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert len(links) == 12 and all((tmp_path / link).is_file() for link in links)


@pytest.mark.slow
def test_the_tables_fit_a_page_of_one_column_too(study, tmp_path, compiled):
    (tmp_path / "all.bib").write_text(study.methods(bibtex=True).partition("\n\n")[2])
    tables = study.to_latex() + study.to_latex("encoder", "size", trainable="upper", label="grid")
    body = tables + r"\nocite{*}\bibliographystyle{plain}\bibliography{all}"
    (tmp_path / "main.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    assert "Selesnick" in compiled(tmp_path)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"trainable": ["head", "layer9"]}, "Unknown block 'layer9'"),
        ({"encoder": ["scalogram", {"name": "tqwt", "levels": 40}]}, "at most .* levels"),
        ({"encoder": ["tqwt", {"name": "scalogram", "fmax": 900}]}, "900"),
        ({"trainable": ["head", "all"], "learning_rate": [1e-3, -1]}, "learning_rate"),
        ({"weights": [None, __file__]}, "does not hold the weights"),
        ({"seed": [0, 1]}, "seeds=3"),
        ({"window": [256, 512]}, "same windows"),
    ],
)
def test_a_mistake_shows_before_any_training(windows, grid, message, monkeypatch):
    monkeypatch.setattr(Detector, "fit", lambda *_: pytest.fail("it began to train"))
    with pytest.raises(ValueError, match=message):
        eeg2img.compare(
            "transfer", windows, {"weights": [None], **grid}, folds=2, backbone="resnet-mini"
        )


def test_images_and_features_are_made_once_and_change_no_result(
    windows, tiny_backbone, monkeypatch
):
    fixed = {"name": "spectrogram", "scaling": "fixed", "limits": [0.1, 300]}
    entries = {"encoder": fixed, "backbone": tiny_backbone, "weights": None, "size": 16}
    counts, transform, compute = (
        {"images": 0, "features": 0},
        ImageEncoder.transform,
        FeatureExtractor._compute,
    )

    def counting(kind, work):
        return lambda own, X, *more: (
            counts.update({kind: counts[kind] + len(X)}) or work(own, X, *more)
        )

    eeg2img.clear_cache()
    monkeypatch.setattr(ImageEncoder, "transform", counting("images", transform))
    monkeypatch.setattr(FeatureExtractor, "_compute", counting("features", compute))
    study = eeg2img.compare("transfer", windows, {"penalty": [0.1, 1]}, folds=3, **entries)
    # The second features are those of the control that has no network.
    assert counts == {"images": len(windows), "features": 2 * len(windows)}
    result = study.results["penalty=1"]
    test = (result.predictions["fold"] == 2).to_numpy()
    alone = (
        Detector("transfer", penalty=1, **entries).fit(windows[~test]).predict_proba(windows[test])
    )
    np.testing.assert_allclose(result.probabilities[test], alone, atol=1e-4)


def test_a_slice_of_a_data_set_is_a_data_set():
    data = eeg2img.datasets.simulated(10, 12).preprocess(notch=50)
    part = data[::5]
    assert (
        [own.name for own in part]
        == [data[0].name, data[5].name]
        == [own.name for own in data[[0, 5]]]
    )
    assert part.windows(256).preprocessing.notch == 50 and len(data[:2] + data[-3:]) == 5
