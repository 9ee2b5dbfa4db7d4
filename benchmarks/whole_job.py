"""From EEG to Grad-CAM maps of a fine-tuned EfficientNetV2-B0, beside timm on PyTorch.

Each side is a script in ``jobs``, run in a fresh process. It needs the extra ``timm``, or in
``$TIMM_PYTHON`` the interpreter of another environment that has timm, grad-cam and PyWavelets. Run it
twice on a new machine, since the first run pays for downloads.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import eeg2img

_TARGETS = {"upper": 2.0, "all": 1.3}


class Run(NamedTuple):
    seconds: np.ndarray  # to start, to draw and fine-tune, to predict, and to make the maps
    gigabytes: float
    accuracy: float


def run() -> Iterator[str]:
    windows = eeg2img.load("bonn:D-E").windows(1024)
    test = np.isin(windows.records, np.unique(windows.records)[::5])
    sides = {"eeg2img": sys.executable, "timm": os.environ.get("TIMM_PYTHON", sys.executable)}
    yield "| Layers | | Start | Draw and fine-tune | Predict | Maps | Whole job | Peak GB | Accuracy |"
    yield f"|---|---|{'--:|' * 7}"
    for trainable, target in _TARGETS.items():
        runs = {
            name: _job(python, name, trainable, windows, test) for name, python in sides.items()
        }
        seconds = {name: np.append(one.seconds, one.seconds.sum()) for name, one in runs.items()}
        for name, one in runs.items():
            times = " | ".join(f"{part:.1f}" for part in seconds[name])
            yield f"| {trainable} | {name} | {times} | {one.gigabytes:.2f} | {100 * one.accuracy:.2f} |"
        ratios = seconds["timm"] / seconds["eeg2img"]
        verdict = f"target {target:g}x: {'met' if ratios[-1] >= target else 'MISSED'}"
        yield f"| | ratio | {' | '.join(f'{ratio:.2f}x' for ratio in ratios)} | | {verdict} |"


def _job(python: str, name: str, trainable: str, windows: eeg2img.Windows, test: np.ndarray) -> Run:
    script = Path(__file__).parent / "jobs" / f"in_{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        path, X, y = Path(folder, "job.npz"), windows.X[:, 0], windows.y
        np.savez(path, X=X, y=y, sfreq=windows.sfreq, records=windows.records, test=test)
        start = time.time()
        _, status, usage = os.wait4(subprocess.Popen([python, script, path, trainable]).pid, 0)
        if status:
            raise RuntimeError(f"{script.name} failed.")
        done = dict(np.load(path))
    assert done["maps"].shape == (test.sum(), 224, 224)
    gigabytes = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return Run(np.diff([start, *done["times"]]), gigabytes, np.mean(done["predicted"] == y[test]))
