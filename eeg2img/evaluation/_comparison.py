"""A study: several variants on the same folds, with their tables, tests and figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from eeg2img import report
from eeg2img._utils import (
    as_html,
)
from eeg2img.data import Windows
from eeg2img.evaluation._comparison_files import read_comparison
from eeg2img.evaluation._scores import USUAL, VariantScores
from eeg2img.evaluation._variants import varying

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(VariantScores):
    """Results on the same folds; :func:`compare` makes it. Scores are means over the seeds.

    Attributes
    ----------
    runs : dict of list of Result
        By the name of each variant, a result for each seed.
    results : dict of Result
        Those of the first seed.
    entries : DataFrame
        A row for each variant, and a column for each entry of the grid.
    """

    @staticmethod
    def load(folder: str | Path) -> "Comparison":
        """Open what :meth:`save` or ``eeg2img compare`` wrote. The EEG and the models are not in it."""
        return Comparison(*read_comparison(folder))

    def save(self, folder: str | Path, metric: str = "accuracy", report: bool = True) -> Path:
        """Write the tables, the methods, each variant's predictions, figures and a manuscript.

        Unless it is declined, ``report.html`` shows them all, with one window explained.
        """
        from eeg2img.report import save_study  # the argument hides the package's name

        return save_study(self, Path(folder).expanduser(), metric, report)

    @property
    def caption(self) -> str:
        """Names the data and the split; :meth:`models` names the weights."""
        return f"{report.protocol(self._first, self.seeds)}."

    def models(self, names: Sequence[str] | None = None) -> str:
        """Names each network as it was built, with its weights: of some variants, or of all."""
        names = list(self.results if names is None else names)
        return report.describe_networks(self, names, "trainable" not in varying(self.entries))

    def to_latex(
        self,
        rows: str | None = None,
        columns: str | None = None,
        *,
        metric: str | Sequence[str] = "accuracy",
        reference: str | None = USUAL,
        label: str = "tab:study",
        **fixed: Any,
    ) -> str:
        """A table with its caption, for the LaTeX package booktabs.

        It has a row for each variant, and a column for each ``metric``, of which the first is tested
        against ``reference``: by default the best variant, or of :func:`controls` the pretrained one.
        With ``rows`` and ``columns`` it is the two-way table of :meth:`pivot`.
        Keywords choose values of the grid's entries.
        """
        return report.to_latex(
            *report.Table(self, metric, fixed).laid_out(rows, columns, reference), label
        )

    def to_markdown(
        self,
        rows: str | None = None,
        columns: str | None = None,
        *,
        metric: str | Sequence[str] = "accuracy",
        reference: str | None = USUAL,
        **fixed: Any,
    ) -> str:
        """The table of :meth:`to_latex` in Markdown."""
        return report.to_markdown(
            *report.Table(self, metric, fixed).laid_out(rows, columns, reference)
        )

    def methods(self, bibtex: bool = False, latex: bool = False) -> str:
        """A paragraph for a paper on what was run; see :meth:`Result.methods`."""
        return report.study_methods(self).text(bibtex, latex)

    def plot(
        self, metric: str = "accuracy", reference: str | None = None, **options: Any
    ) -> "Figure":
        """The table of :meth:`to_latex` as a figure; see :func:`eeg2img.report.plot_comparison`."""
        return report.plot_comparison(self, metric, reference, **options)

    def plot_grid(
        self, rows: str, columns: str, metric: str = "accuracy", **options: Any
    ) -> "Figure":
        """A heat map of two entries, with a panel for each value of any further one.

        A keyword that names an entry keeps one of its values. The others are those of
        :func:`eeg2img.report.plot_grid`.
        """
        return report.grid_figure(self, rows, columns, metric, options)

    def plot_explanations(
        self, window: Windows | None = None, method: str = "gradcam", **options: Any
    ) -> "Figure":
        """One window under each encoder, explained by models that did not train on it.

        By default it is the window of the last class to which the first of these models gives the
        median probability. The grid's other entries are those of the best variant, unless keywords
        name their values.
        ``target`` is the class to explain, by default the window's own. The other keywords are
        those of :func:`eeg2img.report.plot_encoder_maps`.
        """
        return report.explanations_figure(self, window, method, options)

    def plot_gradcam(
        self, windows: Windows | None = None, *, target: Any = None, **options: Any
    ) -> "Figure":
        """:meth:`Detector.plot_gradcam` for each encoder, by models that did not train on the windows.

        By default they are a typical window of the first class and one of the last. The grid's other
        entries are those of the best variant, unless keywords name their values.
        """
        return report.gradcam_by_encoder(self, windows, target, options)

    def plot_history(self, **options: Any) -> "Figure":
        """:meth:`Result.plot_history`, in a row for each variant that trains in epochs.

        A keyword that names an entry of the grid keeps one of its values.
        """
        return report.history_figure(self, options)

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """:meth:`table` in percent, as text."""
        table = self.table(metric)
        cells = report.score_cells(table, metric)
        columns = {metric: cells["score"], "against the first": cells["difference"]}
        return pd.DataFrame({**columns, "model": table["model"]}).rename_axis(None)

    def cells(
        self, metric: str = "accuracy", reference: str | None = USUAL
    ) -> tuple[pd.DataFrame, str]:
        """The table of :meth:`to_latex` as plain text with the names that code takes, and its caption."""
        return report.Table(self, metric, in_words=False).laid_out(None, None, reference)

    def describe(self, metric: str = "accuracy", reference: str | None = USUAL) -> str:
        """What ``print`` shows, for any metric and reference."""
        cells, caption = self.cells(metric, reference)
        notes = (f"Warning: {warning}" for warning in self.warnings)
        finding = [next(report.describe_finding(self, metric))] if self._are_controls else []
        return "\n".join([cells.to_string(index=False), "", caption, *finding, *notes])

    def describe_best(self, metric: str = "accuracy") -> str:
        """The winner and its corrected score, in a sentence."""
        return report.describe_best(self, metric, {name: name for name in self.runs})

    def finding(self, metric: str = "accuracy") -> str:
        """The results in sentences, for a paper. Of :func:`controls`, the first says what each part added."""
        return " ".join(filter(None, report.describe_finding(self, metric)))

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        cells, caption = self.cells()
        table = cells.set_index(list(cells.columns[:-3]))
        return as_html(self.caption, table, [caption, self.finding(), *self.warnings], whole=True)
