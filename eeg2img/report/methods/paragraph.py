"""Puts the sentences in the order in which referees look for them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eeg2img._utils import in_a_row, to_fill_in
from eeg2img.evaluation import Result
from eeg2img.models import Record
from eeg2img.recipe import Recipe
from eeg2img.report._latex import latex_text
from eeg2img.report._references import bibliography, with_cite_commands
from eeg2img.report.methods.data import describe_data, describe_preprocessing
from eeg2img.report.methods.fitted import Fitted
from eeg2img.report.methods.images import describe_images
from eeg2img.report.methods.models import describe_maps, describe_models, with_images
from eeg2img.report.methods.settings import settings_of
from eeg2img.report.methods.testing import describe_split, describe_statistics

_PACKAGES = {
    "python": "Python",
    "tensorflow": "TensorFlow",
    "keras": "Keras",
    "scikit-learn": "scikit-learn",
}


class Methods(NamedTuple):
    """The text, topic by topic; the BibTeX entries that it cites; and the table of settings."""

    topics: Mapping[str, str]
    references: str
    settings: Mapping[str, str]

    def text(self, bibtex: bool = False, latex: bool = False) -> str:
        """One paragraph; with ``bibtex``, a blank line and the references follow it."""
        paragraph = " ".join((self.in_latex() if latex else self.topics).values())
        return f"{paragraph}\n\n{self.references}" if bibtex else paragraph

    def in_latex(self) -> dict[str, str]:
        topics = {name: with_cite_commands(latex_text(text)) for name, text in self.topics.items()}
        topics["Software"] = topics["Software"].replace("eeg2img", r"eeg2img~\cite{eeg2img}", 1)
        return topics


def write_methods(
    variants: Sequence[Sequence[Result]],
    named: Sequence[Mapping[str, str]] = ({},),
    picks_best: bool = True,
) -> Methods:
    """From each variant's result for each seed. ``named`` has, in words, what sets each apart."""
    first = variants[0][0]
    models = [
        part
        for runs, words in zip(variants, named, strict=True)
        for recipe, records in _pooled(runs)
        for part in Fitted(recipe, records, first.windows, words).by_layout()
    ]
    compared = f"We compared {len(variants)} variants" if len(variants) > 1 else ""
    differing = f", which differed in {in_a_row(list(named[0]))}" if named[0] else ""
    sentences = {
        "Data": [*describe_data(first), describe_preprocessing([runs[0] for runs in variants])],
        "Design": [compared and f"{compared}{differing}."],
        "Images": describe_images(with_images(models)),
        "Model": describe_models(models),
        "Evaluation": [*describe_split(variants), *describe_statistics(variants, picks_best)],
        "Explanation": describe_maps(models),
        "Software": [_software(first)],
    }
    topics = {name: " ".join(" ".join(parts).split()) for name, parts in sentences.items()}
    topics = {name: text for name, text in topics.items() if text}
    references = bibliography(" ".join(topics.values()), first.facts["versions"].get("eeg2img", ""))
    return Methods(topics, references, settings_of(models))


def _pooled(runs: Sequence[Result]) -> Sequence[tuple[Recipe, Sequence[Record]]]:
    """The seeds of a variant share their recipe, while the folds of a tuned result may each have one."""
    if len(runs) == 1:
        return runs[0].by_recipe
    return [(runs[0].recipe, [record for run in runs for record in run.records])]


def _software(result: Result) -> str:
    versions = result.facts["versions"]
    others = [f"{name} {versions[key]}" for key, name in _PACKAGES.items() if key in versions]
    software = f"We used eeg2img {versions.get('eeg2img', '')} with {in_a_row(others)}"
    machines = sorted({record["machine"] for record in result.records if "machine" in record})
    if not machines:
        return f"{software}. {to_fill_in('name the hardware')}"
    return f"{software}, on {in_a_row(machines)}."
