"""One fold: trained and predicted here or by a worker, or read back from a checkpoint."""

import hashlib
import json
import time
import uuid
import warnings
import zipfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eeg2img.detection import AlarmSettings, Detector
from eeg2img.models import Recipe, Record
from eeg2img.signals import Windows
from eeg2img.support import (
    arrays_from_bytes,
    arrays_to_bytes,
    describe_machine,
    package_versions,
    run_jobs,
    runs_here,
    to_json,
    write_atomically,
)
from transfer.backbones import BACKBONES, BUILT_IN
from transfer.support import Job, StartKeptWarning, forecast, shared, shared_features

_WORTH_KEEPING_SECONDS = 60  # a quicker detector is trained again if anyone asks for it
_SHARE_OF_THE_HEAD = 0.08  # in the time that a frozen network's first fold takes


class Outcome(NamedTuple):
    probabilities: np.ndarray  # (n_test, n_classes)
    history: list[dict[str, float]]
    alarms: AlarmSettings
    record: Record


class Fold:
    """Trains on the windows outside ``test`` and predicts those in it, once :func:`finish` runs it."""

    outcome: Outcome
    facts: ClassVar[Record] = {}  # for the record, of a subclass that trains in its own way

    def __init__(
        self, recipe: Recipe, windows: Windows, groups: np.ndarray, test: np.ndarray, seed: int
    ) -> None:
        self.recipe, self.seed, self.test = recipe, seed, test
        self.windows, self.groups = windows, groups
        self._detector: Detector | None = None
        self._stored: Path | bytes | None = None
        self._stem: Path | None = None
        # A worker's own table lacks the networks that the user has brought.
        parts = recipe.settings, *recipe.settings.get("members", ())
        names = {part["backbone"] for part in parts if "backbone" in part}
        self._backbones = {name: BACKBONES[name] for name in names & BACKBONES.keys() - BUILT_IN}

    def detector(self) -> Detector:
        """The trained detector. If it was not kept, the same seed and data make it again."""
        if self._detector is None and self._stored is not None:
            with suppress(FileNotFoundError, ValueError):
                self._detector = Detector.load(self._stored)
        if self._detector is None:
            self._detector = self.train()
        return self._detector

    def delete_checkpoint(self) -> None:
        for ending in (".npz", ".eeg2img") if self._stem else ():
            Path(f"{self._stem}{ending}").unlink(missing_ok=True)
            with suppress(OSError):  # other folds, of this run or another, are still there
                Path(str(self._stem)).parent.rmdir()

    def train(self) -> Detector:
        detector = Detector(self.recipe, seed=self.seed)
        # The result says once in how many folds this happened.
        with warnings.catch_warnings(action="ignore", category=StartKeptWarning):
            return detector.fit(self.windows[~self.test], self.groups[~self.test])

    def run(self, run: str, keeps: bool, stores: bool) -> tuple[Outcome, bytes | None]:
        """The outcome, and if it ``stores`` a detector that was slow to train, its model file."""
        started = time.monotonic()
        BACKBONES.update(self._backbones)
        with shared_features(run):
            detector = self.train()
            probabilities = detector.predict_proba(self.windows[self.test])
            stores &= time.monotonic() - started > _WORTH_KEEPING_SECONDS
            content = detector.to_bytes() if stores else None
        self._detector = detector if keeps else None
        record = {**detector.model_.record(), "machine": describe_machine(), **self.facts}
        return Outcome(probabilities, detector.history_, detector.alarms_, record), content

    def _fingerprint(self) -> str:
        """A digest of everything that decides the outcome, so that no other run can pick it up."""
        windows, entries = self.windows, self.recipe.to_dict()
        about = [type(self).__name__, entries, self.seed, package_versions()]
        about += [windows.sfreq, windows.shape, windows.classes, windows.channels]
        digest = hashlib.sha256(to_json(about).encode())
        for array in (windows.y, windows.onsets, windows.records, self.groups, self.test):
            digest.update(np.ascontiguousarray(array).tobytes())
        digest.update(shared(("digest", windows), lambda: _digest(windows)))
        for recipe in (entries, *entries.get("members", ())):
            weights = Path(recipe.get("weights") or "").expanduser()
            if weights.is_file():
                digest.update(weights.read_bytes())
        return digest.hexdigest()[:32]

    def resume(self, checkpoint: str | Path) -> bool:
        self._stem = Path(checkpoint).expanduser() / self._fingerprint()
        self._stored = self._stem.with_suffix(".eeg2img")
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

    def accept(self, outcome: Outcome, model_file: bytes | None) -> None:
        self.outcome = outcome
        if self._stem is None:
            self._stored = model_file
            return
        if model_file:
            write_atomically(self._stem.with_suffix(".eeg2img"), model_file)
        history = pd.DataFrame(outcome.history).to_records(index=False) if outcome.history else []
        arrays = {**outcome._asdict(), "history": history, "alarms": astuple(outcome.alarms)}
        arrays["record"] = to_json(outcome.record)
        write_atomically(self._stem.with_suffix(".npz"), arrays_to_bytes(arrays))


def finish(
    folds: Sequence[Fold],
    checkpoint: str | Path | None = None,
    keep_detectors: bool | Collection[Fold] = True,
) -> None:
    """Give each fold its outcome. Only this process touches ``checkpoint``, so workers need not see it.

    ``keep_detectors`` may list the folds whose detectors are to stay in memory.
    """
    kept = (folds if keep_detectors else ()) if isinstance(keep_detectors, bool) else keep_detectors
    with shared_features():
        due = [fold for fold in folds if checkpoint is None or not fold.resume(checkpoint)]
        run, here = uuid.uuid4().hex, runs_here()
        jobs = [
            partial(
                fold.run,
                run,
                keeps=here and fold in kept,
                stores=checkpoint is not None or (fold in kept and not here),
            )
            for fold in due
        ]
        with forecast(_workloads(due)) as clock:
            for number, finished in run_jobs(jobs, "Folds", "fold"):
                due[number].accept(*finished)
                clock.finish_job()


def _workloads(folds: Sequence[Fold]) -> list[Job]:
    """The folds' costs, where a frozen recipe's later folds find their features ready.

    One recipe's pace says too little of another's, so several are left to the progress bar.
    """
    if any(fold.recipe != folds[0].recipe for fold in folds):
        return []
    jobs = []
    for number, fold in enumerate(folds):
        job = fold.recipe.workload(*fold.windows.shape[:2])
        is_ready = number > 0 and job.activity == "features"
        jobs.append(Job(_SHARE_OF_THE_HEAD * job.cost, "") if is_ready else job)
    return jobs


def _digest(windows: Windows) -> bytes:
    digest = hashlib.sha256(repr(windows.preprocessing).encode())
    for X in windows.batches():
        digest.update(X.tobytes())
    return digest.digest()
