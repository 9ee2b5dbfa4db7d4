"""Time and working memory at ten times the windows, each size in a process of its own."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import psutil

import eeg2img
from benchmarks._data import benchmark_windows

_HEADER = "| Work | Windows | Seconds | Time grows | Peak MB beyond input and result | |"
_HEADER += "\n|---|--:|--:|--:|--:|---|"
_WORK = {
    "encode": "scalograms",
    "predict": "predict_proba, scalogram at 64 px",
    "fit": "fit, the same, one epoch of its last block",
}


def run() -> Iterator[str]:
    yield _HEADER
    for work, title in _WORK.items():
        counts = (1600, 16000)
        outputs = [
            subprocess.check_output([sys.executable, "-m", __name__, work, str(n)]) for n in counts
        ]
        (short, small), (long, large) = (map(float, output.split()) for output in outputs)
        verdict = "met" if long / short <= 12 else "MISSED"
        times = f"{short:.1f} / {long:.1f} | {long / short:.1f}x"
        yield f"| {title} | {counts[0]:,} / {counts[1]:,} | {times} | {small:.0f} / {large:.0f} | {verdict} |"


def measure(work: Callable[[], Any]) -> tuple[float, float]:
    """Seconds, and the peak of resident memory in MB above what was in use before and is returned."""
    process, done = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            seen.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    done.set()
    return seconds, (
        max(*seen, process.memory_info().rss) - seen[0] - getattr(result, "nbytes", 0)
    ) / 1e6


def _one_size(work: str, count: int) -> tuple[float, float]:
    source = benchmark_windows()
    windows = source[np.arange(count) * 7 % len(source)]
    # No two alike, or their features would be computed only once.
    windows.signals = windows.X * np.geomspace(0.5, 2, count, dtype=np.float32)[:, None, None]
    if work == "encode":
        encoder = eeg2img.encoders.Scalogram(source.sfreq, 96).fit(source.X)
        return measure(lambda: encoder.transform(windows.X))
    recipe = {"size": 64, "pool": "layer1,layer2"}
    detector = eeg2img.Detector(recipe).fit(source[::8])
    if work == "predict":
        return measure(lambda: detector.predict_proba(windows))
    return measure(lambda: eeg2img.Detector(recipe, trainable="layer2_1", epochs=1).fit(windows))


if __name__ == "__main__":
    print(*_one_size(sys.argv[1], int(sys.argv[2])))
