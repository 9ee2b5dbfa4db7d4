"""A study: several variants on the same folds, with their tables, tests and figures."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from eeg2img.evaluation.scoring._findings import recall_cells
from eeg2img.evaluation.scoring._methods import Methods, write_methods
from eeg2img.evaluation.study._comparison_figures import (
    about_scores,
    explanations_figure,
    gradcam_by_encoder,
    grid_figure,
    history_figure,
)
from eeg2img.evaluation.study._comparison_files import read_comparison, write_scores
from eeg2img.evaluation.study._comparison_text import (
    Table,
    describe_best,
    describe_finding,
    describe_tests,
    marks_of,
    score_cells,
)
from eeg2img.evaluation.study._scores import USUAL, VariantScores
from eeg2img.evaluation.study._variants import select, varying
from eeg2img.evaluation.study._words import CONTROLS, entry_in_words, setting_in_words
from eeg2img.signals import Windows
from eeg2img.support import (
    as_html,
    bracketed,
    markdown_text,
    reserved,
    to_csv,
    to_latex,
    to_markdown,
)
from transfer.support import shared_features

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

    _HINTS: ClassVar[Mapping[str, str]] = {
        "to_frame to_csv": "study.frame(), which is a pandas table",
        "best_ best_params_ best_score_": "study.best",
    }

    @staticmethod
    def load(folder: str | Path) -> "Comparison":
        """Open what :meth:`save` or ``eeg2img compare`` wrote. The EEG and the models are not in it."""
        return Comparison(*read_comparison(folder))

    def save(self, folder: str | Path, metric: str = "accuracy", report: bool = True) -> Path:
        """Write the tables, the methods, each variant's predictions, figures and a manuscript.

        Unless it is declined, ``report.html`` shows them all, with one window explained.
        """
        folder = Path(folder).expanduser()
        texts = {
            "comparison.csv": to_csv(self.table(metric, USUAL).reset_index()),
            "comparison-scores.csv": to_csv(self.frame(by_seed=True).reset_index()),
            "comparison.tex": f"% Written by eeg2img; it needs booktabs.\n{self.to_latex(metric=metric)}",
            "comparison.md": f"<!-- Written by eeg2img -->\n\n{self.to_markdown(metric=metric)}\n"
            f"{markdown_text(self.methods())}\n",
            "comparison.bib": f"Written by eeg2img\n\n{self._methods.references}\n",
        }
        with reserved(folder), shared_features():
            write_scores(self, folder, texts)  # first, so that they are safe if drawing fails
            self._write_report(folder, metric, page=report)
        return folder

    def _marks(self) -> tuple[pd.Series, list[str]]:
        return marks_of(self, list(self.runs))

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
        return to_latex(*Table(self, metric, fixed).laid_out(rows, columns, reference), label)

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
        return to_markdown(*Table(self, metric, fixed).laid_out(rows, columns, reference))

    def methods(self, bibtex: bool = False, latex: bool = False) -> str:
        """A paragraph for a paper on what was run; see :meth:`Result.methods`."""
        return self._methods.text(bibtex, latex)

    def plot(
        self, metric: str = "accuracy", reference: str | None = None, **options: Any
    ) -> "Figure":
        """The table of :meth:`to_latex` as a figure; see :func:`eeg2img.report.plot_comparison`."""
        from eeg2img.report import plot_comparison

        return plot_comparison(self, metric, reference, **options)

    def plot_grid(
        self, rows: str, columns: str, metric: str = "accuracy", **options: Any
    ) -> "Figure":
        """A heat map of two entries, with a panel for each value of any further one.

        A keyword that names an entry keeps one of its values. The others are those of
        :func:`eeg2img.report.plot_grid`.
        """
        return grid_figure(self, rows, columns, metric, options)

    def plot_explanations(
        self, window: Windows | None = None, method: str = "gradcam", **options: Any
    ) -> "Figure":
        """One window under each encoder, explained by models that did not train on it.

        By default it is the window of the last class to which the first of these models gives the
        median probability. The grid's other entries are those of the best variant, unless keywords
        name their values.
        ``target`` is the class to explain, by default the window's own. The other keywords are
        those of :func:`eeg2img.report.plot_encoder_maps`. Fine-tuned variants train one fold again.
        """
        return explanations_figure(self, window, method, options)

    def plot_gradcam(
        self, windows: Windows | None = None, *, target: Any = None, **options: Any
    ) -> "Figure":
        """:meth:`Detector.plot_gradcam` for each encoder, by models that did not train on the windows.

        By default they are a typical window of the first class and one of the last. The grid's other
        entries are those of the best variant, unless keywords name their values. Fine-tuned variants
        train the windows' folds again.
        """
        return gradcam_by_encoder(self, windows, target, options)

    def plot_history(self, **options: Any) -> "Figure":
        """:meth:`Result.plot_history`, in a row for each variant that trains in epochs.

        A keyword that names an entry of the grid keeps one of its values.
        """
        return history_figure(self, options)

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """:meth:`table` in percent, as text."""
        table = self.table(metric)
        cells = score_cells(table, metric)
        columns = {metric: cells["score"], "against the first": cells["difference"]}
        return pd.DataFrame({**columns, "model": table["model"]}).rename_axis(None)

    def cells(
        self, metric: str = "accuracy", reference: str | None = USUAL
    ) -> tuple[pd.DataFrame, str]:
        """The table of :meth:`to_latex` as plain text with the names that code takes, and its caption."""
        return Table(self, metric, in_words=False).laid_out(None, None, reference)

    def describe(self, metric: str = "accuracy", reference: str | None = USUAL) -> str:
        """What ``print`` shows, for any metric and reference."""
        cells, caption = self.cells(metric, reference)
        notes = (f"Warning: {warning}" for warning in self.warnings)
        finding = [next(describe_finding(self, metric))] if self._are_controls else []
        return "\n".join([cells.to_string(index=False), "", caption, *finding, *notes])

    def describe_best(self, metric: str = "accuracy") -> str:
        """The winner and its corrected score, in a sentence."""
        return describe_best(self, metric, {name: name for name in self.runs})

    def finding(self, metric: str = "accuracy") -> str:
        """The results in sentences, for a paper. Of :func:`controls`, the first says what each part added."""
        return " ".join(filter(None, describe_finding(self, metric)))

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        cells, caption = self.cells()
        table = cells.set_index(list(cells.columns[:-3]))
        return as_html(self.caption, table, [caption, self.finding(), *self.warnings], whole=True)

    @cached_property
    def _methods(self) -> Methods:
        named = [
            {
                entry_in_words(entry): setting_in_words(entry, value)
                for entry, value in values.items()
            }
            for values in self.entries[varying(self.entries)].to_dict("index").values()
        ]
        return write_methods(list(self.runs.values()), named, not self._are_controls)

    def _about(self, metric: str) -> str:
        return about_scores(self, metric)

    def _tests(self, metric: str, reference: str | None) -> str:
        return describe_tests(self, metric, reference, self._in_words)

    def _write_report(self, folder: Path, metric: str, page: bool) -> None:
        from eeg2img.report import RECALL_LABEL, SCORES_LABEL, Draft, StudyPage, write_study_report

        name = self.reference_named(USUAL, metric)
        result, control = self.results[name], ""
        if page and not self._are_controls:
            result._score_without_network()
        if scores := result.facts["no_network"]:
            control = f"{100 * scores[metric]:.2f} {bracketed(*scores['intervals'][metric] or (None, None))}"
        recall = recall_cells(self._recalls(name), result.windows)
        figures, found = self._figures(metric, page)
        draft = Draft(
            f"A comparison of {len(self.runs)} classifiers on {result.windows.source}",
            self._methods,
            self.finding(metric),
            self.to_latex(metric=[metric, "sensitivity", "specificity"], label=SCORES_LABEL),
            to_latex(
                recall,
                f"Recall in % (95% interval), with {self._in_words[name]}. {self.caption}",
                RECALL_LABEL,
            ),
            found,
        )
        cells, caption = Table(self, metric).laid_out(None, None, USUAL)
        content = StudyPage(
            self._about(metric),
            self.warnings,
            cells,
            caption,
            recall,
            self._in_words[name],
            control,
        )
        write_study_report(draft, content if page else None, figures, folder)

    def _figures(self, metric: str, explains: bool) -> tuple[dict[str, "Figure"], str]:
        """Those that suit the grid, by the names of their files."""
        from eeg2img.report import describe_profiles, plot_freezing

        varied = varying(self.entries)
        figures = {"comparison": self.plot(metric)}
        is_complete = not self.entries.duplicated().any() and self.entries.notna().all(axis=None)
        if len(varied) > 1 and is_complete:
            figures["comparison-grid"] = self.plot_grid(varied[0], varied[1], metric)
        is_of_images = all(result.recipe.model == "image" for result in self.results.values())
        if is_of_images and "trainable" in varied and is_complete:
            figures["comparison-freezing"] = plot_freezing(self, metric=metric)
        if not (explains and self._first.has_models):
            return figures, ""
        # A frozen variant is at hand, while a fine-tuned one would train again.
        is_frozen = "trainable" in varied and "head" in set(self.entries["trainable"])
        fixed = (
            {"trainable": "head"}
            if is_frozen
            else {"model": CONTROLS[0]}
            if self._are_controls
            else {}
        )
        name = self._frame.loc[select(self.entries, fixed).index, metric].fillna(-1).idxmax()
        profiled = self.results[name]._profiled()
        figures["comparison-classes"] = profiled.plot_classes()
        found = f"They are those of {self._in_words[name]}. {describe_profiles(profiled.class_findings())}"
        if is_of_images or self._are_controls:
            is_standard = self._first.recipe.settings["gradcam"] == "last"
            draw = self.plot_gradcam if is_standard else self.plot_explanations
            figures["comparison-explanations"] = draw(None, **fixed)
        return figures, found
