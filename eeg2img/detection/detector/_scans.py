"""Keeps the network's verdicts on each finished recording, so that an interrupted detection goes on."""

import hashlib
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.detection._scan import Verdicts
from eeg2img.detection.detector._detector import Detector
from eeg2img.signals import Recording
from eeg2img.support import (
    package_versions,
    to_json,
    write_atomically,
)
from transfer.support import arrays_from_bytes, arrays_to_bytes

_PROBES, _SAMPLES_PER_PROBE = 8, 64


class Scans:
    """A recording's are used again only for the same file, unchanged, and the same model and settings."""

    def __init__(self, folder: Path, detector: Detector, settings: Mapping[str, Any]) -> None:
        data = detector.training_data_
        about: list[Any] = [package_versions(), detector.recipe.to_dict(), repr(data.preprocessing)]
        about += [settings.get("overlap"), settings.get("quiet")]
        self._folder, self._run = folder, hashlib.sha256(to_json(about).encode())
        # A model file holds its date, so the weights are told by what they make of some noise.
        noise = np.random.default_rng(0).standard_normal(
            (1, len(data.channels), data.samples), np.float32
        )
        self._run.update(detector.model_.for_channels(data.channels).logits(10 * noise).tobytes())

    def get(self, recording: Recording) -> Verdicts | None:
        if not self._folder.is_dir():  # as in every run that follows no interruption
            return None
        try:
            path = self._path(recording)
            return Verdicts(**arrays_from_bytes(path.read_bytes())) if path else None
        except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):  # missing or damaged
            return None

    def keep(self, recording: Recording, verdicts: Verdicts) -> None:
        path = self._path(recording)
        if path:
            write_atomically(
                path, arrays_to_bytes({**verdicts._asdict(), "flags": verdicts.flags.astype(str)})
            )

    def delete(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, recording: Recording) -> Path | None:
        """None for a recording that no file holds."""
        if recording.path is None or not recording.path.exists():
            return None
        file, digest = recording.path.stat(), self._run.copy()
        about = [str(recording.path), file.st_size, file.st_mtime_ns, recording.sfreq]
        digest.update(
            to_json([*about, recording.channels, recording.n_samples, recording.gaps]).encode()
        )
        # These show a change of unit, or of a second file that holds the samples.
        for start in np.linspace(0, recording.n_samples - 1, _PROBES).astype(int):
            digest.update(recording.read(start, start + _SAMPLES_PER_PROBE).tobytes())
        return self._folder / f"{digest.hexdigest()[:32]}.npz"
