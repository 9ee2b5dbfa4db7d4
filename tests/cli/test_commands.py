import io
import json
import subprocess
import sys

import cv2
import numpy as np
import pandas as pd
import pytest

import eeg2img

QUICK = ["--encoder", "scalogram", "--size", "48", "--set", "pool=stem,layer1"]


@pytest.mark.slow
def test_train_then_predict_in_a_fresh_quiet_process_then_explain(run, tmp_path):
    assert "simulated EEG" in run("train", "simulated", *QUICK, "--out", tmp_path)
    model = tmp_path / "model.eeg2img"
    fresh = subprocess.run(
        [sys.executable, "-m", "eeg2img", "predict", model, "simulated"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert (
        fresh.stderr
        == "Warning: 384 of 480 windows come from records that the model was trained on.\n"
    )
    both = pd.read_csv(tmp_path / "predictions.csv").merge(
        pd.read_csv(io.StringIO(fresh.stdout)), on=["record", "onset"]
    )
    assert len(both) == 96
    np.testing.assert_allclose(both.p_seizure_x, both.p_seizure_y, atol=1e-4)

    run(
        "explain",
        model,
        "simulated",
        "--pick",
        "simulated003@9",
        "--format",
        "svg",
        "--out",
        tmp_path / "one",
    )
    assert "simulated003 at 8.0 s" in (tmp_path / "one" / "1_simulated003.svg").read_text(
        encoding="utf-8"
    )
    assert "No window of simulated003" in run(
        "explain", model, "simulated", "--pick", "simulated003@99", status=1
    )


@pytest.mark.slow
def test_evaluate(run, tmp_path):
    run(
        "evaluate",
        "simulated",
        *QUICK,
        "--folds",
        2,
        "--window",
        "2s",
        "--no-report",
        "--out",
        tmp_path,
    )
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert (metrics["samples"], metrics["folds"], metrics["recipe"]["size"]) == (512, 2, 48)
    assert metrics["auc"] > 0.85


def test_info(run):
    first = json.loads(run("info", "simulated", "--json"))[0]
    assert (first["name"], first["sfreq"], first["channels"], first["samples"]) == (
        "simulated001",
        256,
        ["ch1"],
        12288,
    )
    assert first["std"] == pytest.approx([eeg2img.load("simulated")[0].data.std()])
    assert set(first["events"][0]) == {"onset", "duration", "label"}


def test_encode(run, tmp_path):
    run(
        "encode",
        "simulated",
        "--encoder",
        "tqwt",
        "--size",
        32,
        "--window",
        "16s",
        "--out",
        tmp_path,
    )
    index = pd.read_csv(tmp_path / "index.csv")
    assert (index.path.str.split("/").str[0] == index.label).all()
    expected = eeg2img.encoders.TQWTImage(256, 32).fit_transform(
        eeg2img.load("simulated").windows(4096).X
    )
    np.testing.assert_array_equal(
        cv2.imread(str(tmp_path / index.path[77]))[..., ::-1], expected[77, 0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["info", "simulated"], ["recipes"], ["encode", "simulated", "--window", "40s"]],
)
def test_light_commands_never_import_tensorflow(arguments, imports_of):
    _, imports = imports_of(*arguments)
    assert "typer" in imports and "tensorflow" not in imports
    assert ("numpy" in imports) == (arguments != ["--help"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("info bonn:Q", "no Bonn task"),
        ("evaluate simulated --recipe finest", "Choose from: fusion"),
        ("evaluate simulated --backbone resnet", "Did you mean 'resnet50'"),
        ("evaluate simulated --folds 99", "Use fewer folds"),
        ("evaluate simulated --window 99s", "shorter than a window"),
        ("train simulated --weights lost.h5", "no weights file lost.h5"),
        ("encode simulated --set fmax=500", "Nyquist"),
        ("encode simulated --encoder tqwt --set levels=50", "TQWT levels"),
        ("predict lost.eeg2img simulated", "no model file"),
    ],
)
def test_a_mistake_gives_one_line(run, arguments, message):
    printed = run(*arguments.split(), status=1)
    assert message in printed and printed.count("\n") == 1


def test_compare(run, tmp_path):
    recipes = ["--recipe", "line-length", "--recipe", "features", "--set", "features=time"]
    printed = run(
        "compare", "simulated", *recipes, "--folds", 2, "--metric", "auc", "--out", tmp_path
    )
    table = pd.read_csv(tmp_path / "comparison.csv")
    assert table.variant.tolist() == ["line-length", "features"]
    assert f"{100 * table.auc[1]:.2f}" in printed


def test_audit(run, real_data, tmp_path):
    real_data("bonn")
    printed = run("audit", "bonn:D-E", "--recipe", "line-length", "--out", tmp_path)
    assert "200 records in 98 independent groups" in printed
    assert pd.read_csv(tmp_path / "splits.csv").groups[:3].tolist() == [800, 200, 98]


@pytest.mark.slow
def test_reproduce(run, real_data, tiny_backbone, tmp_path):
    real_data("bonn")
    small = [
        "--set",
        f"backbone={tiny_backbone}",
        "--set",
        "size=16",
        "--weights",
        "none",
        "--epochs",
        1,
    ]
    printed = run("reproduce", "luo", "--only", "train lower", *small, "--out", tmp_path)
    assert "99.37" not in printed and "CHANGED" in printed
    assert "epochs 1 for 200" in printed and "random initial weights" in printed
    assert pd.read_csv(tmp_path / "luo.csv").paper.isna().tolist() == [True]
    assert {"report.html", "luo.html", "luo-energy.pdf", "luo-curves-train_lower.pdf"} <= {
        path.name for path in tmp_path.iterdir()
    }
