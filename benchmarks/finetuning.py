"""When fine-tuning pays: the recipe ``standard`` as it ships, in three folds with seed 0."""

from collections.abc import Callable, Iterator
from typing import Any

import eeg2img
from benchmarks._data import data_folder, imagenet_weights

SMALL: dict[str, Any] = {"size": 64, "folds": 3}
_FIVE, _TWO = "A-B-C-D-E", "D-E"
_DEPTHS: dict[str, dict[str, Any]] = {
    **{name: {"trainable": name} for name in ("head", "upper", "lower", "all")},
    "all, from random weights": {"trainable": "all", "weights": None},
}


def run() -> Iterator[str]:
    for task in (_FIVE, _TWO):
        yield from (depth(task, name) for name in _DEPTHS)
    for backbone, size in (("efficientnetv2-b0", 128), ("resnet18", 64), ("xception", 71)):
        yield other_network(backbone, size)
    yield from (few_records(), few_people(), second_stage())


def depth(task: str, name: str) -> str:
    return _line(
        f"{task}, {name}", eeg2img.evaluate("standard", _bonn(task), **SMALL, **_DEPTHS[name])
    )


def other_network(backbone: str, size: int) -> str:
    """In the first of the three folds."""
    network = {"backbone": backbone, "weights": imagenet_weights(backbone), "size": size}
    return _head_and_all(f"{backbone}, {size} px", eeg2img.holdout, _bonn(_FIVE), **network)


def few_records() -> str:
    curves = (
        eeg2img.learning_curve(
            "standard", _bonn(_FIVE), [2, 10], repeats=1, trainable=name, **SMALL
        )
        for name in ("head", "all")
    )
    return "\n".join(map(str, curves))


def few_people() -> str:
    windows = eeg2img.datasets.excerpts().preprocess(baseline=True).windows(seconds=5)
    return _head_and_all("bundled excerpts", eeg2img.evaluate, windows)


def second_stage() -> str:
    """Siena is put into the bipolar montage of CHB-MIT."""
    children = eeg2img.load(data_folder("chbmit-seizures")).windows(seconds=5)[::4]
    first = eeg2img.Detector("standard", trainable="all", size=64).fit(children)
    siena = eeg2img.load(data_folder("siena")).preprocess(montage="bipolar").windows(seconds=5)
    starts = {"ImageNet": {}, f"{len(children)} windows of CHB-MIT": {"backbone": first}}
    return "\n".join(
        _head_and_all(f"Siena from {name}", eeg2img.evaluate, siena, **start)
        for name, start in starts.items()
    )


def _head_and_all(name: str, score: Callable[..., Any], windows: Any, **settings: Any) -> str:
    return "\n".join(
        _line(f"{name}, {layers}", score("standard", windows, trainable=layers, **SMALL | settings))
        for layers in ("head", "all")
    )


def _line(name: str, result: eeg2img.Result) -> str:
    accuracy, auc = result.summary().loc[["accuracy", "auc"], "per window"]
    return f"{name}: accuracy {accuracy}, AUC {auc}, undone in {result.n_undone} folds"


def _bonn(task: str) -> eeg2img.Windows:
    return eeg2img.load(f"bonn:{task}").windows(1024)
