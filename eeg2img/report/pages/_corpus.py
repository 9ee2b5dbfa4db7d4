"""A detector's work on many recordings, of which some may be bad."""

import hashlib
import os
import re
import shutil
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from eeg2img._utils import (
    OnError,
    OutFolder,
    noted,
    package_versions,
    reported,
    run_jobs,
    runs_here,
    to_csv,
    to_json,
    write_atomically,
)
from eeg2img.data import Dataset, Recording
from eeg2img.data.readers import events_filename
from eeg2img.detector import Detector
from eeg2img.events import Detection, Verdicts
from eeg2img.explain import Explanation
from eeg2img.report.pages._review_page import detection_page
from transfer._utils import arrays_from_bytes, arrays_to_bytes, progress

_Result = TypeVar("_Result")
SUMMARY, _SCANS = "detection.json", ".eeg2img-scans"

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


def predict_all(
    detector: Detector, dataset: Dataset, overlap: float = 0.0, on_error: OnError = None
) -> pd.DataFrame:
    """The rows of :meth:`Detector.predict_table` for every recording, side by side in ``parallel``.

    A recording that fails is given to ``on_error``, and left out; by default its error is raised.
    """
    by_recording = dict(_for_each(partial(_predict, overlap=overlap), detector, dataset, on_error))
    if not by_recording:
        return pd.DataFrame()
    tables, seen = zip(*(by_recording[number] for number in sorted(by_recording)), strict=True)
    table = pd.concat(tables)
    if sum(seen):
        warnings.warn(
            f"{sum(seen)} of {len(table)} windows come from records that the model was trained on.",
            stacklevel=2,
        )
    return table.drop(columns=[name for name in ("subject", "label") if (table[name] == "").all()])


def detect_all(
    detector: Detector,
    dataset: Dataset,
    out: str | Path,
    *,
    explained: int = 30,
    tree: str | Path | None = None,
    on_error: OnError = None,
    failures: Sequence[str] = (),
    notes: Sequence[str] = (),
    **settings: Any,
) -> dict[Path, Detection]:
    """Write each recording's events and probabilities, a report and ``detection.json``.

    The events are returned by file. The report explains up to ``explained`` of them. It lists the
    ``failures`` so far with those that ``on_error`` is given, and any warnings in ``notes``.
    ``settings`` are those of :meth:`Detector.detect`. With ``tree``, the files lie under ``out`` as
    their recordings lie under that folder. An earlier run in ``out`` is moved aside, and no other
    file is ever replaced. After an interruption, the same call does not scan finished files again.
    """
    folder, failed = OutFolder(out, "detection", [SUMMARY, "report.html"]), list(failures)
    # A bad value fails once, not for every file.
    detector.alarm_settings(
        **{key: value for key, value in settings.items() if key not in ("overlap", "quiet")},
    )

    def fail(error: Exception) -> None:
        failed.append(str(error))
        with reported(on_error):
            raise error

    targets, finished = _distinct_targets(dataset, folder.path, tree, fail), {}
    files = {path: _files_for(path.relative_to(folder.path)) for path in targets}
    folder.refuse_foreign(name for names in files.values() for name in names)
    folder.clear()
    scans = Scans(folder.path / _SCANS, detector, settings)
    for path, detection in _detections(detector, targets, scans, settings, fail):
        events, curve = files[path]
        folder.write({curve: to_csv(detection.curve()), events: detection.to_tsv()})
        finished[path] = detection
    in_order = {path: finished[path] for path in targets if path in finished}
    detections = list(in_order.values())
    about = {
        "versions": package_versions(),
        "model": detector.recipe.caption,
        "not_examined": failed,
    }
    general = [
        note for note in notes if not any(note in detection.warnings for detection in detections)
    ]
    described = [detection.describe() for detection in detections]
    folder.write({SUMMARY: to_json({**about, "warnings": general, "recordings": described})})
    with noted(general):
        explanations = _explained(detector, detections, explained)
    page = detection_page(detector, detections, failed, explanations, general)
    folder.write({"report.html": page})
    scans.delete()
    return in_order


def _detections(
    detector: Detector,
    targets: Mapping[Path, Recording],
    scans: Scans,
    settings: Mapping[str, Any],
    on_error: OnError,
) -> Iterator[tuple[Path, Detection]]:
    """First those that an interrupted run has scanned, and then the others as they finish."""
    due = []
    for path, recording in targets.items():
        verdicts = scans.get(recording)
        if verdicts:
            yield path, detector._detect(recording, verdicts, **settings)
        else:
            due.append(path)
    work = partial(Detector.detect, **settings)
    for number, detection in _for_each(work, detector, map(targets.__getitem__, due), on_error):
        scans.keep(targets[due[number]], detection._verdicts)
        yield due[number], detection


def _explained(
    detector: Detector, detections: Sequence[Detection], most: int
) -> dict[tuple[int, int], Explanation]:
    """The most confident events, by their recording's number and their own."""
    events = [
        (event.confidence, which, number)
        for which, detection in enumerate(detections)
        for number, event in enumerate(detection)
    ]
    chosen = sorted((which, number) for _, which, number in sorted(events, reverse=True)[:most])
    return {
        (which, number): detector.explain(
            detections[which].peak_window(number), target=detector.classes_[-1]
        )
        for which, number in progress(chosen, "Explaining", unit="event")
    }


def _distinct_targets(
    dataset: Dataset, out: Path, tree: str | Path | None, fail: Callable[[Exception], None]
) -> dict[Path, Recording]:
    """Where each recording's events go; one that would overwrite another's is reported."""
    targets, taken = {}, set()
    for recording in dataset:
        target = out / events_filename(re.sub(r"[\\/]", "_", recording.name))
        if recording.path and tree is not None:
            target = (
                out / _place_in(Path(tree), recording.path) / events_filename(recording.path.stem)
            )
        if recording.path and target.parent.resolve() in (
            recording.path.parent.resolve(),
            recording.path.resolve().parent,
        ):
            raise ValueError(
                f"{out} is among the recordings, where detected events would pass for annotations. "
                "Choose another --out."
            )
        if str(target).casefold() in taken:
            fail(
                ValueError(
                    f"{recording.name} would overwrite the {target.name} of another recording: rename it."
                )
            )
        else:
            taken.add(str(target).casefold())
            targets[target] = recording
    return targets


def _place_in(tree: Path, recording: Path) -> Path:
    """The folder of a recording from the root of its BIDS tree, or else from ``tree``."""
    root = Path(os.path.normpath((tree if tree.is_dir() else tree.parent).expanduser().absolute()))
    parts = Path(os.path.normpath(recording)).parent.parts
    subjects = [number for number, part in enumerate(parts) if part.startswith("sub-")]
    start = len(root.parts) if parts[: len(root.parts)] == root.parts else len(parts)
    return Path(*parts[min([start, *subjects[-1:]]) :])


def _files_for(events: Path) -> tuple[str, str]:
    """The names of a recording's events and of its probabilities."""
    return events.as_posix(), events.as_posix().removesuffix("events.tsv") + "probabilities.csv"


def _predict(detector: Detector, recording: Recording, overlap: float) -> tuple[pd.DataFrame, int]:
    """The table, and how many of its windows were trained on."""
    windows = detector.windows(recording, overlap)
    return detector.predict_table(windows), int(detector.was_trained_on(windows).sum())


def _for_each(
    work: Callable[[Detector, Recording], _Result],
    detector: Detector,
    recordings: Iterable[Recording],
    on_error: OnError,
) -> Iterator[tuple[int, _Result]]:
    """Yield each recording's number and result as it finishes."""
    source = detector if runs_here() else detector.to_bytes()
    jobs = [partial(_attempt, work, source, recording) for recording in recordings]
    for number, result in run_jobs(jobs, "Recordings", "recording"):
        if isinstance(result, Exception):
            with reported(on_error):
                raise result
        else:
            yield number, result


def _attempt(
    work: Callable[[Detector, Recording], _Result], source: Detector | bytes, recording: Recording
) -> _Result | Exception:
    try:
        return work(_opened(source) if isinstance(source, bytes) else source, recording)
    except (ValueError, OSError, MemoryError) as error:
        return error


_opened = lru_cache(maxsize=1)(Detector.load)  # a worker is sent the model with every recording
