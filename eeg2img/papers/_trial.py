"""An experiment as we ran it: how it departs from the paper's, and its figures beside the published."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from eeg2img.evaluation import Result
from eeg2img.papers._papers import MEASURES, Experiment, Paper
from eeg2img.papers._protocols import BY_PATIENT, PAPER_PROTOCOL, Run
from eeg2img.recipe import Recipe, describe_model

PUBLISHED = "paper"
_BUDGET = ("epochs", "size", "background")
_OF_NO_EFFECT = ("name", "description")


@dataclass
class Trial:
    paper: Paper
    experiment: Experiment
    recipe: Recipe
    runs: Mapping[str, Run]  # by protocol, the honest one last
    is_papers_data: bool

    @cached_property
    def results(self) -> dict[str, Result]:
        return {protocol: run.result() for protocol, run in self.runs.items()}

    @property
    def honest(self) -> Result:
        return list(self.results.values())[-1]

    @cached_property
    def counterpart(self) -> Experiment | None:
        """The paper's experiment with these very settings, whichever was asked for."""
        candidates = [self.experiment, *self.paper.experiments] if self.is_papers_data else []
        same_data = (
            candidate for candidate in candidates if candidate.data == self.experiment.data
        )
        return next(
            (candidate for candidate in same_data if not self._changes_from(candidate)), None
        )

    @property
    def changes(self) -> str:
        changed = self._changes_from(self.experiment)
        other_data = [] if self.is_papers_data else [f"{self.honest.windows.source} for TUSZ"]
        text = ", ".join([*other_data, *changed])
        if not changed or self.counterpart is None:
            return text
        return f"{text}, which is the paper's run '{self.counterpart.name}'"

    @property
    def reductions(self) -> str:
        ours, full = self.recipe.to_dict(), _in_full(self.experiment)
        cuts = [_swap(key, ours, full) for key in _BUDGET if ours.get(key) != full.get(key)]
        n_tested = len(next(iter(self.runs.values())).folds)
        if PAPER_PROTOCOL in self.runs and n_tested < self.paper.tested:
            cuts.append(f"{n_tested} fold of {self.paper.tested}")
        return ", ".join(cuts)

    @property
    def model(self) -> str:
        return describe_model(self.recipe, self.honest.records)

    @property
    def averages_classes(self) -> bool:
        """Zhao et al. call the mean of each class against the rest accuracy; Wang et al. do not."""
        return len(self.honest.windows.classes) > 2 and BY_PATIENT not in self.runs

    def scores(self) -> pd.DataFrame:
        """In percent: a row for the paper and for each protocol, and a column for each measure."""
        published = self.counterpart.published if self.counterpart else ()
        rows = {PUBLISHED: dict(zip(MEASURES, published, strict=False))}
        for protocol, result in self.results.items():
            metrics = result.metrics
            scored = [metrics] if len(metrics["classes"]) == 2 else metrics["per_class"].values()
            means = pd.DataFrame(scored)[list(self.paper.measures)].astype(float).mean()
            if not self.averages_classes:
                means["accuracy"] = metrics["accuracy"]
            rows[protocol] = (100 * means).to_dict()
        return pd.DataFrame(list(rows.values()), list(rows), list(self.paper.measures), dtype=float)

    def interval(self, protocol: str) -> list[float]:
        """Of the accuracy in :meth:`scores`."""
        ends = [100 * end for end in self.results[protocol].interval()]
        return [100 - self._weight * (100 - end) for end in ends] if self.averages_classes else ends

    def rows(self) -> Iterator[dict[str, Any]]:
        """Its part of the table that :func:`reproduce` returns."""
        scores, name, (*_, honest) = self.scores(), self.experiment.name, self.runs
        accuracy = {
            **scores["accuracy"],
            **dict(zip(("low", "high"), self.interval(honest), strict=True)),
        }
        notes = {"model": self.model, "reductions": self.reductions, "changes": self.changes}
        others = scores.drop(columns="accuracy")
        if honest == BY_PATIENT:
            source = self.honest.windows.source
            yield {"experiment": name, **accuracy, **others.loc[honest], "data": source, **notes}
            return
        further = {
            measure if protocol == honest else f"{protocol}_{measure}": score
            for measure, column in others.items()
            for protocol, score in column.items()
        }
        measure = "one against rest" if self.averages_classes else "accuracy"
        yield {"experiment": name, "measure": measure, **accuracy, **notes, **further}
        if self.averages_classes:
            overall = {key: 100 - (100 - score) / self._weight for key, score in accuracy.items()}
            if self.counterpart and self.counterpart.published_share_right:
                overall[PUBLISHED] = self.counterpart.published_share_right
            yield {"experiment": name, "measure": "share right", **overall, **notes}

    @property
    def _weight(self) -> float:
        """An error counts against two of the classes' one-against-rest accuracies."""
        return 2 / len(self.honest.windows.classes)

    def _changes_from(self, experiment: Experiment) -> list[str]:
        ours, theirs = self.recipe.to_dict(), _in_full(experiment)
        if Path(str(ours.get("weights"))).expanduser().is_file():  # a copy of ImageNet's
            ours["weights"] = theirs["weights"]
        free = {*_BUDGET, *_OF_NO_EFFECT, *self.paper.unstated}
        return [
            _swap(key, ours, theirs)
            for key in ours
            if key not in free and ours[key] != theirs.get(key)
        ]


def _in_full(experiment: Experiment) -> dict[str, Any]:
    return Recipe.load(experiment.recipe, **experiment.full).to_dict()


def _swap(key: str, ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> str:
    if key == "encoders":
        return "another encoder"
    mine, usual = (_in_words(entries.get(key)) for entries in (ours, theirs))
    return f"{key} {mine} for {usual}"


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return " and ".join(map(str, value)) or "none"
    return "none" if value is None else str(value)
