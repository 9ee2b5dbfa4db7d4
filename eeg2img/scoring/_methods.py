"""The methods paragraph of a paper, written from what the results say was run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeg2img.scoring._methods_models import Fitted, describe_models, in_a_row
from eeg2img.scoring._metrics import FEWEST_GROUPS, RESAMPLES
from eeg2img.scoring._splits import SPLITS
from eeg2img.support import counted

if TYPE_CHECKING:
    from eeg2img.scoring._result import Result

# How the text cites each entry of references.bib.
_CITATIONS = {
    "andrzejak2001": "Andrzejak et al. 2001",
    "selesnick2011": "Selesnick 2011",
    "he2016": "He et al. 2016",
    "he2016b": "He et al. 2016b",
    "wightman2021": "Wightman et al. 2021",
    "chollet2017": "Chollet 2017",
    "tan2021": "Tan and Le 2021",
    "tan2019": "Tan and Le 2019",
    "huang2017": "Huang et al. 2017",
    "simonyan2015": "Simonyan and Zisserman 2015",
    "deng2009": "Deng et al. 2009",
    "loshchilov2019": "Loshchilov and Hutter 2019",
    "kumar2022": "Kumar et al. 2022",
    "selvaraju2017": "Selvaraju et al. 2017",
    "draelos2020": "Draelos and Carin 2020",
    "holm1979": "Holm 1979",
    "tsamardinos2018": "Tsamardinos et al. 2018",
}
_PACKAGES = {
    "python": "Python",
    "tensorflow": "TensorFlow",
    "keras": "Keras",
    "scikit-learn": "scikit-learn",
}


def write_methods(
    variants: Sequence[Sequence[Result]], bibtex: bool, varied: Sequence[str] = ()
) -> str:
    """From each variant's result for each seed, and the names of the entries that were ``varied``."""
    first = variants[0][0]
    models = [
        Fitted(runs[0].recipe, [one for run in runs for one in run.records]) for runs in variants
    ]
    sentences = [
        _data(first),
        *_preprocessing([runs[0] for runs in variants]),
        *_grid(len(variants), varied),
        *describe_models(models, first.windows.sfreq, first.windows.shape[2]),
        *_split(variants[0]),
        *_statistics(first, len(variants)),
        *_chance([result for runs in variants for result in runs]),
        _software(first.metrics["versions"]),
    ]
    paragraph = " ".join(" ".join(sentences).split())
    return f"{paragraph}\n\n{_references(paragraph, first)}" if bibtex else paragraph


def _data(result: Result) -> str:
    windows, channels = result.windows, result.metrics.get("channels")
    origin = " (Andrzejak et al. 2001)" * bool(re.match(r"Bonn|UCI", windows.source))
    counts = [f"{np.sum(windows.labels == name)} {name}" for name in windows.classes]
    known = [
        counted(len(set(names)), noun)
        for noun, names in (("record", windows.records), ("subject", windows.subjects))
        if "" not in names
    ]
    offset = result.metrics.get("offset")
    same_record = (windows.records[1:] == windows.records[:-1]) & (windows.records[1:] != "")
    steps = np.diff(windows.onsets)[same_record]
    overlap = 1 - steps[steps > 0].min(initial=windows.seconds) / windows.seconds
    return (
        f"We tested {len(windows)} windows ({in_a_row(counts)}) of {windows.source}{origin}"
        f"{', from ' * bool(known)}{' of '.join(known)}. A window had "
        f"{counted(len(channels), 'channel') + ' of ' if channels else ''}{windows.shape[2]} samples "
        f"({windows.seconds:.3g} s at {windows.sfreq:g} Hz)"
        f"{f', and overlapped the next by {overlap:.0%}' if overlap > 0.005 else ''}."
        f"{f' Windows began {offset:g} s after the marks of their class.' if offset is not None else ''}"
    )


def _preprocessing(results: Iterable[Result]) -> list[str]:
    described = list(dict.fromkeys(_steps(result.metrics["preprocessing"]) for result in results))
    if described == [""]:
        return []
    ways = "; or, in other variants, ".join(own or "left as they were" for own in described)
    return [f"The recordings were first {ways}."]


def _steps(steps: Mapping[str, Any]) -> str:
    low, high = steps["bandpass"] or (None, None)
    parts = [
        steps["montage"] and f"put in the montage '{steps['montage']}'",
        steps["resample"] and f"resampled to {steps['resample']:g} Hz",
        low and f"high-pass filtered at {low:g} Hz",
        high and f"low-pass filtered at {high:g} Hz",
        steps["notch"] and f"notch filtered at {steps['notch']:g} Hz",
        steps.get("baseline")
        and "divided, frequency by frequency, by each channel's own background",
    ]
    return in_a_row([part for part in parts if part])


def _grid(n_variants: int, varied: Sequence[str]) -> list[str]:
    words = {"trainable": "the layers that train"}
    entries = in_a_row([words.get(key, key.replace("_", " ")) for key in varied])
    text = f"We compared {n_variants} variants{', which differed in ' * bool(varied)}{entries}."
    return [text] * (n_variants > 1)


def _chance(results: Sequence[Result]) -> list[str]:
    verdicts = [result.above_chance for result in results]
    if None in verdicts:
        return ["The groups were too few to tell whether a model was above chance."]
    outcome = "It was above chance" if verdicts[0] else "It was not above chance"
    if len(verdicts) > 1:
        outcome = f"Of {counted(len(verdicts), 'evaluation')}, {sum(map(bool, verdicts))} were above chance"
    return [
        "Balanced accuracy was tested against chance, one-sided at 5%, by flipping the signs of whole "
        f"groups and against its variance, doubled for the dependence between folds. {outcome}."
    ]


def _split(runs: Sequence[Result]) -> list[str]:
    first, seeds = runs[0], [str(result.seed) for result in runs]
    n_folds, unit = first.metrics["folds"], SPLITS[first.split]
    is_whole = first.predictions["fold"].nunique() == n_folds
    scheme = f"{n_folds}-fold cross-validation" if is_whole else f"one held-out part in {n_folds}"
    kept = f"that kept {unit} whole"
    if first.split == "window":
        kept = "by window, which puts parts of one recording on both sides and inflates the scores"
    repeats = f"It was repeated with the seeds {in_a_row(seeds)}, and scores are means over these."
    return [
        f"Scores come from {scheme} {kept}; scaling and every weight were learned from the "
        "training part alone"
        + (", and the held-out predictions were pooled." if is_whole else "."),
        *(
            warning.partition(" The split ")[0]  # its advice would read as if it had been followed
            for warning in first.warnings
            if "inflate" in warning and first.split != "window"
        ),
        repeats if len(seeds) > 1 else f"The seed was {seeds[0]}.",
    ]


def _statistics(result: Result, n_variants: int) -> list[str]:
    has_intervals = len(set(result.groups)) >= FEWEST_GROUPS
    by_record = result.split == "window" and "" not in result.windows.records
    unit = (
        "records" if by_record else {"source": "subjects"}.get(result.split, SPLITS[result.split])
    )
    intervals = f"The 95% intervals come from {RESAMPLES:,} bootstrap resamples of whole {unit}."
    tests = (
        "All variants had the same folds. They were compared by two-sided paired permutation tests "
        f"that swap whole {unit}, with the null variance doubled for the dependence between folds, "
        "and with Holm's correction (Holm 1979)."
    )
    picking = (
        "The best variant's score was corrected for its selection by bootstrapping the held-out "
        "predictions (Tsamardinos et al. 2018)."
    )
    is_study = n_variants > 1
    return (
        [intervals] * has_intervals + [tests] * is_study + [picking] * (is_study and has_intervals)
    )


def _software(versions: Mapping[str, str]) -> str:
    others = [f"{name} {versions[key]}" for key, name in _PACKAGES.items() if key in versions]
    return f"We used eeg2img {versions.get('eeg2img', '')} with {in_a_row(others)}."


def _references(paragraph: str, result: Result) -> str:
    """The BibTeX entries that the paragraph cites, and one for eeg2img."""
    entries = Path(__file__).with_name("references.bib").read_text(encoding="utf-8").split("\n\n")
    by_key = {entry.partition("{")[2].partition(",")[0]: entry.strip() for entry in entries}
    cited = [
        by_key[key]
        for key, citation in _CITATIONS.items()
        if re.search(rf"{re.escape(citation)}\b", paragraph)
    ]
    version = result.metrics["versions"].get("eeg2img", "")
    fields = ["key = {eeg2img}", "title = {eeg2img}", f"note = {{Software, version {version}}}"]
    own = "@misc{eeg2img,\n" + "".join(f"  {field},\n" for field in fields) + "}"
    return "\n\n".join([*cited, own])
