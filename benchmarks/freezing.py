"""Whether fine-tuning beats its own start: backbones by the layers that train, on few and many records."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import eeg2img
from benchmarks._data import imagenet_weights
from eeg2img.scoring import make_folds
from eeg2img.support import run_jobs
from transfer.support import shared_features

_DEPTHS = ("head", "upper", "lower", "all")
_BACKBONES = ("resnet18", "resnet50-a1", "xception")
_SEEDS = (0, 1, 2)
_TENTHS = (1, 6)  # of the 500 records, for training; the last four tenths are tested
_BUDGET = {"epochs": 1, "steps_per_epoch": 150}
_LARGEST_LOSS = 1.0  # points that a cell may lie under its head
_FIGURE = Path(__file__).parents[1] / "docs/images/freezing.png"


def run() -> Iterator[str]:
    jobs = [partial(_rows, backbone, seed) for backbone, seed in product(_BACKBONES[::-1], _SEEDS)]
    with eeg2img.parallel(-1):
        table = pd.concat(rows for _, rows in run_jobs(jobs, "Networks", "network"))
    table = table.sort_values(["records", "backbone"], kind="stable")
    yield f"| Training records | Backbone | random head | {' | '.join(_DEPTHS)} | Undone | |"
    yield f"|--:|---|{'--:|' * 6}---|"
    for (records, backbone), own in table.groupby(["records", "backbone"]):
        is_random = own["weights"].isna()
        means = 100 * own[~is_random].groupby("trainable")["accuracy"].mean()[list(_DEPTHS)]
        cells = " | ".join(
            f"{score:.1f}" for score in (100 * own[is_random]["accuracy"].mean(), *means)
        )
        verdict = "met" if means.min() >= means["head"] - _LARGEST_LOSS else "MISSED"
        yield f"| {records} | {backbone} | {cells} | {own['undone'].sum()} of 9 | {verdict} |"
    table = table.assign(panel=table["records"].astype(str) + " training records")
    table.attrs["caption"] = (
        "Bonn A-B-C-D-E, 200 records held out. ImageNet or random weights; 150 steps."
    )
    eeg2img.report.plot_freezing(table, width=180).savefig(_FIGURE, dpi=150)


def _rows(backbone: str, seed: int) -> pd.DataFrame:
    """Every depth from ImageNet's weights, and the head on random ones."""
    windows = eeg2img.load("bonn:A-B-C-D-E").windows(1024)
    fold_of = make_folds(windows, "record", 10, seed).fold_of
    test, rows = windows[fold_of >= max(_TENTHS)], []
    starts = [*((imagenet_weights(backbone), depth) for depth in _DEPTHS), (None, "head")]
    with (
        shared_features(),
        warnings.catch_warnings(action="ignore"),
    ):  # the table counts what was undone
        for (weights, depth), tenths in product(starts, _TENTHS):
            entries: dict[str, Any] = {"backbone": backbone, "weights": weights, "trainable": depth}
            detector = eeg2img.Detector("packed", seed=seed, **entries, **_BUDGET)
            accuracy = np.mean(detector.fit(windows[fold_of < tenths]).predict(test) == test.y)
            undone = depth != "head" and not detector.history_[-1]["kept"]
            rows.append(
                {
                    **entries,
                    "seed": seed,
                    "records": 50 * tenths,
                    "accuracy": accuracy,
                    "undone": undone,
                }
            )
    return pd.DataFrame(rows)
