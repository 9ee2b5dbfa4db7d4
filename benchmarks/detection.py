"""Speed and memory of ``eeg2img detect`` on generated EDF files: 19 channels at 256 Hz."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
import psutil

import eeg2img
from eeg2img.signals import TEN_TWENTY


def run() -> Iterator[str]:
    yield "Simulated EEG. scalp: efficientnet-lite0, ImageNet weights; windows of 5 s.\n"
    yield "| Hours | Seconds | Times real time | Peak MB | |\n|--:|--:|--:|--:|---|"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        training = eeg2img.datasets.simulated(6, n_channels=19).windows(seconds=5)
        model = eeg2img.Detector().fit(training).save(folder / "model.eeg2img")
        peaks = []
        for hours in (1, 10):
            _write_edf(folder / "night.edf", hours)
            command = [
                sys.executable,
                "-m",
                "eeg2img",
                "detect",
                str(model),
                str(folder / "night.edf"),
                "--explained",
                "1",
            ]
            seconds, peak = _watch([*command, "--out", str(folder / "out")])
            peaks.append(peak)
            speed = 3600 * hours / seconds
            met = speed >= 100 and peak < 2000 and peak <= 1.2 * peaks[0]
            verdict = "met" if met else "MISSED"
            yield f"| {hours} | {seconds:.0f} | {speed:.0f} | {peak:.0f} | {verdict} |"


def _write_edf(path: Path, hours: int) -> None:
    """The same hour, with one seizure, over and over; ``detect`` remembers nothing, so gains nothing."""
    hour = eeg2img.datasets.simulated(1, 3600, n_channels=len(TEN_TWENTY), seed=1)[0].data
    signals = [
        edfio.EdfSignal(np.tile(row, hours), 256, label=name, physical_dimension="uV")
        for row, name in zip(hour, TEN_TWENTY, strict=True)
    ]
    edfio.Edf(signals).write(path)


def _watch(command: list[str]) -> tuple[float, float]:
    """Seconds, and peak resident memory in MB."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e6
