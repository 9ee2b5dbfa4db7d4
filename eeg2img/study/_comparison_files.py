"""The folder of a comparison: writing it, and reading it back."""

from __future__ import annotations

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.scoring import Result
from eeg2img.study._comparison_figures import about_scores, figures_to_save
from eeg2img.study._comparison_text import Table, describe_best
from eeg2img.support import (
    STUDY_REPORT,
    markdown_text,
    package_versions,
    refuse_foreign,
    remove_outdated,
    reserved,
    safe_filename,
    to_csv,
    to_json,
    write_atomically,
)
from transfer.support import shared_features

if TYPE_CHECKING:
    from eeg2img.pages import StudyText
    from eeg2img.study._comparison import Comparison

_FORMAT_VERSION = 1
_INDEX = "comparison.json"


def write_comparison(study: Comparison, folder: Path, metric: str, report: bool) -> Path:
    """The scores come first, so that they are safe whatever becomes of the figures."""
    from eeg2img.pages import write_study_report

    texts = {
        "comparison.csv": to_csv(study.table(metric).reset_index()),
        "comparison-scores.csv": to_csv(study.frame(by_seed=True).reset_index()),
        "comparison.tex": f"% Written by eeg2img; it needs booktabs.\n{study.to_latex(metric=metric)}",
        "comparison.md": f"<!-- Written by eeg2img -->\n\n{study.to_markdown(metric=metric)}\n"
        f"{markdown_text(study.methods())}\n",
        "comparison.bib": f"Written by eeg2img\n\n{study._methods.references}\n",
    }
    drawn = [folder / name for name in STUDY_REPORT]
    with reserved(folder), shared_features():
        refuse_foreign([folder / _INDEX, *(folder / name for name in texts), *drawn])
        # An earlier study's index or figures must not stand beside these scores, even after a crash.
        remove_outdated([folder / _INDEX, *drawn])
        index = _write_results(study, folder)
        for name, text in texts.items():
            write_atomically(folder / name, text)
        write_atomically(folder / _INDEX, to_json(index))
        figures = figures_to_save(study, metric, explains=report)
        write_study_report(_text(study, metric), figures, folder, page=report)
    return folder


def _text(study: Comparison, metric: str) -> StudyText:
    from eeg2img.pages import TABLE_LABEL, StudyText

    return StudyText(
        f"{len(study.runs)} variants on {study._first.windows.source}",
        about_scores(study, metric),
        study.warnings,
        describe_best(study, metric, study._in_words),
        *Table(study, metric).laid_out(None, None, "best"),
        study.to_latex(metric=[metric, "sensitivity", "specificity"], label=TABLE_LABEL),
        study._methods,
    )


def read_comparison(
    folder: str | Path,
) -> tuple[dict[str, list[Result]], dict[str, dict[str, Any]] | None]:
    """Each variant's results and entries: the arguments of ``Comparison``."""
    path = Path(folder).expanduser()
    path = path.parent if path.is_file() else path
    if not (path / _INDEX).is_file():
        return _read_without_index(path), None
    try:
        index = json.loads((path / _INDEX).read_text(encoding="utf-8"))
        version, groups = index["format_version"], np.array(index["groups"])
        folders = {
            own["name"]: [Path(name).name for name in own["folders"]] for own in index["variants"]
        }
        entries = {own["name"]: own["entries"] for own in index["variants"]}
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path / _INDEX} is damaged, or not of eeg2img ({error}).") from error
    if version > _FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}: upgrade eeg2img to read it.")
    runs = {name: [Result.load(path / own) for own in names] for name, names in folders.items()}
    for result in (result for own in runs.values() for result in own):
        if len(result.windows) != len(groups):
            raise ValueError(f"{path} holds the predictions of several different studies.")
        result.groups = groups
    return runs, entries


def _write_results(study: Comparison, folder: Path) -> dict[str, Any]:
    """Save each result in a subfolder, and return the index of these."""
    variants, entries = [], study.entries.astype(object).where(study.entries.notna(), None)
    for number, (name, runs) in enumerate(study.runs.items(), start=1):
        stem = f"{number}_{safe_filename(name)}"
        folders = [stem, *(f"{stem}_seed{result.seed}" for result in runs[1:])]
        for result, own in zip(runs, folders, strict=True):
            result.save(folder / own, report=False)
        variants.append({"name": name, "entries": entries.loc[name].to_dict(), "folders": folders})
    groups = np.unique(next(iter(study.results.values())).groups, return_inverse=True)[1]
    about = {"format_version": _FORMAT_VERSION, "versions": package_versions()}
    return {**about, "variants": variants, "groups": groups}


def _read_without_index(folder: Path) -> dict[str, list[Result]]:
    """A folder from before there was an index has its variants' names in the table."""
    if not (folder / "comparison.csv").is_file():
        raise FileNotFoundError(
            f"{folder} holds no comparison: give the folder that compare wrote."
        )
    names = pd.read_csv(folder / "comparison.csv", dtype=str, keep_default_na=False)["variant"]
    runs = {
        name: [Result.load(folder / f"{number}_{safe_filename(name)}")]
        for number, name in enumerate(names.str.removeprefix("'"), start=1)
    }
    if any(own.split == "related" for (own,) in runs.values()):
        warnings.warn(
            f"{folder} does not say which records are related, so intervals and tests now go by "
            "record. Its comparison.csv has the intervals by related group.",
            stacklevel=3,
        )
    return runs
