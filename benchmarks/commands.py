"""Everyday commands in fresh processes; with ``$EARLIER``, beside the checkout in that folder."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import eeg2img

_COMMANDS = (
    "compare bonn:D-E --recipe standard",
    "evaluate bonn:D-E --recipe standard",
    "compare bonn:D-E",
    "evaluate bonn:D-E",
)


def run() -> Iterator[str]:
    earlier = os.environ.get("EARLIER")
    yield "| Command | Seconds | Earlier | Ratio |\n|---|--:|--:|--:|"
    for command in _COMMANDS:
        ours = _seconds(command, Path(__file__).parents[1])
        theirs = _seconds(command, Path(earlier).resolve()) if earlier else float("nan")
        yield f"| `eeg2img {command}` | {ours:.0f} | {theirs:.0f} | {theirs / ours:.2f}x |"

    windows, times = eeg2img.load("bonn:D-E").windows(1024), []
    for seed in (0, 1):
        start = time.perf_counter()
        eeg2img.evaluate("standard", windows, seed=seed)
        times.append(time.perf_counter() - start)
    first, second = times
    yield f"| a second `evaluate`, beside the first | {second:.1f} | {first:.1f} | {first / second:.2f}x |"


def _seconds(command: str, checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-m", "eeg2img", *command.split(), "--out", folder]
        start = time.perf_counter()
        subprocess.run(arguments, cwd=checkout, check=True, capture_output=True)
        return time.perf_counter() - start
