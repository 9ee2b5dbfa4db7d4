"""What running a paper again gave: one table of numbers, and the paper's own tables in words."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from eeg2img._utils import (
    OutFolder,
    reserved,
    save_file,
    spelled,
    to_csv,
)
from eeg2img.evaluation import Result
from eeg2img.papers._protocols import BY_PATIENT, BY_RECORD, PAPER_PROTOCOL
from eeg2img.papers._trial import PUBLISHED, Trial
from eeg2img.report import caveats, describe_classes, write_methods

_PROTOCOLS = {
    PUBLISHED: "published",
    PAPER_PROTOCOL: "ours, paper's protocol",
    BY_RECORD: "ours, by record",
    BY_PATIENT: "ours, by patient",
}
_PRINTED = (
    "experiment",
    "measure",
    PUBLISHED,
    PAPER_PROTOCOL,
    BY_RECORD,
    BY_PATIENT,
    "low",
    "high",
)


class Reproduction(pd.DataFrame):
    """A pandas table with a row for each experiment; :func:`reproduce` makes it.

    ``paper``, ``paper_protocol`` and ``by_record`` (or ``by_patient``) are accuracies, and ``low``
    and ``high`` the 95% interval of the last. Other measures have columns such as ``sensitivity``,
    which is the honest one, ``paper_protocol_sensitivity`` and ``paper_sensitivity``.
    """

    _metadata: ClassVar[list[str]] = ["_paper_name", "_trials", "_budget", "_seed"]
    _paper_name: str
    _trials: tuple[Trial, ...]
    _budget: str
    _seed: int

    @classmethod
    def of(cls, name: str, trials: Sequence[Trial], budget: str, seed: int) -> "Reproduction":
        table = cls([row for trial in trials for row in trial.rows()])
        table._paper_name = name
        table._trials = tuple(trials)
        table._budget = budget
        table._seed = seed
        return table

    @property
    def results(self) -> dict[str, dict[str, Result]]:
        """By experiment, and then by the protocol's column, as in ``results["train lower"]["by_record"]``."""
        return {trial.experiment.name: trial.results for trial in self._trials}

    def explained(self) -> str:
        """The accuracies as text, with what the columns mean and how each experiment ran."""
        shown = self[[column for column in _PRINTED if column in self]]
        table = shown.to_string(index=False, float_format="{:.2f}".format, na_rep="none")
        notes = (f"{trial.experiment.name}: {_how_it_ran(trial)}" for trial in self._trials)
        return "\n".join([self._title, *self._about(), "", table, "", *notes])

    def save(self, folder: str | Path) -> Path:
        """Write the table, the report and its figures as PDF and SVG, all under the paper's name.

        ``report.html`` is a copy of the last report that was saved in the folder.
        """
        from eeg2img.papers._figures import figures_of
        from eeg2img.report import labels_of, paper_page

        folder, name = Path(folder).expanduser(), self._paper_name
        with reserved(folder):
            out = OutFolder(folder, name, [f"{name}.html"])
            out.replace({f"{name}.csv": to_csv(self)})
            page = paper_page(
                out,
                {f"{name}-{stem}": shown for stem, shown in figures_of(name, self._trials).items()},
                labels_of(
                    self._trials[0].honest.windows, [one.honest.recipe for one in self._trials]
                ),
                heading=self._title,
                about=list(self._about()),
                tables=dict(self._tables()),
                notes={trial.experiment.name: _how_it_ran(trial) for trial in self._trials},
                first=self._trials[0].experiment.name,
                methods=write_methods([[self._trials[0].honest]]),
            )
            out.write({f"{name}.html": page})
            save_file(folder / "report.html", page)
        return folder

    @property
    def _title(self) -> str:
        return self._trials[0].paper.citation

    def _about(self) -> Iterator[str]:
        first, sources = self._trials[0], {trial.honest.windows.source for trial in self._trials}
        source = (
            first.honest.windows.source if len(sources) == 1 else "the data that each row names"
        )
        yield f"Scores in % on {source}, {self._budget} budget, seed {self._seed}."
        if self._budget == "short":
            yield "This is the SHORT form: it shows the report, and trains too little to judge the paper."
        if BY_PATIENT in first.runs:
            yield f"By patient: {first.paper.protocol}. The published figures are for the real TUSZ."
        else:
            yield f"Paper's protocol: {first.paper.protocol}. That inflates the scores."
            yield "By record: whole records are held out, and nothing is chosen on them."
        yield "The 95% interval is of that accuracy. Only a run that the paper has gets a published figure."

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        titles = dict.fromkeys(trial.experiment.table for trial in self._trials)
        for title in titles:
            trials = [trial for trial in self._trials if trial.experiment.table == title]
            whole = [trial for trial in self._trials if trial.experiment.name in _unablated(trials)]
            rows = [_cells(trial) for trial in [*whole, *trials]]
            yield title, pd.concat(rows).fillna("")
        for trial in self._trials:
            if trial.counterpart and trial.counterpart.published_confusion:
                yield f"Table 3: the windows of {trial.experiment.name}", _confusion(trial)


def _unablated(trials: Sequence[Trial]) -> set[str]:
    """The experiments that these are ablations of, if they stand in another table."""
    names = {trial.experiment.name for trial in trials}
    return {name.partition(", ")[0] for name in names} - names


def _cells(trial: Trial) -> pd.DataFrame:
    scores = trial.scores().dropna(how="all")
    cells = scores.map(lambda score: "" if math.isnan(score) else f"{score:.2f}")
    for protocol, result in trial.results.items():
        low, high = trial.interval(protocol)
        if protocol != PAPER_PROTOCOL and not math.isnan(low):
            cells.loc[protocol, "accuracy"] += f" ({low:.1f}-{high:.1f})"
        if trial.averages_classes:
            cells.loc[protocol, "share right"] = f"{100 * result.metrics['accuracy']:.2f}"
    if trial.counterpart and trial.counterpart.published_share_right:
        cells.loc[PUBLISHED, "share right"] = f"{trial.counterpart.published_share_right:.2f}"
    cells.insert(0, "whose", cells.index.map(_PROTOCOLS))
    name = trial.experiment.name + (" (changed)" if trial.changes else "")
    return cells.set_axis([name, *[""] * (len(cells) - 1)]).rename(columns=spelled)


def _confusion(trial: Trial) -> pd.DataFrame:
    assert trial.counterpart is not None
    classes = trial.honest.windows.classes
    counts = {
        PUBLISHED: trial.counterpart.published_confusion,
        **{protocol: result.metrics["confusion"] for protocol, result in trial.results.items()},
    }
    parts = [
        pd.DataFrame(
            np.array(matrix),
            [f"{_PROTOCOLS[protocol]}: true {name}" for name in classes],
            [f"Predicted {name}" for name in classes],
        )
        for protocol, matrix in counts.items()
    ]
    return pd.concat(parts)


def _how_it_ran(trial: Trial) -> str:
    windows = trial.honest.windows
    sentences = [
        trial.changes and f"CHANGED from the paper: {trial.changes}.",
        f"{windows.source}. {describe_classes(windows)}".strip(),
        f"{trial.model}.",
        trial.reductions and f"Reduced: {trial.reductions}.",
        "Scores are means of each class against the rest." if trial.averages_classes else "",
        trial.honest.doubt,
        *caveats(trial.honest.warnings),
    ]
    return " ".join(filter(None, sentences))
