import gc
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

import eeg2img
from eeg2img.cli import main
from eeg2img.datasets import planted_bursts

gc.set_threshold(200_000)  # as the command line does, since it speeds TensorFlow up


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEG2IMG_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def real_data():
    """A function from a name to its folder of real recordings, which skips where there is none."""
    root = os.environ.get("EEG2IMG_DATA")

    def folder(name):
        if not root or not Path(root, name).is_dir():
            pytest.skip(f"needs real recordings in $EEG2IMG_DATA/{name}")
        return Path(root, name)

    return folder


@pytest.fixture(scope="session")
def bonn_windows(real_data):
    return eeg2img.datasets.bonn("D-E", folder=real_data("bonn")).windows(1024)


@pytest.fixture(scope="session")
def quick_recipe():
    """Real ImageNet weights, but so few blocks and pixels that a fit takes seconds."""
    return {
        "encoders": ["scalogram", "tqwt"],
        "size": 64,
        "backbone": "resnet18",
        "pool": "stem,layer1,layer2_0",
    }


@pytest.fixture(scope="session")
def burst_detector(quick_recipe):
    return eeg2img.Detector(quick_recipe).fit(planted_bursts(120, seed=0)[0])


@pytest.fixture(scope="session")
def new_bursts():
    return planted_bursts(40, seed=1)


@pytest.fixture(scope="session")
def tiny_backbone():
    """The name of a registered network of three convolutions, which builds in an instant."""
    import transfer
    from transfer._utils._runtime import keras

    def build(input_shape, weights):
        stack = [keras.Input(input_shape)]
        for filters in (8, 16, 16):
            convolution = keras.layers.Conv2D(filters, 3, strides=2, padding="same")
            stack += [convolution, keras.layers.BatchNormalization(), keras.layers.ReLU()]
        return keras.Sequential(stack)

    transfer.register_backbone("tiny", transfer.Backbone(build, (127,) * 3, (64,) * 3, min_size=8))
    return "tiny"


@pytest.fixture(scope="session")
def tiny_recipe(tiny_backbone):
    return {"backbone": tiny_backbone, "weights": None, "size": 32, "pool": "all"}


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.fixture
def write_edf(tmp_path):
    """Writes 20 s at 100 Hz; channel n holds 10 * (n + 1) times a 3 Hz sine, in its own unit."""

    def write(name="night.edf", labels=("EEG C3-REF", "EEG T3-REF"), units="uV", annotations=None):
        sine = np.sin(2 * np.pi * 3 * np.arange(2000) / 100)
        units = [units] * len(labels) if isinstance(units, str) else units
        signals = [
            edfio.EdfSignal(10 * (n + 1) * sine, 100, label=label, physical_dimension=unit)
            for n, (label, unit) in enumerate(zip(labels, units, strict=True))
        ]
        notes = (
            None if annotations is None else [edfio.EdfAnnotation(*note) for note in annotations]
        )
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, annotations=notes).write(tmp_path / name)
        return tmp_path / name

    return write


@pytest.fixture
def compiled():
    """Runs LaTeX on a folder's main.tex, refuses any fault that would show, and gives the bibliography."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX, with booktabs")

    def compiled(folder):
        latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode"]
        for command in (latex, ["bibtex"], latex, latex):
            done = subprocess.run(
                [*command, "main"], cwd=folder, capture_output=True, text=True, errors="replace"
            )
            assert not done.returncode, done.stdout
        assert not re.search("Overfull|undefined|too large", done.stdout), done.stdout
        return (folder / "main.bbl").read_text()

    return compiled


def pytest_collection_modifyitems(items):
    """Slow tests come first, so that no process is left with a long one at the end."""
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture
def imports_of(tmp_path):
    """A function that runs the command line in a fresh process, and gives its output and its modules."""
    listed = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"

    def run(*arguments):
        command = [
            sys.executable,
            "-c",
            f"{listed}; from eeg2img.cli import main; main()",
            *arguments,
        ]
        done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
        return done.stdout, done.stdout.splitlines()[-1].split()

    return run
