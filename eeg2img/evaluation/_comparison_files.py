"""The folder of a comparison: writing it, and reading it back."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeg2img._utils import OutFolder, package_versions, safe_filename, to_csv, to_json
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._scores import VariantScores

_FORMAT_VERSION = 1
_INDEX = "comparison.json"


def score_files(result: Result) -> dict[str, str]:
    """What a result's folder holds beside its report."""
    return {"metrics.json": to_json(result.metrics), "predictions.csv": to_csv(result.predictions)}


def write_scores(study: VariantScores, folder: Path, texts: Mapping[str, str]) -> OutFolder:
    """Write each variant's results, the index of these, and the ``texts`` by their file names."""
    out, (files, index) = OutFolder(folder, "comparison", [_INDEX]), _in_subfolders(study)
    # An earlier study's index or figures must not stand beside these scores, even after a crash.
    out.replace({**files, **texts})
    out.write({_INDEX: to_json(index)})
    return out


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
            variant["name"]: [Path(name).name for name in variant["folders"]]
            for variant in index["variants"]
        }
        entries = {variant["name"]: variant["entries"] for variant in index["variants"]}
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path / _INDEX} is damaged, or not of eeg2img ({error}).") from error
    if version > _FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}: upgrade eeg2img to read it.")
    runs = {
        name: [Result.load(path / folder) for folder in names] for name, names in folders.items()
    }
    for result in (result for by_seed in runs.values() for result in by_seed):
        if len(result.windows) != len(groups):
            raise ValueError(f"{path} holds the predictions of several different studies.")
        result.groups = groups
    return runs, entries


def _in_subfolders(study: VariantScores) -> tuple[dict[str, str], dict[str, Any]]:
    """Each result's files in a subfolder, and the index of these."""
    files: dict[str, str] = {}
    variants, entries = [], study.entries.astype(object).where(study.entries.notna(), None)
    for number, (name, runs) in enumerate(study.runs.items(), start=1):
        stem = f"{number}_{safe_filename(name)}"
        folders = [stem, *(f"{stem}_seed{result.seed}" for result in runs[1:])]
        for result, subfolder in zip(runs, folders, strict=True):
            files |= {f"{subfolder}/{file}": text for file, text in score_files(result).items()}
        variants.append({"name": name, "entries": entries.loc[name].to_dict(), "folders": folders})
    groups = np.unique(next(iter(study.results.values())).groups, return_inverse=True)[1]
    about = {"format_version": _FORMAT_VERSION, "versions": package_versions()}
    return files, {**about, "variants": variants, "groups": groups}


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
    if any(result.split == "related" for (result,) in runs.values()):
        warnings.warn(
            f"{folder} does not say which records are related, so intervals and tests now go by "
            "record. Its comparison.csv has the intervals by related group.",
            stacklevel=3,
        )
    return runs
