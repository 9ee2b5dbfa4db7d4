"""The sentences on how the models were tested: the split, what it leaks, and the statistics."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from eeg2img.evaluation.scoring._methods.fitted import Evaluated, span
from eeg2img.evaluation.scoring._metrics import FEWEST_GROUPS, RESAMPLES
from eeg2img.evaluation.scoring._splits import SPLITS, repeated_folds
from eeg2img.support import in_a_row

_Variants = Sequence[Sequence[Evaluated]]


def caveats(warnings: Iterable[str]) -> list[str]:
    """The warnings of a leak, without their advice, which would read as if it had been followed."""
    leaks = (re.match(r".*inflates? the scores\.", warning) for warning in warnings)
    return list(dict.fromkeys(leak[0] for leak in leaks if leak))


def describe_split(variants: _Variants) -> Iterator[str]:
    runs = variants[0]
    first, n_folds = runs[0], runs[0].metrics["folds"]
    n_tested = first.predictions["fold"].nunique()
    scheme = f"{n_folds}-fold cross-validation"
    if n_tested < n_folds:
        scheme = f"a split into {n_folds} parts, with {n_tested} held out,"
    kept = "by window" if first.split == "window" else f"that kept {SPLITS[first.split]} whole"
    pooled = ", and the held-out predictions were pooled" if n_tested > 1 else ""
    yield f"Scores come from {scheme} {kept}{pooled}."
    if any(record.get("validated_on_test") for record in first.records):
        yield "The epoch was chosen on the test windows, which inflates the scores."
    else:
        yield "Scaling and every weight were learned from the training part alone."
    yield _sizes(runs, is_whole=n_tested == n_folds, is_alone=len(variants) == 1)
    yield from caveats(first.warnings)
    seeds = [str(result.seed) for result in runs]
    if len(seeds) == 1:
        yield f"The seed was {seeds[0]}."
        return
    yield f"All was repeated with the seeds {in_a_row(seeds)}, and scores are means over these."
    yield from repeated_folds({run.seed: run.predictions["fold"].to_numpy() for run in runs})


def describe_statistics(variants: _Variants) -> Iterator[str]:
    first, is_study = variants[0][0], len(variants) > 1
    classes = first.windows.classes
    rest = classes[0] if len(classes) == 2 else "the rest"
    yield (
        "Scores are per window. Accuracy is over all classes; sensitivity, specificity, precision, "
        f"F1 and AUC are of {classes[-1]} against {rest}."
    )
    unit = _unit_of_evidence(first)
    has_intervals = len(set(first.groups)) >= FEWEST_GROUPS
    # A study works its intervals out anew, while a single stored result shows those that it stored.
    is_jackknife = is_study or first.metrics.get("interval_kind") == "jackknife"
    if not has_intervals:
        yield f"The {unit} were too few for an interval."
    elif is_jackknife:
        has_folds = first.predictions["fold"].nunique() > 1
        doubled = ", doubled for the dependence between folds" if has_folds else ""
        yield (
            f"The variance of a score comes from a jackknife over whole {unit}{doubled}. Its 95% "
            "interval is the exact binomial one for the number of independent trials that this "
            f"variance is worth (Korn and Graubard 1998), or at 0 or 100% for the number of {unit}."
        )
    else:
        yield (
            f"The 95% intervals come from {RESAMPLES:,} bootstrap resamples of whole {unit}; where "
            "these all gave 0 or 100%, the interval is an exact binomial bound."
        )
    if is_study:
        yield (
            "All variants had the same folds, and were compared by two-sided paired t-tests on the "
            "jackknife variance of their difference. P-values and the intervals of differences have "
            "Bonferroni's correction: for all pairs where the reference is the best variant, and "
            "else for the number of other variants."
        )
    if is_study and has_intervals:
        yield (
            "The best variant's score was lowered by what it owes to its selection, as estimated by "
            "bootstrapping the held-out predictions (Tsamardinos et al. 2018)."
        )
    yield _chance([result for runs in variants for result in runs])
    yield from _baseline(variants)


def _sizes(runs: Sequence[Evaluated], is_whole: bool, is_alone: bool) -> str:
    """Variants may thin their training windows in different ways, so a study gives those at hand."""
    tested = (
        pd.concat(pd.crosstab(run.predictions["fold"], run.predictions["label"]) for run in runs)
        .fillna(0)
        .astype(int)
    )
    by_class = [
        f"{span(tested[name].tolist())} {name}"
        for name in runs[0].windows.classes
        if name in tested
    ]
    n_tested = tested.sum(axis=1)
    test = f"tested on {span(n_tested.tolist())} windows ({in_a_row(by_class)})"
    n_windows = runs[0].metrics.get("n_windows") or (len(runs[0].windows) if is_whole else 0)
    if not n_windows:
        return f"The model was {test}."
    n_training = (n_windows - n_tested).tolist()
    subject = "Each fold's model" if len(tested) > 1 else "The model"
    sizes = f"{subject} had {span(n_training)} training windows and was {test}."
    learned = [
        record["n_training"] + record["n_validation"]
        for run in runs
        for record in run.records
        if "n_training" in record
    ]
    if is_alone and learned and learned != n_training:
        return f"{sizes} Thinning left {span(learned)} training windows."
    return sizes


def _unit_of_evidence(result: Evaluated) -> str:
    if result.split == "window" and "" not in result.windows.records:
        return "records"
    return "subjects" if result.split == "source" else SPLITS[result.split]


def _chance(results: Sequence[Evaluated]) -> str:
    verdicts = [result.above_chance for result in results]
    if None in verdicts:
        return "The groups were too few to tell whether a model was above chance."
    outcome = "It was above chance" if verdicts[0] else "It was not above chance"
    if len(verdicts) > 1:
        outcome = f"Of {len(verdicts)} evaluations, {sum(map(bool, verdicts))} were above chance"
    return (
        "Balanced accuracy was tested against chance, one-sided at 5%, by flipping the signs of whole "
        f"groups and against its variance, doubled for the dependence between folds. {outcome}."
    )


def _baseline(variants: _Variants) -> Iterator[str]:
    """It sees a variant's preprocessing, so it speaks for a study only if all variants share that."""
    steps = [runs[0].metrics["preprocessing"] for runs in variants]
    if all(step == steps[0] for step in steps):
        accuracies = [run.metrics["baseline"]["accuracy"] for run in variants[0]]
        yield (
            "On the same folds, a baseline that reads only the line length of a window had an "
            f"accuracy of {100 * sum(accuracies) / len(accuracies):.2f}%."
        )
