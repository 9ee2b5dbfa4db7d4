"""From EEG to Grad-CAM maps of a fine-tuned EfficientNetV2-B0, beside timm on PyTorch.

Each side is a script in ``jobs``, run in a fresh process. It needs the extra ``timm``, or in
``$TIMM_PYTHON`` the interpreter of another environment that has timm, grad-cam and PyWavelets.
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

_REPEATS = 2  # of which the faster counts, so that no side pays for a download


class Run(NamedTuple):
    seconds: np.ndarray  # to start, to draw and fine-tune, to predict, and to make the maps
    gigabytes: float
    accuracy: float


def run() -> Iterator[str]:
    windows = eeg2img.load("bonn:D-E").windows(1024)
    test = np.isin(windows.records, np.unique(windows.records)[::5])
    sides = {"eeg2img": sys.executable, "timm": os.environ.get("TIMM_PYTHON", sys.executable)}
    yield "| | Start | Draw and fine-tune | Predict | Maps | Whole job | Peak GB | Accuracy |"
    yield f"|---|{'--:|' * 7}"
    totals = {}
    for name, python in sides.items():
        runs = [_job(python, name, windows, test) for _ in range(_REPEATS)]
        best = min(runs, key=lambda one: one.seconds.sum())
        totals[name] = best.seconds.sum()
        times = " | ".join(f"{seconds:.1f}" for seconds in (*best.seconds, totals[name]))
        yield f"| {name} | {times} | {best.gigabytes:.2f} | {100 * best.accuracy:.2f} |"
    ratio = totals["timm"] / totals["eeg2img"]
    yield f"\nRatio {ratio:.2f}x, target 1x: {'met' if ratio > 1 else 'MISSED'}"


def _job(python: str, name: str, windows: eeg2img.Windows, test: np.ndarray) -> Run:
    script = Path(__file__).parent / "jobs" / f"in_{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        path, X, y = Path(folder, "job.npz"), windows.X[:, 0], windows.y
        np.savez(path, X=X, y=y, sfreq=windows.sfreq, records=windows.records, test=test)
        start = time.time()
        _, status, usage = os.wait4(subprocess.Popen([python, script, path]).pid, 0)
        if status:
            raise RuntimeError(f"{script.name} failed.")
        done = dict(np.load(path))
    assert done["maps"].shape == (test.sum(), 224, 224)
    gigabytes = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return Run(np.diff([start, *done["times"]]), gigabytes, np.mean(done["predicted"] == y[test]))
