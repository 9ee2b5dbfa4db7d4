"""The sentences on how the models were tested: the split, what it leaks, and the statistics."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from eeg2img._utils import in_a_row
from eeg2img.evaluation import RESAMPLES, UNITS, Result, repeated_folds
from eeg2img.explain import FEWEST_GROUPS
from eeg2img.report.methods.fitted import span

_Variants = Sequence[Sequence[Result]]
_RELATED = (
    "Records were related if they came from one person, shared samples, or correlated above 0.5."
)


def caveats(warnings: Iterable[str]) -> list[str]:
    """The warnings of a leak, without their advice, which would read as if it had been followed."""
    leaks = (
        re.match(r".*(inflates? the scores|on new people|together as one)\.", warning)
        for warning in warnings
    )
    return list(dict.fromkeys(leak[0] for leak in leaks if leak))


def describe_split(variants: _Variants) -> Iterator[str]:
    runs = variants[0]
    first, n_folds = runs[0], runs[0].facts["folds"]
    if first.facts["trained_on"]:
        yield f"The model was trained on {first.facts['trained_on']}, and tested unchanged."
        yield from caveats(first.warnings)
        return
    is_whole = first.predictions["fold"].nunique() == n_folds
    scheme = (
        f"used {n_folds}-fold cross-validation"
        if is_whole
        else f"tested on 1 part of a split into {n_folds}"
    )
    kept = (
        "split by window" if first.split == "window" else f"which kept {UNITS[first.split]} whole"
    )
    if first.within:
        yield from _within_people(first)
    else:
        yield f"We {scheme}, {kept}{', and pooled the held-out predictions' if is_whole else ''}."
    yield _RELATED if first.split == "related" else ""
    if any(record.get("validated_on_test") for record in first.records):
        yield "The epoch was chosen on the test windows, which inflates the scores."
    else:
        yield "Scaling and all fitted weights came from the training part alone."
    yield _tuning(first)
    yield _sizes(runs, is_whole)
    yield from caveats(first.warnings)
    seeds = [str(result.seed) for result in runs]
    if len(seeds) == 1:
        yield f"The random seed was {seeds[0]}."
        return
    yield f"Everything was repeated with the seeds {in_a_row(seeds)}, and scores are means over these."
    yield from repeated_folds({run.seed: run.predictions["fold"].to_numpy() for run in runs})


def describe_statistics(variants: _Variants, picks_best: bool) -> Iterator[str]:
    first, is_study = variants[0][0], len(variants) > 1
    positive, unit = first.windows.positive, unit_of_evidence(first)
    if positive:
        rest = "" if len(first.windows.classes) == 2 else ", set against all others"
        yield f"Scores are per window, with {positive} as the positive class{rest}."
    else:
        yield "Scores are per window. Sensitivity and specificity are means over the classes."
    if first.facts.get("events") and not is_study:
        yield (
            "Events were made from the held-out probabilities with the threshold and smoothing that each "
            "fold chose on its training part. An event counted as found within 30 s before and 60 s "
            "after a seizure."
        )
    has_intervals = len(set(first.groups)) >= FEWEST_GROUPS
    # A study works its intervals out anew, while a single stored result shows those that it stored.
    if not has_intervals:
        yield f"The {unit} were too few for a confidence interval."
    elif is_study or first.facts["interval_kind"] == "jackknife":
        has_folds = first.predictions["fold"].nunique() > 1
        doubled = ", doubled for the dependence between folds" if has_folds else ""
        yield (
            f"The variance of each score was estimated by a jackknife over {unit}{doubled}. "
            "The 95% confidence intervals (CI) are exact binomial ones for the effective sample size "
            "(Korn and Graubard 1998)."
        )
    else:
        yield f"The 95% confidence intervals (CI) come from {RESAMPLES:,} bootstrap resamples of {unit}."
    if is_study:
        yield (
            "All variants had the same folds. They were compared by two-sided paired t-tests on the "
            "jackknife variance, with Bonferroni's correction. No p-value was taken to be lower than that "
            f"of a sign test in which all {unit} agree."
        )
    if is_study and has_intervals and picks_best:
        yield "The best score was corrected for its selection by a bootstrap (Tsamardinos et al. 2018)."
    yield _chance([result for runs in variants for result in runs], unit)


def _within_people(result: Result) -> Iterator[str]:
    yield "The scores are patient-specific: we trained separate models for each person."
    if result.split == "seizure":
        yield (
            "Each seizure was held out in turn, with the background that lay nearest to it, and records "
            "without a seizure were shared out among these folds."
        )
    else:
        yield "Each person's records were cross-validated whole."
    yield "No training window overlapped a tested one, and the held-out predictions were pooled."
    if left_out := result.facts["subjects_left_out"]:
        yield f"For having too few {UNITS[result.split]}, we left out {in_a_row(left_out)}."


def _tuning(result: Result) -> str:
    grid = result.facts["grid"]
    tried = [f"{key} ({in_a_row(list(map(str, values)), 'or')})" for key, values in grid.items()]
    if not tried:
        return ""
    return (
        f"Within the training part of each fold, an inner cross-validation chose {in_a_row(tried)} by "
        "balanced accuracy (nested cross-validation)."
    )


def _sizes(runs: Sequence[Result], is_whole: bool) -> str:
    n_tested = pd.concat(run.predictions["fold"].value_counts() for run in runs)
    tested = f"was tested on {span(n_tested.tolist())}"
    n_windows = runs[0].facts["n_windows"] or (len(runs[0].windows) if is_whole else 0)
    if not n_windows:
        return f"The model {tested} windows."
    subject = "Each fold's model" if len(n_tested) > 1 else "The model"
    n_training = (n_windows - n_tested).tolist()
    if runs[0].within:
        n_training = [
            one["n_training"] + one["n_validation"] for run in runs for one in run.records
        ]
    return f"{subject} had {span(n_training)} training windows and {tested}."


def unit_of_evidence(result: Result) -> str:
    if result.split == "window" and "" not in result.windows.records:
        return "records"
    return "subjects" if result.split == "source" else UNITS[result.unit]


def _chance(results: Sequence[Result], unit: str) -> str:
    verdicts = [result.above_chance for result in results]
    if None in verdicts:
        return f"The {unit} were too few to tell whether a model was above chance."
    outcome = "It was above chance" if verdicts[0] else "It was not above chance"
    if len(verdicts) > 1:
        outcome = (
            f"It was above chance in {sum(map(bool, verdicts))} of {len(verdicts)} evaluations"
        )
    return (
        "Balanced accuracy was tested against chance at the one-sided 5% level, by the most "
        f"conservative of a sign-flip test over {unit} and two parametric tests. {outcome}."
    )
