"""The published experiments: what was run, what it scored, and the budgets for running it again."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

MEASURES = ("accuracy", "sensitivity", "specificity", "precision", "auc")


@dataclass(frozen=True)
class Experiment:
    """One row of a paper's ``table``. Figures are in percent, in the order of ``MEASURES``.

    With several classes they are means of each class against the rest. ``full`` holds what makes the
    recipe the paper's, and ``reduced`` what the reduced budget cuts; None leaves it out there.
    """

    name: str
    table: str
    data: str
    published: tuple[float, ...]
    recipe: str
    full: Mapping[str, Any]
    reduced: Mapping[str, Any] | None
    published_share_right: float | None = None
    published_confusion: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True)
class Paper:
    """A paper's protocol: windows are divided into ``parts`` at random, of which ``tested`` are tested.

    ``unstated`` are the settings that it leaves open, so that no value of them departs from it.
    """

    citation: str
    protocol: str
    parts: int
    tested: int
    experiments: tuple[Experiment, ...]
    short: tuple[str, ...]
    measures: tuple[str, ...] = MEASURES[:3]
    unstated: tuple[str, ...] = ()
    picks_epoch_on_test: bool = False
    balances_classes: bool = False


_LUO_TABLE_2 = {
    "lower": (99.37, 100, 98.48),
    "upper": (69.37, 100, 30.00),
    "all": (96.88, 100, 93.67),
}
# The paper does not say over what its min-max is taken, so both readings run.
_LUO_SCALINGS = {"": "min-max", ", scaled by window": "window"}
_LUO = tuple(
    Experiment(
        f"train {half}{suffix}",
        "Table 2",
        "bonn:D-E",
        published,
        "tqwt-xception",
        {
            "encoders": [{"name": "tqwt", "q": 1.5, "r": 3, "levels": 6, "scaling": scaling}],
            "trainable": half,
            "start": "random",
            "class_weight": None,
            "epochs": 200,
        },
        {"epochs": 8},
    )
    for (suffix, scaling), (half, published) in product(_LUO_SCALINGS.items(), _LUO_TABLE_2.items())
)

# The paper's 8:1:1 leaves a ninth of the training part for validation.
_XU = tuple(
    Experiment(name, "Table 2", "uci:ABCD-E", published, recipe, {"validation": 1 / 9}, reduced)
    for name, published, recipe, reduced in (
        ("BiLSTM", (97.39, 96.66, 98.18, 98.30, 99.57), "bilstm", {"epochs": 15}),
        (
            "DenseNet",
            (98.04, 97.08, 99.09, 99.14, 99.88),
            "waveform-densenet",
            {"epochs": 8, "size": 64},
        ),
        (
            "EfficientNetV2",
            (98.69, 98.33, 99.09, 99.15, 99.90),
            "waveform-efficientnetv2",
            {"epochs": 8, "size": 64},
        ),
    )
)

_ZHAO_TABLE_2 = {
    "M1": (90.47, 75.98, 94.00), "M2": (88.61, 70.86, 92.72), "M3": (91.89, 79.66, 94.92),
    "M4": (91.20, 77.79, 94.45), "M5": (93.37, 83.33, 95.83), "M6": (91.62, 78.85, 94.71),
    "M7": (93.55, 83.73, 95.93), "M8": (92.92, 82.30, 95.57),
}  # fmt: skip
_ZHAO_TABLE_3 = {"B-D-E": ((2263, 36, 1), (49, 2220, 31), (30, 54, 2216))}
_ZHAO_TABLE_4 = {
    "A-E": 99.52, "B-E": 99.11, "C-E": 98.02, "D-E": 97.63, "AB-E": 99.38,
    "AC-E": 99.03, "AD-E": 98.50, "BC-E": 98.68, "BD-E": 97.83,
    "CD-E": 98.03, "ABC-E": 98.89, "ABD-E": 98.52, "BCD-E": 98.36, "ABCD-E": 98.76,
    "A-C-E": 96.73, "A-D-E": 97.04, "B-C-E": 97.91, "B-D-E": 98.06, "AB-CD-E": 96.97, "A-B-C-D-E": 93.55,
}  # fmt: skip
_ZHAO_REDUCED_EPOCHS = {"A-E": 20, "D-E": 40, "B-D-E": 40, "A-B-C-D-E": 60}
_ZHAO_SHARE_RIGHT = {"B-D-E": 97.09, "A-B-C-D-E": 83.73}
_ZHAO_TRAINING = {"validation": 0, "class_weight": None}
_ZHAO = (
    *(
        Experiment(
            variant,
            "Table 2",
            "uci:A-B-C-D-E",
            published,
            "cnn1d",
            {**_ZHAO_TRAINING, "variant": variant},
            {"epochs": 15},
            published[1],  # of classes of equal size, the mean sensitivity is the share right
        )
        for variant, published in _ZHAO_TABLE_2.items()
    ),
    *(
        Experiment(
            task,
            "Table 4",
            f"uci:{task}",
            (published,),
            "cnn1d",
            _ZHAO_TRAINING,
            {"epochs": _ZHAO_REDUCED_EPOCHS[task]} if task in _ZHAO_REDUCED_EPOCHS else None,
            _ZHAO_SHARE_RIGHT.get(task),
            _ZHAO_TABLE_3.get(task, ()),
        )
        for task, published in _ZHAO_TABLE_4.items()
    ),
)

# The accuracy of both views, of the graph view alone, and of the time-frequency view alone.
_WANG_TABLE_3 = {
    ("detection", 12): (91.4, 89.4, 88.6),
    ("type", 12): (82.8, 80.6, 77.3),
    ("detection", 60): (90.2, 89.6, 85.0),
    ("type", 60): (81.7, 79.3, 80.2),
}
# The paper draws the last three as bars, without their numbers.
_WANG_ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "": ("Table 3", {}),
    ", graph view": ("Table 3", {"views": "graph"}),
    ", time-frequency view": ("Table 3", {"views": "time-frequency"}),
    ", distance graph": ("The kind of graph", {"graph": "distance"}),
    ", focal loss": ("The losses of Fig. 7", {"label_smoothing": 0.0}),
    ", label smoothing": ("The losses of Fig. 7", {"focal_gamma": 0.0}),
}
_WANG_METHOD = {"validation": 0.1, "class_weight": None, "residual": False, "interaction": False}
_WANG = tuple(
    Experiment(
        f"{task}-{seconds}s{suffix}",
        table,
        f"tusz:{task}",
        accuracies[number : number + 1],
        "dual-view",
        {**_WANG_METHOD, "window": f"{seconds}s", **ablation},
        None
        if suffix and seconds == 60
        else {"epochs": 8, **({"background": 1} if task == "detection" else {})},
    )
    for (task, seconds), accuracies in _WANG_TABLE_3.items()
    for number, (suffix, (table, ablation)) in enumerate(_WANG_ABLATIONS.items())
)

PAPERS = {
    "luo": Paper(
        "Luo, Jia and Zhang: TQWT images and Xception",
        "a random fifth of the windows is tested, and the best epoch on it is reported",
        parts=5,
        tested=1,
        experiments=_LUO,
        short=("train lower", "train upper", "train all"),
        unstated=("size",),
        picks_epoch_on_test=True,
    ),
    "xu": Paper(
        "Xu, Ge, Cai, Lu and Chang: waveform images and Grad-CAM",
        "all windows of E and as many others, split 8:1:1 at random",
        parts=10,
        tested=1,
        experiments=_XU,
        short=("BiLSTM", "DenseNet", "EfficientNetV2"),
        measures=MEASURES,
        unstated=("size", "weights"),
        balances_classes=True,
    ),
    "zhao": Paper(
        "Zhao et al.: a 1D CNN",
        "10 folds by window",
        parts=10,
        tested=10,
        experiments=_ZHAO,
        short=("M1", "M7", "D-E", "B-D-E"),
    ),
    "wang": Paper(
        "Wang, Cheng, Song and Zhang: DV-SeizureNet",
        "the official test set, with a tenth of the training patients choosing the epoch",
        parts=3,  # of data other than TUSZ
        tested=3,
        experiments=_WANG,
        short=("detection-12s", "detection-12s, graph view", "detection-12s, time-frequency view"),
        measures=("accuracy", "sensitivity", "precision", "f1", "auc"),
    ),
}
