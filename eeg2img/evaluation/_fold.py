"""One fold: trained and predicted now, or read back from a checkpoint."""

import hashlib
import io
import time
import zipfile
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd

from eeg2img._detector import Detector
from eeg2img._files import to_json, write_atomically
from eeg2img._recipe import Recipe
from eeg2img._versions import package_versions
from eeg2img._windows import Windows
from eeg2img.detection import AlarmSettings
from transfer._sharing import shared

_WORTH_KEEPING_SECONDS = 60  # a quicker detector is trained again if anyone asks for it


class Fold:
    """Trains on the windows outside ``test``, and predicts those in it.

    Attributes
    ----------
    probabilities : array, shape (n_test, n_classes)
    history : list of dict
    alarms : AlarmSettings
    """

    def __init__(
        self,
        recipe: Recipe,
        windows: Windows,
        groups: np.ndarray,
        test: np.ndarray,
        seed: int,
        checkpoint: str | Path | None,
    ) -> None:
        self.recipe, self.seed, self.test = recipe, seed, test
        self._windows, self._groups = windows, groups
        self._detector: Detector | None = None
        self._stem = None if checkpoint is None else Path(checkpoint) / self._fingerprint()
        if not self._resume():
            started = time.monotonic()
            detector = self.detector()
            self.probabilities, self.history = (
                detector.predict_proba(windows[test]),
                detector.history_,
            )
            self.alarms = detector.alarms_
            self._save(with_detector=time.monotonic() - started > _WORTH_KEEPING_SECONDS)

    def detector(self) -> Detector:
        """The trained detector. If it was not kept, the same seed and data make it again."""
        if self._detector is None and self._stem is not None:
            with suppress(FileNotFoundError, ValueError):
                self._detector = Detector.load(self._stem.with_suffix(".eeg2img"))
        if self._detector is None:
            self._detector = self._train(Detector(self.recipe, seed=self.seed))
        return self._detector

    def release_detector(self) -> None:
        self._detector = None

    def delete_checkpoint(self) -> None:
        for ending in (".npz", ".eeg2img") if self._stem else ():
            Path(f"{self._stem}{ending}").unlink(missing_ok=True)

    def _train(self, detector: Detector) -> Detector:
        return detector.fit(self._windows[~self.test], self._groups[~self.test])

    def _fingerprint(self) -> str:
        """A digest of everything that decides the outcome, so that no other run can pick it up."""
        windows = self._windows
        about = [
            type(self).__name__,
            self.recipe.to_dict(),
            self.seed,
            package_versions(),
            windows.sfreq,
            windows.shape,
            windows.classes,
        ]
        digest = hashlib.sha256(to_json(about).encode())
        for array in (windows.y, windows.onsets, windows.records, self._groups, self.test):
            digest.update(np.ascontiguousarray(array).tobytes())
        digest.update(shared(("digest", windows), lambda: _digest(windows)))
        weights = Path(self.recipe.settings.get("weights") or "")
        if weights.is_file():
            digest.update(weights.read_bytes())
        return digest.hexdigest()[:32]

    def _resume(self) -> bool:
        if self._stem is None:
            return False
        try:
            with np.load(self._stem.with_suffix(".npz"), allow_pickle=False) as stored:
                self.probabilities = stored["probabilities"]
                self.alarms = AlarmSettings(*stored["alarms"].tolist())
                self.history = pd.DataFrame(stored["history"]).to_dict("records")
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):  # missing or damaged
            return False
        return True

    def _save(self, with_detector: bool) -> None:
        if self._stem is None:
            return
        if with_detector:
            self.detector().save(self._stem.with_suffix(".eeg2img"))
        arrays = io.BytesIO()
        history = (
            pd.DataFrame(self.history).to_records(index=False) if self.history else np.empty(0)
        )
        np.savez(
            arrays, probabilities=self.probabilities, history=history, alarms=astuple(self.alarms)
        )
        write_atomically(self._stem.with_suffix(".npz"), arrays.getvalue())


def _digest(windows: Windows) -> bytes:
    digest = hashlib.sha256(repr(windows.preprocessing).encode())
    for X in windows._batches():
        digest.update(X.tobytes())
    return digest.digest()
