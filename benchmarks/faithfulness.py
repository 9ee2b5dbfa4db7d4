"""How well each explanation method tracks the model."""

import time
import warnings
from collections.abc import Iterator

import eeg2img
from benchmarks._data import benchmark_windows
from eeg2img.explain import METHODS

_N_EXPLAINED = 16
_TOO_SLOW = ("smoothgrad",)  # minutes for one window of five views


def run() -> Iterator[str]:
    result = eeg2img.holdout("fusion", benchmark_windows(), "record")
    chosen = result.windows[:: len(result.windows) // _N_EXPLAINED]
    detector = result.detector()
    yield f"{result.caption} {len(chosen)} held-out windows.\n"
    yield "| Method | Deletion area | Insertion area | Correlation after randomising | Seconds each |"
    yield "|---|--:|--:|--:|--:|"
    for method in (name for name in METHODS if name not in _TOO_SLOW):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check = detector.faithfulness(chosen, method)
            start = time.perf_counter()
            detector.explain(chosen[:2], method)
        seconds, areas = (time.perf_counter() - start) / 2, check.areas
        curves = f"{areas['deletion']:.3f} | {areas['insertion']:.3f}"
        yield f"| {method} | {curves} | {check.randomised_correlation:.2f} | {seconds:.2f} |"
    yield f"| a random map | {areas['random deletion']:.3f} | {areas['random insertion']:.3f} | | |"
