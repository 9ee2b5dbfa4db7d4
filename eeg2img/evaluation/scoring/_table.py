"""The scores of one result as a table, and the words that say what a score is of."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from eeg2img.evaluation.scoring._metrics import METRICS
from eeg2img.signals import Windows
from eeg2img.support import bracketed, spelled
from transfer.support import check_option


def as_metrics(metric: str | Sequence[str]) -> list[str]:
    """One name or several, as a checked list."""
    names = list(dict.fromkeys([metric] if isinstance(metric, str) else metric))
    for name in names or [""]:
        check_option("metric", name, METRICS)
    return names


def metric_in_words(metric: str, windows: Windows) -> str:
    """``accuracy``; or with more than two classes, ``F1 of E against the rest`` or ``mean F1``."""
    name = spelled(metric) if metric in ("f1", "auc") else metric
    if metric == "accuracy" or len(windows.classes) == 2:
        return name
    return f"{name} of {windows.positive} against the rest" if windows.positive else f"mean {name}"


def metric_heading(metric: str, windows: Windows) -> str:
    """The same, short enough for the head of a column."""
    return spelled(metric_in_words(metric, windows).removesuffix(" against the rest"))


def describe_positive(metrics: Sequence[str], windows: Windows) -> str:
    """Which class these scores are about, unless accuracy is the only one."""
    if set(metrics) == {"accuracy"}:
        return ""
    if not windows.positive:
        return "No class is positive, so scores other than accuracy are means over the classes."
    rest = "" if len(windows.classes) == 2 else ", against all the others"
    return f"The positive class is {windows.classes[-1]}{rest}."


def score_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """From the content of ``metrics.json`` to text: a row for each metric, in percent."""
    columns = {
        "per window": metrics,
        "per record": metrics["per_record"],
        "no network, per window": metrics["no_network"],
        "line length, per window": metrics["baseline"],
    }
    texts = {
        title: [_percent(scores, name) for name in METRICS]
        for title, scores in columns.items()
        if scores and (scores is metrics or scores["auc"] is not None)  # or all have one class
    }
    return pd.DataFrame(texts, index=list(METRICS))


def _percent(scores: Mapping[str, Any], name: str) -> str:
    if scores[name] is None:
        return "undefined"
    ends = scores["intervals"][name]  # a warning says why there may be none
    return f"{100 * scores[name]:.2f} {bracketed(*ends) if ends else ''}".strip()
