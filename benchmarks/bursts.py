"""How often a map peaks inside a planted burst."""

from collections.abc import Iterator

import numpy as np

import eeg2img
from eeg2img.encoders import ENCODERS


def run() -> Iterator[str]:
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
