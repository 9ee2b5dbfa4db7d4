"""Builds the sdist, and from it the wheel, which is then installed and run outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eeg2img

ROOT = Path(__file__).parents[2]


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert not done.returncode, done.stdout + done.stderr
    return done


def files_of(root):
    paths = (
        path for package in ("eeg2img", "transfer") for path in (root / package).rglob("[!.]*")
    )
    return {path.relative_to(root) for path in paths if path.is_file() and path.suffix != ".pyc"}


@pytest.mark.slow
def test_the_wheel_is_complete_and_runs_the_demo(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "eeg2img-*"))
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    python("-m", "pip", "install", "--no-index", "--no-deps", "--target", site, wheel)
    assert files_of(site) == files_of(ROOT) and Path("eeg2img/py.typed") in files_of(site)

    inherited = {
        key: value for key, value in os.environ.items() if key not in ("EEG2IMG_DATA", "DISPLAY")
    }
    options = {"cwd": tmp_path, "env": {**inherited, "PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import eeg2img; print(eeg2img.__file__)", **options).stdout
    demo = python("-m", "eeg2img", "demo", **options)
    assert "real scalp EEG" in demo.stdout and "ImageNet weights" in demo.stdout and not demo.stderr
    assert "no interval" not in demo.stdout and "after correction for its selection" in demo.stdout
    metrics = json.loads((tmp_path / "eeg2img-demo/metrics.json").read_text())
    assert metrics["auc"] > 0.85 and metrics["split"] == "subject" and metrics["history"][0]
    assert {"model.eeg2img", "report.html", "comparison.tex", "comparison-explanations.png"} <= {
        path.name for path in (tmp_path / "eeg2img-demo").iterdir()
    }


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        (
            "antropy",
            "features",
            lambda X: eeg2img.features.SignalFeatures(100, ["nonlinear"]).fit(X),
        ),
        (
            "emd.sift",
            "features",
            lambda X: eeg2img.features.SignalFeatures(100, ["wavelet"]).fit(X),
        ),
        ("pyts.image", "pyts", lambda X: eeg2img.encoders.GramianField(100).fit(X)),
        ("distributed", "dask", lambda _: eeg2img.parallel(scheduler="unused").__enter__()),
    ],
)
def test_a_missing_extra_names_its_install_command(module, extra, use, monkeypatch):
    for name in (module, module.partition(".")[0]):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=rf'pip install "eeg2img\[{extra}\]"'):
        use(eeg2img.datasets.planted_bursts(2)[0].X)
