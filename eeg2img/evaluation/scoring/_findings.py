"""Scores in the sentences and the small tables of a paper's results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from eeg2img.signals import Windows
from eeg2img.support import bracketed, counted, in_a_row


def in_percent(score: float | None, interval: Sequence[float] | None) -> str:
    """A share with its interval.

    Examples
    --------
    >>> in_percent(0.974, [0.931, 0.993])
    '97.4% (95% CI 93.1 to 99.3)'
    """
    if score is None or pd.isna(score):
        return "undefined"
    ends = f" (95% CI {100 * interval[0]:.1f} to {100 * interval[1]:.1f})" if interval else ""
    return f"{100 * score:.1f}%{ends}"


def in_points(difference: float, low: float, high: float) -> str:
    """A difference of shares with its interval, which may be NaN."""
    ends = "no interval" if pd.isna(low) else f"95% CI {100 * low:+.1f} to {100 * high:+.1f}"
    return f"{100 * difference:+.1f} points ({ends})"


def describe_scores(scores: Mapping[str, Any], windows: Windows) -> Iterator[str]:
    """``scores`` has the entries of ``metrics.json`` for the windows, with ``recall``."""
    accuracy, sensitivity, specificity = (
        in_percent(scores[name], scores["intervals"][name])
        for name in ("accuracy", "sensitivity", "specificity")
    )
    yield f"Accuracy was {accuracy}."
    case = (
        f"With {windows.positive} as the positive class"
        if windows.positive
        else "Averaged over the classes"
    )
    yield f"{case}, sensitivity was {sensitivity} and specificity {specificity}."
    yield describe_recall(scores["recall"])


def describe_recall(recall: Mapping[str, Mapping[str, Any]]) -> str:
    """Nothing for two classes, whose recalls are the sensitivity and the specificity."""
    each = [
        f"{in_percent(row['recall'], None)} for {name}" for name, row in recall.items() if row["n"]
    ]
    return f"Recall was {in_a_row(each)}." if len(each) > 2 else ""


def describe_event_finding(events: Mapping[str, Any]) -> str:
    """``events`` is that entry of ``metrics.json``."""
    sentences = [
        f"Per {unit}, sensitivity was {in_percent(part['sensitivity'], None)}, precision "
        f"{in_percent(part['precision'], None)} and F1 {in_percent(part['f1'], None)}, with "
        f"{counted(part['false_positives'], f'false {unit}')}."
        for unit, part in (("event", events["event"]), ("second", events["sample"]))
    ]
    delay = events["onset_delay"]
    if delay["median"] is not None:
        sentences.append(
            f"The median delay was {delay['median']:.1f} s, over the {len(delay['values'])} of "
            f"{counted(delay['seizures'], 'seizure')} that were found."
        )
    return " ".join(sentences)


def describe_baselines(facts: Mapping[str, Any]) -> Iterator[str]:
    rivals = {
        "no_network": "a linear classifier on the same images, with no network,",
        "baseline": "logistic regression on the line length of each window",
    }
    for key, rival in rivals.items():
        if facts[key]:
            accuracy = in_percent(facts[key]["accuracy"], facts[key]["intervals"]["accuracy"])
            yield f"On the same folds, {rival} had an accuracy of {accuracy}."


def recall_cells(recall: Mapping[str, Mapping[str, Any]], windows: Windows) -> pd.DataFrame:
    """A row of text for each class that was tested."""
    rows = [
        (windows.spell_out(name), row["n"], f"{100 * row['recall']:.2f} {bracketed(*ends)}")
        for name, row in recall.items()
        if row["n"]
        for ends in [row["interval"] or (None, None)]
    ]
    return pd.DataFrame(rows, columns=["Class", "Windows", "Recall"])
