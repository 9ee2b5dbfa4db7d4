"""Where pretraining helps: backbones by the layers that train, with few and with many records."""

import os
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import eeg2img
from eeg2img.evaluation import make_folds

_DEPTHS = ("head", "upper", "lower", "all")
# Each network is cut where the recipe cuts its own, and has the smallest images that suit it.
_NETWORKS = {"resnet18": ("layer2", 48), "resnet50-a1": ("layer2", 48), "xception": ("block4", 71)}
_BUDGET = {"epochs": 1, "steps_per_epoch": 150}
_FIGURE = Path(__file__).parents[1] / "docs/images/freezing.png"


def run() -> Iterator[str]:
    """``$XCEPTION_WEIGHTS`` may name a file of Xception's ImageNet weights, to spare the download."""
    windows = eeg2img.load("bonn:A-B-C-D-E").windows(1024)
    fold_of = make_folds(windows, "record", 10, 0).fold_of
    test, rows = windows[fold_of >= 6], []
    yield f"| Training records | Backbone | Weights | {' | '.join(_DEPTHS)} |\n|--:|---|---|{'--:|' * 4}"
    for tenths, (backbone, (last, size)), pretrained in product(
        (1, 6), _NETWORKS.items(), (True, False)
    ):
        imagenet = os.environ.get(f"{backbone.upper()}_WEIGHTS", "imagenet")
        network = {"backbone": backbone, "weights": imagenet if pretrained else None}
        for depth in _DEPTHS:
            with warnings.catch_warnings(action="ignore"):  # that the head takes no epochs
                detector = eeg2img.Detector(
                    "packed", **network, last_block=last, size=size, trainable=depth, **_BUDGET
                )
            accuracy = np.mean(detector.fit(windows[fold_of < tenths]).predict(test) == test.y)
            rows.append(
                {
                    **network,
                    "trainable": depth,
                    "accuracy": accuracy,
                    "panel": f"{50 * tenths} training records",
                }
            )
        cells = " | ".join(f"{100 * row['accuracy']:.1f}" for row in rows[-4:])
        yield f"| {50 * tenths} | {backbone} | {'ImageNet' if pretrained else 'random'} | {cells} |"
    caption = (
        f"{windows.source}, 200 records held out, seed 0. ImageNet or random weights; 150 steps."
    )
    eeg2img.report.plot_freezing(pd.DataFrame(rows), width=180, caption=caption).savefig(
        _FIGURE, dpi=150
    )
