"""Puts the sentences in the order in which referees look for them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eeg2img.evaluation.scoring._methods.data import describe_data, describe_preprocessing
from eeg2img.evaluation.scoring._methods.fitted import Evaluated, Fitted
from eeg2img.evaluation.scoring._methods.models import describe_models
from eeg2img.evaluation.scoring._methods.testing import describe_split, describe_statistics
from eeg2img.support import bibliography, in_a_row, latex_text, to_fill_in, with_cite_commands

_PACKAGES = {
    "python": "Python",
    "tensorflow": "TensorFlow",
    "keras": "Keras",
    "scikit-learn": "scikit-learn",
}


class Methods(NamedTuple):
    """The text, topic by topic, and the BibTeX entries that it cites."""

    topics: Mapping[str, str]
    references: str

    def text(self, bibtex: bool = False, latex: bool = False) -> str:
        """One paragraph; with ``bibtex``, a blank line and the references follow it."""
        paragraph = " ".join((self.in_latex() if latex else self.topics).values())
        return f"{paragraph}\n\n{self.references}" if bibtex else paragraph

    def in_latex(self) -> dict[str, str]:
        topics = {name: with_cite_commands(latex_text(text)) for name, text in self.topics.items()}
        topics["Software"] = topics["Software"].replace("eeg2img", r"eeg2img~\cite{eeg2img}", 1)
        return topics


def write_methods(variants: Sequence[Sequence[Evaluated]], varied: Sequence[str] = ()) -> Methods:
    """From each variant's result for each seed, and in words what was ``varied`` between them."""
    first = variants[0][0]
    models = [
        Fitted(runs[0].recipe, [record for run in runs for record in run.records], first.windows)
        for runs in variants
    ]
    sentences = {
        "Data": [*describe_data(first), describe_preprocessing([runs[0] for runs in variants])],
        "Models": [_grid(len(variants), varied), *describe_models(models)],
        "Evaluation": [*describe_split(variants), *describe_statistics(variants)],
        "Software": [_software(first)],
    }
    topics = {name: " ".join(" ".join(parts).split()) for name, parts in sentences.items()}
    version = first.metrics["versions"].get("eeg2img", "")
    return Methods(topics, bibliography(" ".join(topics.values()), version))


def _grid(n_variants: int, varied: Sequence[str]) -> str:
    if n_variants == 1:
        return ""
    differences = f", which differed in {in_a_row(varied)}" if varied else ""
    return f"We compared {n_variants} variants{differences}."


def _software(result: Evaluated) -> str:
    versions = result.metrics["versions"]
    others = [f"{name} {versions[key]}" for key, name in _PACKAGES.items() if key in versions]
    software = f"We used eeg2img {versions.get('eeg2img', '')} with {in_a_row(others)}"
    machines = sorted({record["machine"] for record in result.records if "machine" in record})
    if not machines:
        return f"{software}. {to_fill_in('name the hardware')}"
    return f"{software}, on {in_a_row(machines)}."
