"""What goes into a paper is true, and compiles."""

import re
import subprocess
import sys

import numpy as np
import pytest

import eeg2img
from eeg2img._utils import reserved
from eeg2img.encoders import Scalogram

ODD_NAME = "Δ and ω, age ≥ 65, 50% of Zoë_Łucja & {co}"
TWO_CLASSIFIERS = {"classifier": ["logistic", "lda"]}


def louder(y, gain=1.5, seed=0, **about):
    """Windows whose loudness rises with their class, not without errors."""
    rng = np.random.default_rng(seed)
    X = np.exp(rng.normal(np.log(gain) * y, 0.2))[:, None] * rng.normal(size=(len(y), 256))
    return eeg2img.Windows(X, y, sfreq=128, **{"records": np.arange(len(y)).astype(str), **about})


@pytest.fixture(scope="module")
def big_grid():
    """The classes differ at 50 Hz alone, which all variants but the last filter away."""
    y, noise = np.arange(100) % 2, np.random.default_rng(0).normal(size=(100, 256))
    X = noise + 5 * y[:, None] * np.sin(2 * np.pi * 50 * np.arange(256) / 128)
    windows = eeg2img.Windows(X, y, sfreq=128, records=np.arange(100).astype(str), source=ODD_NAME)
    steps = [{"bandpass": [None, 8 + number / 2]} for number in range(23)] + [{}]
    return eeg2img.compare("line-length", windows, {"preprocessing": steps}, folds=2)


def test_a_big_grid_can_be_significant(big_grid):
    others = big_grid.table(reference="best").drop(big_grid.best.name)
    assert others["p_corrected"].min() < 0.001
    assert ((others["corrected_high"] < 0) == (others["p_corrected"] < 0.05)).all()


def test_table_and_figure_have_one_reference(big_grid):
    drawn = big_grid.plot().axes[1].lines[0].get_xdata()
    printed = [float(cell.split()[0]) if cell else 0 for cell in big_grid.cells()[0]["difference"]]
    np.testing.assert_allclose(drawn, printed, atol=0.005)


@pytest.mark.slow
def test_a_long_table_with_odd_names_compiles(big_grid, tmp_path, compiled):
    assert "Tsamardinos" in compiled(big_grid.save(tmp_path, report=False) / "paper")
    latex = big_grid.to_latex(metric=["accuracy", "sensitivity"], label="tab:mine")
    assert r"\label{tab:mine}" in latex and "Sensitivity" in latex and "preprocessing=" not in latex


def test_the_correction_never_raises_a_score_and_twins_are_named():
    subjects = np.repeat(np.arange(10), [360] + [40] * 9).astype(str)
    windows = louder(np.arange(720) % 2, records=subjects, subjects=subjects)
    with pytest.warns(UserWarning, match="same recipe"):
        study = eeg2img.compare(["line-length", "line-length"], windows)
    assert study.best.corrected == study.best.score and "the same model" in study.to_markdown()


def test_an_entry_that_changes_nothing_is_named(tiny_recipe):
    spelled_out = eeg2img.Recipe.load("transfer", encoder="waveform", **tiny_recipe)
    with pytest.warns(UserWarning, match="same recipe"):
        eeg2img.compare(spelled_out, louder(np.arange(24) % 2), {"legible": [True, False]}, folds=2)


def test_too_few_groups_are_named():
    y = np.arange(50) % 2
    study = eeg2img.compare(
        "line-length", louder(y, records=(np.arange(50) // 10).astype(str)), TWO_CLASSIFIERS
    )
    assert "with 5 groups, too few, no difference can be significant" in repr(study)


def test_a_score_of_one_class_names_it():
    windows = louder(np.arange(60) % 3, classes=["rest", "sums", "ictal"])
    study = eeg2img.compare("line-length", windows, TWO_CLASSIFIERS)
    assert "F1 of ictal against the rest in %" in study.to_markdown(metric="f1")
    assert "positive class is ictal" in study.plot("auc").get_supxlabel().replace("\n", " ")


@pytest.mark.parametrize(("n_subjects", "is_new"), [(15, True), (3, False)])
def test_seeds_deal_new_folds_or_say_that_they_cannot(n_subjects, is_new):
    y = np.concatenate([np.repeat([0, 1], [20 + 3 * n, 6 + n]) for n in range(n_subjects)])
    names = np.concatenate([[f"s{n}"] * (26 + 4 * n) for n in range(n_subjects)])
    windows = louder(y, records=names, subjects=names)
    study = eeg2img.compare("line-length", windows, TWO_CLASSIFIERS, folds=3, seeds=2)
    first, second = (
        run.predictions["fold"].factorize()[0] for run in next(iter(study.runs.values()))
    )
    assert (first != second).any() == is_new
    for text in (study.methods(), study.to_markdown(), repr(study)):
        assert ("gave the same folds" in text) != is_new


def test_the_grids_encoders_beat_the_keyword(tiny_recipe):
    grid = {"encoders": ["scalogram", "spectrogram"]}
    with pytest.warns(UserWarning, match="the grid's values count"):
        study = eeg2img.compare(
            "transfer", louder(np.arange(24) % 2), grid, folds=2, encoder="waveform", **tiny_recipe
        )
    ran = [own.recipe.settings["encoders"][0]["name"] for own in study.results.values()]
    assert ran == grid["encoders"]


@pytest.mark.slow
def test_the_methods_claim_no_validation_that_did_not_run(tiny_recipe):
    subjects = np.repeat(["a", "b"], 16)
    windows = louder(np.arange(32) % 2, records=subjects, subjects=subjects)
    with pytest.warns(UserWarning):
        result = eeg2img.evaluate(
            "transfer", windows, folds=2, trainable="upper", epochs=1, **tiny_recipe
        )
    assert "nothing was set aside" in result.methods() and "Brier" not in result.methods()


def test_the_methods_own_the_leak_that_is_there_and_no_other(bonn_windows):
    clean = eeg2img.evaluate(
        "line-length", louder(np.arange(12) % 2, source="Bonn D-E"), "record", 2
    )
    assert "inflates" not in clean.methods() and "kept records whole" in clean.methods()
    assert "Andrzejak" not in clean.methods() and "[AUTHOR: cite the source" in clean.methods()
    bonn = eeg2img.evaluate("line-length", bonn_windows, "record")
    assert "Andrzejak" in bonn.methods() and "640 training windows" in bonn.methods()
    assert all("a relative in another fold" in text for text in (bonn.methods(), bonn.to_latex()))


def test_an_encoder_of_ones_own_is_not_given_our_words():
    class Mine(Scalogram):
        pass

    assert "[AUTHOR: describe this encoder.]" in Mine(128).describe(256)
    assert "scalogram" in Scalogram(128).describe(256)


@pytest.mark.slow
def test_an_evaluation_has_figure_files_every_error_and_a_manuscript(tmp_path, compiled):
    result = eeg2img.evaluate("line-length", louder(np.arange(60) % 2, source=ODD_NAME))
    page = (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    wrong = result.predictions.query("label != predicted")["record"]
    listed = re.findall(r'<th scope="row"><a href="#wrong-\d+">(\d+)</a>', page)
    assert len(wrong) > 4 and sorted(listed) == sorted(wrong)
    links = re.findall(r'href="([^"#]+)"', page)
    assert "figures/roc.svg" in links and all((tmp_path / link).is_file() for link in links)
    assert "Korn" in compiled(tmp_path / "paper")

    manuscript = tmp_path / "paper/main.tex"
    manuscript.write_text(manuscript.read_text() + "My discussion.")
    with pytest.warns(UserWarning, match="had been edited"):
        result.save(tmp_path, report=False)
    assert (tmp_path / "paper/main-edited-1.tex").read_text().endswith("My discussion.")


def test_a_second_run_into_one_folder_is_refused(tmp_path):
    command = [sys.executable, "-m", "eeg2img", "evaluate", "simulated", "--out", tmp_path / "out"]
    with reserved(tmp_path / "out"):
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "Another run of eeg2img is writing" in done.stderr
