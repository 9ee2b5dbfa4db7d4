"""Nested cross-validation: each fold chooses its settings within its own training part."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img._utils import to_json
from eeg2img.data import Dataset, Windows, require_labels
from eeg2img.detector import Detector
from eeg2img.encoders import ImageEncoder, as_table
from eeg2img.evaluation._cross_validation import resolve, with_controls
from eeg2img.evaluation._fold import Fold, finish
from eeg2img.evaluation._grid_checks import checked_grid, name_in_grid, outside_of
from eeg2img.evaluation._result import Result
from eeg2img.evaluation._splits import inner_folds, make_folds
from eeg2img.models import as_logits
from eeg2img.recipe import Recipe, RecipeLike
from transfer._utils import check_count, progress

_Candidate = tuple[dict[str, Any], Recipe]


def tune(
    recipe: RecipeLike,
    windows: Windows | Dataset,
    grid: Mapping[str, Sequence[Any]],
    *,
    split: str | None = None,
    folds: int = 5,
    inner: int = 3,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    **overrides: Any,
) -> Result:
    """Score a recipe whose settings are tuned, so that the score owes nothing to the choice.

    Each fold cross-validates every combination in ``grid`` on its own training part. It takes the
    one with the highest balanced accuracy, or of equals the lowest cross-entropy, trains with it, and
    only then meets its test windows. ``result.chosen`` has each fold's choice.

    Parameters
    ----------
    recipe, windows, split, folds, seed, checkpoint, **overrides
        As for :func:`evaluate`.
    grid : dict of lists
        The values to try, such as ``{"encoder.q": [1, 2, 3], "size": [64, 96]}``. A key is an entry
        of the recipe, or ``encoder.`` and an option of its encoder.
    inner : int
        The number of inner folds. They keep the same groups whole as the outer ones.
    """
    grid = checked_grid(grid, also_fixed=("preprocessing",))
    if not grid:
        raise ValueError('Give a grid to tune over, such as {"encoder.q": [1, 2, 3]}.')
    check_count("inner", inner, least=2)
    overrides = outside_of(grid, overrides)
    candidates = [
        _candidate(recipe, overrides, dict(zip(grid, values, strict=True)))
        for values in product(*grid.values())
    ]
    base, windows = resolve(recipe, windows, overrides)
    division, windows = make_folds(windows, split, folds, seed), base.prepare(windows)
    to_run = [
        _TunedFold(base, windows, division.groups, division.fold_of == n, seed, candidates, inner)
        for n in range(division.fold_of.max() + 1)
    ]
    for _, candidate in candidates:
        candidate.new_model(windows.sfreq, seed).try_out(windows)
    finish(to_run, checkpoint)
    tried = {key: list({to_json(c[key]): c[key] for c, _ in candidates}.values()) for key in grid}
    return with_controls(division, to_run, tried)


def _candidate(
    recipe: RecipeLike, overrides: Mapping[str, Any], chosen: dict[str, Any]
) -> _Candidate:
    """The settings as plain data, which a result can store, and their recipe."""
    loaded = Recipe.load(recipe, **{**overrides, **chosen})
    loaded.check()
    plain = {key: as_table(v) if isinstance(v, ImageEncoder) else v for key, v in chosen.items()}
    plain |= {"trainable": loaded.settings["trainable"]} if "trainable" in chosen else {}
    plain |= {k: name_in_grid(k, chosen[k], loaded) for k in ("backbone", "weights") if k in chosen}
    return json.loads(to_json(plain)), loaded


class _TunedFold(Fold):
    def __init__(
        self,
        base: Recipe,
        windows: Windows,
        groups: np.ndarray,
        test: np.ndarray,
        seed: int,
        candidates: Sequence[_Candidate],
        n_inner: int,
    ) -> None:
        super().__init__(base, windows, groups, test, seed, [recipe for _, recipe in candidates])
        self._candidates = candidates
        self._inner_of = np.full(len(windows), -1)
        self._inner_of[~test] = inner_folds(windows[~test], groups[~test], n_inner, seed)

    def train(self) -> Detector:
        if hasattr(self, "outcome"):  # which has the choice on record
            self.facts = {key: self.outcome.record[key] for key in ("chosen", "recipe")}
        else:
            tried = progress(self._candidates, "Settings", unit="setting")
            chosen, recipe = max(tried, key=lambda candidate: self._score(candidate[1]))
            self.facts = {"chosen": chosen, "recipe": recipe.to_dict()}
        return self.fit(Recipe.from_dict(self.facts["recipe"]), self.training)

    def about(self) -> list[Any]:
        return [*super().about(), self._inner_of]

    def _score(self, recipe: Recipe) -> tuple[float, float]:
        y = require_labels(self.windows)
        probabilities = np.zeros((len(y), len(self.windows.classes)))
        for fold in range(self._inner_of.max() + 1):
            held = self._inner_of == fold
            detector = self.fit(recipe, self.training & ~held)
            probabilities[held] = detector.predict_proba(self.windows[held])
        y, probabilities = y[self.training], probabilities[self.training]
        weights = 1 / np.bincount(y)[y]
        hits, of_truth = probabilities.argmax(axis=1) == y, probabilities[np.arange(len(y)), y]
        return round(float(weights @ hits), 9), float(weights @ as_logits(of_truth))
