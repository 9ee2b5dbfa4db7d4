"""Scores in the sentences and the small tables of a paper's results."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import bracketed, counted, in_a_row, sentence, spelled
from eeg2img.data import Windows, names_people
from eeg2img.detector import Detector
from eeg2img.evaluation import CONTROLS, METRICS, UNITS, Chance, Estimate, Result, differences
from eeg2img.events import describe_events
from eeg2img.explain import WHITENED
from eeg2img.recipe import Recipe, describe_model
from eeg2img.report._tables import to_latex
from eeg2img.report.methods.data import describe_classes
from eeg2img.report.methods.testing import caveats
from transfer._utils import check_option
from transfer.backbones import NO_NETWORK

_Places = Sequence[Mapping[str, Any]]


_TRY_TRANSFER = (
    "This head averages over frequencies and electrodes. If the classes differ in a rhythm or in its "
    "place, give keep=['frequency', 'channels'], which the recipe transfer has by default."
)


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


def describe_errors(by_group: Sequence[int], split: str) -> str:
    """Where the errors lie, since few groups with many widen the interval. The worst group comes first."""
    if sum(by_group) < 2 or split in ("window", "source"):
        return ""
    n_wrong = np.count_nonzero(by_group)
    worst = f", and {by_group[0]} of them in one" if n_wrong > 1 and by_group[0] > 1 else ""
    return (
        f"The {sum(by_group)} errors lay in {n_wrong} of the {len(by_group)} {UNITS[split]}{worst}."
    )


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


def subject_cells(result: Result) -> pd.DataFrame | None:
    """:meth:`Result.per_subject` as text; None unless several people are named."""
    if not names_people(result.windows) or len(set(result.windows.subjects)) < 2:
        return None
    table = result.per_subject()
    cells = {"Person": table.index, "Windows": table["windows"]}
    if positive := result.windows.positive:
        cells[f"Of {positive}"] = table[f"n_{positive}"]
    for name in ("accuracy", "sensitivity", "specificity", "auc"):
        texts = ("undefined" if np.isnan(one) else f"{100 * one:.1f}" for one in table[name])
        cells[metric_heading(name, result.windows)] = list(texts)
    return pd.DataFrame(cells)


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


def describe_profiles(findings: Mapping[str, Mapping[str, _Places]]) -> str:
    """A sentence for each class, from ``Explanation.class_findings``."""
    sentences = []
    for label, found in findings.items():
        frequencies, electrodes = found["frequencies"], found["electrodes"]
        if not frequencies:
            sentences.append(f"For the class {label}, no frequency stood out.")
            continue
        where = (
            f"; at {_hertz(electrodes[0])} Hz, by {in_electrodes(electrodes)}" if electrodes else ""
        )
        sentences.append(
            f"The model knew the class {label} by {at_frequencies(frequencies)}{where}."
        )
    places = [place for found in findings.values() for kind in found.values() for place in kind]
    if places:
        sentences.append('"More" and "less" are against the mean of all classes.')
    if any(place["certain"] is False for place in places):
        sentences.append(
            "A question mark means that the 95% interval includes zero, for the evidence or for the power."
        )
    if any(place["certain"] is None for place in places):
        sentences.append("The groups were too few to tell these findings from chance.")
    return " ".join(sentences)


def at_frequencies(frequencies: _Places) -> str:
    """Such as ``less power at 17 and 21 Hz, and more power at 13? Hz``."""
    return _by_direction(frequencies, list(map(_hertz, frequencies)), " Hz")


def in_electrodes(electrodes: _Places) -> str:
    """Such as ``less power at C4, and more power at C3``."""
    return _by_direction(electrodes, [one["name"] for one in electrodes], "")


def _by_direction(places: _Places, names: Sequence[str], unit: str) -> str:
    named: dict[str, list[str]] = {}
    for place, name in zip(places, names, strict=True):
        named.setdefault(place["power"], []).append(name + "?" * (place["certain"] is False))
    return ", and ".join(
        f"{power} power at {in_a_row(some)}{unit}" for power, some in named.items()
    )


def _hertz(place: Mapping[str, Any]) -> str:
    return f"{place['hertz']:.{0 if place['hertz'] >= 10 else 1}f}".removesuffix(".0")


def describe_chance(chance: Chance) -> str:
    """One sentence for a model that is not shown to be above chance, and nothing for one that is."""
    if chance.above is None:
        return f"Above chance? The test had {counted(chance.n_groups, 'group')}: too few to tell."
    if chance.above:
        return ""
    return (
        f"Not above chance (balanced accuracy {chance.balanced_accuracy:.1%}, p = {chance.p:.2f} over "
        f"{chance.n_groups} groups): do not interpret this model or its maps."
    )


def protocol(result: Result, seeds: Sequence[int] = ()) -> str:
    """Names the data and the split, and the seed or the ``seeds`` of a study."""
    source, n_folds = result.windows.source, result._n_folds
    part = f"{n_folds} folds" if len(result.records) == n_folds else f"1 part in {n_folds} held out"
    nested = f", with {' and '.join(result._grid)} tuned within each" if result._grid else ""
    tested = f"{source}, {part}{nested}, split by {result.split}{' records' * (result.split == 'related')}"
    if result.within:
        held = "one held-out seizure at a time" if result.split == "seizure" else "held-out records"
        tested = f"{source}, patient-specific: a model for each person, tested on {held}"
    if result._trained_on:
        tested = f"{source}, tested with a model trained on {result._trained_on}"
    if len(seeds) > 1:
        return f"{tested}, mean of seeds {', '.join(map(str, seeds))}"
    return f"{tested}, seed {result.seed}"


def result_caption(result: Result) -> str:
    models = dict.fromkeys(describe_model(*pair) for pair in result.by_recipe)
    return f"{protocol(result)}. {sentence('; or '.join(models))}"


def origin_of_maps(result: Result) -> str:
    score = f"Held-out accuracy {result.scorer()[0]:.1%}"
    about = f"{result.doubt} {result.caption} {score}; each window is explained by the model that tested it."
    is_whitened = any(record.get("used", {}).get("whiten") for record in result.records)
    return about.strip() + WHITENED * is_whitened


def result_finding(result: Result) -> str:
    facts = result.facts
    chosen = Counter(", ".join(f"{k} = {v}" for k, v in one.items()) for one in result.chosen)
    sentences = [
        *describe_scores(facts, result.windows),
        describe_errors(facts.get("errors_by_group", []), result.unit),
        *describe_baselines(facts),
        describe_event_finding(facts["events"]) if facts.get("events") else "",
        *(f"{counted(n, 'fold').capitalize()} chose {one}." for one, n in chosen.most_common()),
        result.doubt,
    ]
    return " ".join(filter(None, sentences))


def result_notes(result: Result) -> list[str]:
    """The lines below its printed scores."""
    facts = result.facts
    is_averaged = any(record.get("used", {}).get("keep") == [] for record in result.records)
    notes = [
        describe_positive(METRICS, result.windows),
        describe_recall(facts["recall"]),
        result.doubt,
        _TRY_TRANSFER if is_averaged and result.above_chance is False else "",
        *(f"Fold {fold} chose {settings}." for fold, settings in enumerate(result.chosen)),
        *(describe_events(facts["events"]).splitlines() if facts.get("events") else ()),
        *(f"Warning: {warning}" for warning in result.warnings),
    ]
    return list(filter(None, notes))


def result_table(result: Result, metric: str | Sequence[str], label: str) -> str:
    names, windows = as_metrics(metric), result.windows
    cells = result.summary().loc[names].T.rename(index=spelled)
    cells.columns = [metric_heading(name, windows) for name in names]
    notes = [
        f"Scores in % (95% interval). {result.caption}",
        describe_classes(windows),
        describe_positive(names, windows),
        result.doubt,
        *caveats(result.warnings),
    ]
    return to_latex(cells.rename_axis("Scored").reset_index(), " ".join(filter(None, notes)), label)


def labels_of(windows: Windows, recipes: Iterable[Recipe]) -> str:
    """What a figure must say even without its caption."""
    parts = [part for one in recipes for part in one.settings.get("members", [one.settings])]
    is_random = any(
        part.get("weights", "") is None and part["backbone"] != NO_NETWORK for part in parts
    )
    labels = {
        "Simulated EEG": "simulated" in windows.source.lower(),
        "Includes random weights": is_random,
    }
    return "; ".join(label for label, applies in labels.items() if applies)


def describe_robustness(table: pd.DataFrame, hertz: float) -> Iterator[str]:
    yield (
        "The held-out EEG was disturbed before any preprocessing, and no model was trained again. "
        "Signal-to-noise ratios (SNR) refer to each channel's power over its record."
    )
    cases = {
        "noise": "white noise down to an SNR of {:g} dB",
        "gain": "gains from {:g} to {:g} times the original",
        "mains": f"{hertz:g} Hz hum down to an SNR of {{:g}} dB",
    }
    for kind, rows in table.groupby("disturbance", sort=False):
        worst, case = rows.loc[rows["accuracy"].idxmin()], cases[str(kind)]
        ends = None if math.isnan(worst["low"]) else [worst["low"], worst["high"]]
        levels = case.format(rows["level"].min(), rows["level"].max())
        yield f"Under {levels}, the lowest accuracy was {in_percent(worst['accuracy'], ends)}."


def describe_learning(
    scores: Mapping[tuple[str, int], Estimate], sizes: Sequence[int], repeats: int
) -> Iterator[str]:
    yield (
        f"We trained on {in_a_row(list(map(str, sizes)), 'or')} records of each class, drawn at random "
        f"{counted(repeats, 'time')} within each training fold, and kept the test folds unchanged."
    )
    for size in sizes:
        pretrained = scores[CONTROLS[0], size]
        gain = differences([pretrained], scores[CONTROLS[1], size], len(sizes))
        yield (
            f"With {counted(size, 'record')}, accuracy was "
            f"{in_percent(pretrained.score, pretrained.interval())}, and pretraining added "
            f"{in_points(gain.difference[0], gain.low[0], gain.high[0])}."
        )
    if len(sizes) > 1:
        yield "The intervals of these differences have Bonferroni's correction."


def windows_caption(detector: Detector, windows: Windows) -> str:
    learned = detector.training_data_
    n_seen = int(learned.has_learned(windows).sum())
    split = "records not used in training" if learned.records else "training records unknown"
    if n_seen:
        split = f"{n_seen} of {len(windows)} from training records"
    return f"{detector.doubt_} {windows.source}, {split}. {sentence(detector.description)}".strip()
