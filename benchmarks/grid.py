"""Four encoders by three frozen backbones on Bonn: the accuracy of every pair, and the grid's cost."""

import re
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

import eeg2img
from benchmarks._data import imagenet_weights

_GRID = {
    "encoder": ["tqwt", "scalogram", "spectrogram", "waveform"],
    "backbone": ["resnet18", "resnet50-a1", "xception"],
}
_LOWEST_ACCURACY = {"D-E": 0.985, "A-B-C-D-E": 0.84}


def run() -> Iterator[str]:
    weights = {"xception": imagenet_weights("xception")}
    for task, target in _LOWEST_ACCURACY.items():
        start = time.perf_counter()
        windows = eeg2img.load(f"bonn:{task}").windows(1024)
        study = eeg2img.compare("transfer", windows, _GRID, weights=weights)
        cost = f"{time.perf_counter() - start:.0f} s, {_peak_bytes() / 2**30:.2f} GB so far."
        by_record = eeg2img.compare("transfer", windows, _GRID, split="record", weights=weights)
        yield f"{study.to_markdown('encoder', 'backbone')}\n{study.describe_best()} {cost}"
        lowest, highest = by_record.frame()["accuracy"].agg(["min", "max"])
        verdict = "met" if lowest >= target else "MISSED"
        yield f"By record: {lowest:.2%} to {highest:.2%}. Every pair at {target:.1%}: {verdict}\n"


def _peak_bytes() -> int:
    """Linux and Windows keep a process's peak; elsewhere it is the memory that is in use now."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss)
