"""An image recipe, a forest, their ensembles and calibration on Siena, a fold for each patient."""

from collections.abc import Iterator
from typing import Any

import eeg2img
from benchmarks._data import siena_windows

_FOREST = {"model": "features", "features": "time,frequency", "classifier": "random-forest"}
_VARIANTS: dict[str, tuple[Any, dict[str, Any]]] = {
    "scalp": ("scalp", {}),
    "scalp, calibrated": ("scalp", {"calibrate": True}),
    "features, random forest": (_FOREST, {}),
    "vote of these two": ("ensemble", {"members": ["scalp", _FOREST]}),
    "stack of these two": ("ensemble", {"members": ["scalp", _FOREST], "combine": "stack"}),
}


def run() -> Iterator[str]:
    recipes = [
        eeg2img.Recipe.load(source, name=name, **overrides)
        for name, (source, overrides) in _VARIANTS.items()
    ]
    comparison = eeg2img.compare(recipes, siena_windows(), split="subject", folds=10)
    yield f"{comparison.caption}\n"
    yield "| Model | AUC | Against scalp | Accuracy | Per-second F1 | Calibration error |"
    yield "|---|--:|--:|--:|--:|--:|"
    for name, (auc, difference, _) in comparison.summary("auc").iterrows():
        metrics = comparison.results[name].metrics
        shares = (
            metrics["accuracy"],
            metrics["events"]["sample"]["f1"],
            metrics["calibration"]["error"],
        )
        yield f"| {name} | {auc} | {difference} | {' | '.join(f'{100 * x:.1f}' for x in shares)} |"
