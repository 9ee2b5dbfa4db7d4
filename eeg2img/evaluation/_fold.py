"""One fold: trained and predicted here or by a worker, or read back from a checkpoint."""

import hashlib
import json
import pickle
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

from eeg2img._utils import (
    describe_machine,
    package_versions,
    run_jobs,
    runs_here,
    to_json,
    write_atomically,
)
from eeg2img.data import Windows
from eeg2img.detector import Detector
from eeg2img.encoders import ENCODERS
from eeg2img.events import AlarmSettings
from eeg2img.models import FAMILIES, HELD_DETECTORS, Record, learned_before
from eeg2img.recipe import Recipe
from transfer._utils import (
    StartKeptWarning,
    arrays_from_bytes,
    arrays_to_bytes,
    warn_of_idle_settings,
)
from transfer.backbones import BACKBONES, BUILT_IN

Callbacks = Callable[[int], Sequence[Any]]
_WORTH_KEEPING_SECONDS = (
    60  # a checkpoint has no quicker detector, which is trained again if asked for
)
_MOST_IN_MEMORY = 5  # networks that have trained


class Outcome(NamedTuple):
    probabilities: np.ndarray  # (n_test, n_classes)
    history: list[dict[str, float]]
    alarms: AlarmSettings
    record: Record


class Fold:
    """Trains on the windows outside ``test`` and predicts those in it, once :func:`finish` runs it.

    ``training`` may mark fewer windows to train on. ``others`` are further recipes that it may train.
    ``callbacks`` gives fresh Keras callbacks for each training.
    """

    outcome: Outcome
    callbacks: Callable[[], Sequence[Any]] = staticmethod(tuple)
    facts: Mapping[str, Any] = {}  # for the record, of a subclass that trains in its own way

    def __init__(
        self,
        recipe: Recipe,
        windows: Windows,
        groups: np.ndarray,
        test: np.ndarray,
        seed: int,
        others: Sequence[Recipe] = (),
        training: np.ndarray | None = None,
    ) -> None:
        self.recipe, self.seed, self.test = recipe, seed, test
        self.windows, self.groups = windows, groups
        self.training = ~test if training is None else training
        self._detector: Detector | None = None
        self._set_aside: IO[bytes] | None = None
        self._stem: Path | None = None
        self._parts = [
            part
            for one in (recipe, *others)
            for part in (one.to_dict(), *one.settings.get("members", ()))
        ]
        # A worker's own tables lack the networks and the encoders that the user has brought.
        backbones = {part.get("backbone", "") for part in self._parts} - BUILT_IN
        encoders = {spec["name"] for part in self._parts for spec in part.get("encoders", ())}
        self._backbones = {name: BACKBONES[name] for name in backbones & BACKBONES.keys()}
        self._encoders = {name: ENCODERS[name] for name in encoders & ENCODERS.keys()}
        weights = {part.get("weights") for part in self._parts}
        self._detectors = {name: HELD_DETECTORS[name] for name in HELD_DETECTORS.keys() & weights}
        self.warnings: list[str] = []

    @property
    def trains_in_epochs(self) -> bool:
        return FAMILIES[self.recipe.model].trains_in_epochs(self.recipe.settings)

    def check(self) -> None:
        """Refuse test windows that a detector to start from has learned, and note any people."""
        tested = self.windows[self.test]
        for data in learned_before({"members": self._parts}):
            data.refuse_as_test(tested, "The detector that is given as backbone")
            self.warnings += data.people_among(self.windows)

    def adopt(self, detector: Detector, outcome: Outcome) -> None:
        """Stand for a detector that was trained elsewhere."""
        self._detector, self.outcome = detector, outcome

    def detector(self) -> Detector:
        """The trained detector. One that was neither kept nor stored is made again from its seed."""
        if self._detector is None and self._set_aside:
            with suppress(TypeError, ValueError):  # Keras cannot load every layer of a user's own
                self._set_aside.seek(0)
                self._detector = pickle.load(self._set_aside)
        if self._detector is None and self._stem:
            with suppress(FileNotFoundError, ValueError):
                self._detector = Detector.load(self._stem.with_suffix(".eeg2img"))
        if self._detector is None:
            self._detector = self.train()
        return self._detector

    def delete_checkpoint(self) -> None:
        for ending in (".npz", ".eeg2img") if self._stem else ():
            Path(f"{self._stem}{ending}").unlink(missing_ok=True)
            with suppress(OSError):  # other folds, of this run or another, are still there
                Path(str(self._stem)).parent.rmdir()

    def train(self) -> Detector:
        return self.fit(self.recipe, self.training)

    def fit(self, recipe: Recipe, rows: np.ndarray) -> Detector:
        # The result says once in how many folds this happened.
        with warnings.catch_warnings(action="ignore", category=StartKeptWarning):
            detector = Detector(recipe, seed=self.seed)
            return detector.fit(self.windows[rows], self.groups[rows], callbacks=self.callbacks())

    def about(self) -> list[Any]:
        """What decides the outcome, beside the windows and the weights."""
        callbacks = [
            [type(one).__name__, {k: repr(v) for k, v in vars(one).items() if np.isscalar(v)}]
            for one in self.callbacks()
        ]
        return [type(self).__name__, self._parts, self.seed, package_versions(), *callbacks]

    def run(
        self, is_here: bool, keeps: bool, is_one_of_many: bool
    ) -> tuple[Outcome, bytes | None, bytes | None]:
        """The outcome; the model file, if a checkpoint needs it; and the pickled detector.

        Frozen detectors share one network, and stay in memory. Many others would fill it.
        """
        started = time.monotonic()
        BACKBONES.update(self._backbones)
        ENCODERS.update(self._encoders)
        HELD_DETECTORS.update(self._detectors)
        detector = self.train()
        probabilities = detector.predict_proba(self.windows[self.test])
        is_slow = time.monotonic() - started > _WORTH_KEEPING_SECONDS
        model_file = detector.to_bytes() if self._stem and is_slow else None
        record = {**detector.model_.record(), "machine": describe_machine(), **self.facts}
        outcome = Outcome(probabilities, detector.history_, detector.alarms_, record)
        if keeps and is_here and not (is_one_of_many and self.trains_in_epochs):
            self._detector = detector
            return outcome, model_file, None
        return outcome, model_file, cloudpickle.dumps(detector) if keeps else None

    def _fingerprint(self, samples: bytes) -> str:
        """A digest of everything that decides the outcome, so that no other run can pick it up."""
        windows = self.windows
        about = [*self.about(), windows.sfreq, windows.shape, windows.classes, windows.channels]
        digest = hashlib.sha256(to_json(about).encode())
        for array in (
            windows.y,
            windows.onsets,
            windows.records,
            self.groups,
            self.test,
            self.training,
        ):
            digest.update(np.ascontiguousarray(array).tobytes())
        digest.update(samples)
        for recipe in self._parts:
            weights = Path(recipe.get("weights") or "").expanduser()
            if weights.is_file():
                digest.update(weights.read_bytes())
        return digest.hexdigest()[:32]

    def resume(self, checkpoint: str | Path, samples: bytes) -> bool:
        """``samples`` is the digest of its windows."""
        self._stem = Path(checkpoint).expanduser() / self._fingerprint(samples)
        try:
            stored = arrays_from_bytes(self._stem.with_suffix(".npz").read_bytes())
            self.outcome = Outcome(
                stored["probabilities"],
                pd.DataFrame(stored["history"]).to_dict("records"),
                AlarmSettings(*stored["alarms"].tolist()),
                json.loads(str(stored["record"])),
            )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):  # missing or damaged
            return False
        return True

    def accept(self, outcome: Outcome, model_file: bytes | None, pickled: bytes | None) -> None:
        self.outcome = outcome
        if pickled:
            file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the fold)
            self._set_aside = file
            self._set_aside.write(pickled)
        if self._stem is None:
            return
        if model_file:
            write_atomically(self._stem.with_suffix(".eeg2img"), model_file)
        history = pd.DataFrame(outcome.history).to_records(index=False) if outcome.history else []
        arrays = {**outcome._asdict(), "history": history, "alarms": astuple(outcome.alarms)}
        arrays["record"] = to_json(outcome.record)
        write_atomically(self._stem.with_suffix(".npz"), arrays_to_bytes(arrays))


def give_callbacks(folds: Sequence[Fold], callbacks: Callbacks | None) -> None:
    """The folds that train in epochs are numbered through, so that no two write to one file."""
    if callbacks is None:
        return
    if not callable(callbacks):
        raise TypeError(
            "Callbacks remember their training, so each fold needs new ones. Give a function of the "
            'fold\'s number: callbacks=lambda fold: [keras.callbacks.CSVLogger(f"{fold}.csv")].'
        )
    training = [fold for fold in folds if fold.trains_in_epochs]
    for number, fold in enumerate(training):
        fold.callbacks = partial(callbacks, number)
    if not training:
        recipe = folds[0].recipe
        warn_of_idle_settings(["callbacks"], FAMILIES[recipe.model].idle_settings(recipe.settings))


def finish(
    folds: Sequence[Fold],
    checkpoint: str | Path | None = None,
    keep_detectors: bool | Collection[Fold] = True,
) -> None:
    """Give each fold its outcome. Only this process touches ``checkpoint``, so workers need not see it.

    ``keep_detectors`` may list the folds whose detectors may be asked for later.
    """
    kept = (folds if keep_detectors else ()) if isinstance(keep_detectors, bool) else keep_detectors
    for fold in folds:
        fold.check()
    digest = cache(_digest)
    due = [
        one
        for one in folds
        if checkpoint is None or not one.resume(checkpoint, digest(one.windows))
    ]
    is_here = runs_here()
    are_many = sum(fold.trains_in_epochs for fold in kept) > _MOST_IN_MEMORY
    jobs = [partial(fold.run, is_here, fold in kept, are_many) for fold in due]
    for number, finished in run_jobs(jobs, "Folds", "fold"):
        due[number].accept(*finished)


def _digest(windows: Windows) -> bytes:
    digest = hashlib.sha256(repr(windows.preprocessing).encode())
    for X in windows.batches():
        digest.update(X.tobytes())
    return digest.digest()
