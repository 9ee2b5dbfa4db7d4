"""The published experiments: what was run, what it scored, and the budgets for running it again."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Experiment:
    """One figure of a paper. ``reduced`` holds the overrides of the reduced budget; None skips it."""

    name: str
    data: str
    published: float  # accuracy in percent; for several classes, the mean of one against the rest
    recipe: str
    full: dict[str, Any]
    reduced: dict[str, Any] | None
    published_share_right: float | None = None


@dataclass(frozen=True)
class Paper:
    """A paper's protocol: windows are divided into ``parts`` at random, of which ``tested`` are tested."""

    citation: str
    protocol: str
    parts: int
    tested: int
    experiments: tuple[Experiment, ...]
    picks_epoch_on_test: bool = False
    balances_classes: bool = False


_LUO = tuple(
    Experiment(f"train {half}", "bonn:D-E", published, "tqwt-xception", full, {"epochs": 8})
    for half, published in (("lower", 99.37), ("upper", 69.37), ("all", 96.88))
    for full in [{"trainable": half, "epochs": 200}]
)

# The paper's 8:1:1 leaves a ninth of the training part for validation.
_XU = tuple(
    Experiment(name, "uci:ABCD-E", published, recipe, {"validation": 1 / 9}, reduced)
    for name, published, recipe, reduced in (
        ("BiLSTM", 97.39, "bilstm", {"epochs": 15}),
        ("DenseNet", 98.04, "waveform-densenet", {"epochs": 5, "size": 48}),
        ("EfficientNetV2", 98.69, "waveform-efficientnetv2", {"epochs": 8, "size": 64}),
    )
)

_ZHAO_TABLE_4 = {
    "A-E": 99.52, "B-E": 99.11, "C-E": 98.02, "D-E": 97.63, "AB-E": 99.38,
    "AC-E": 99.03, "AD-E": 98.50, "BC-E": 98.68, "BD-E": 97.83,
    "CD-E": 98.03, "ABC-E": 98.89, "ABD-E": 98.52, "BCD-E": 98.36, "ABCD-E": 98.76,
    "A-C-E": 96.73, "A-D-E": 97.04, "B-C-E": 97.91, "B-D-E": 98.06, "AB-CD-E": 96.97, "A-B-C-D-E": 93.55,
}  # fmt: skip
_ZHAO_REDUCED_EPOCHS = {"A-E": 20, "D-E": 40, "B-D-E": 40, "A-B-C-D-E": 60}
_ZHAO_SHARE_RIGHT = {"B-D-E": 97.09, "A-B-C-D-E": 83.73}
_ZHAO = tuple(
    Experiment(
        task,
        f"uci:{task}",
        published,
        "cnn1d",
        {"validation": 0, "class_weight": None},
        {"epochs": _ZHAO_REDUCED_EPOCHS[task]} if task in _ZHAO_REDUCED_EPOCHS else None,
        _ZHAO_SHARE_RIGHT.get(task),
    )
    for task, published in _ZHAO_TABLE_4.items()
)

PAPERS = {
    "luo": Paper(
        "Luo, Jia and Zhang: TQWT images and Xception",
        "a random fifth of the windows is tested, and the best epoch on it is reported",
        parts=5,
        tested=1,
        experiments=_LUO,
        picks_epoch_on_test=True,
    ),
    "xu": Paper(
        "Xu, Ge, Cai, Lu and Chang: waveform images and Grad-CAM",
        "all windows of E and as many others, split 8:1:1 at random",
        parts=10,
        tested=1,
        experiments=_XU,
        balances_classes=True,
    ),
    "zhao": Paper(
        "Zhao et al.: a 1D CNN", "10 folds by window", parts=10, tested=10, experiments=_ZHAO
    ),
}
