"""How well each explanation method tracks the model, and how often it finds a planted burst."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

import eeg2img
from eeg2img.encoders._registry import ENCODERS
from eeg2img.explain._explain import METHODS

_N_EXPLAINED = 16


def faithfulness(windows: eeg2img.Windows) -> Iterator[str]:
    result = eeg2img.holdout("fusion", windows)
    chosen = result.windows[:: len(result.windows) // _N_EXPLAINED]
    detector = result.detector()
    yield f"{result.caption} {len(chosen)} held-out windows.\n"
    yield "| Method | Deletion area | Insertion area | Correlation after randomising | Seconds each |"
    yield "|---|--:|--:|--:|--:|"
    for method in METHODS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check = detector.faithfulness(chosen, method)
            start = time.perf_counter()
            detector.explain(chosen[:2], method)
        seconds, areas = (time.perf_counter() - start) / 2, check.areas
        curves = f"{areas['deletion']:.3f} | {areas['insertion']:.3f}"
        yield f"| {method} | {curves} | {check.randomised_correlation:.2f} | {seconds:.2f} |"
    yield f"| a random map | {areas['random deletion']:.3f} | {areas['random insertion']:.3f} | | |"


def bursts() -> Iterator[str]:
    training, _ = eeg2img.datasets.planted_bursts(200, seed=10)
    windows, truth = eeg2img.datasets.planted_bursts(200, seed=11)
    windows, (start, end, hertz) = windows[1::2], truth[1::2].T
    yield "Simulated bursts, 100 unseen windows. fusion with one encoder, ImageNet weights.\n"
    yield "| Encoder | Peak inside the burst: exact | Grad-CAM |\n|---|--:|--:|"
    for encoder in ENCODERS:
        detector, shares = eeg2img.Detector("fusion", encoder=encoder).fit(training), []
        for method in ("exact", "gradcam"):
            explanation = detector.explain(windows, method, target="burst")
            peaks = explanation.times[explanation.over_time()[:, 0].argmax(axis=1)]
            inside = (start <= peaks) & (peaks <= end)
            if explanation.axes[0].frequencies is not None:
                frequencies, importance = explanation.over_frequency()
                inside &= np.abs(frequencies[importance[:, 0].argmax(axis=1)] / hertz - 1) < 0.25
            shares.append(f"{100 * inside.mean():.0f}%")
        yield f"| {encoder} | {' | '.join(shares)} |"
