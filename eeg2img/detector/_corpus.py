"""A detector's work on many recordings, of which some may be bad."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from eeg2img.detection import Detection
from eeg2img.detector._detector import Detector
from eeg2img.explain import Explanation
from eeg2img.io import events_filename
from eeg2img.signals import Dataset, Recording
from eeg2img.support import OnError, reported, run_jobs, runs_here, to_csv, write_atomically
from transfer.support import progress

_Result = TypeVar("_Result")


def predict_all(
    detector: Detector, dataset: Dataset, overlap: float = 0.0, on_error: OnError = None
) -> pd.DataFrame:
    """The rows of :meth:`Detector.predict_table` for every recording, side by side in ``parallel``.

    A recording that fails is given to ``on_error``, and left out; by default its error is raised.
    """
    found = dict(_for_each(partial(_predict, overlap=overlap), detector, dataset, on_error))
    if not found:
        return pd.DataFrame()
    tables, seen = zip(*(found[number] for number in sorted(found)), strict=True)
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
    on_error: OnError = None,
    failures: Sequence[str] = (),
    **settings: Any,
) -> dict[Path, Detection]:
    """Write each recording's events and probabilities, and a report; return the events by file.

    The report explains up to ``explained`` events, and lists the ``failures`` so far with those
    that ``on_error`` is given. ``settings`` are those of :meth:`Detector.detect`.
    """
    from eeg2img.report import detection_page

    out, failed = Path(out), list(failures)
    # A bad value fails once, not for every file.
    replace(detector.alarms_, **{key: value for key, value in settings.items() if key != "overlap"})

    def fail(error: Exception) -> None:
        failed.append(str(error))
        with reported(on_error):
            raise error

    targets, found = _distinct_targets(dataset, out, fail), {}
    paths, work = list(targets), partial(Detector.detect, **settings)
    for number, detection in _for_each(work, detector, targets.values(), fail):
        name = paths[number].name.replace("_events.tsv", "_probabilities.csv")
        write_atomically(paths[number].with_name(name), to_csv(detection.curve()))
        found[detection.save(paths[number])] = detection
    in_order = {path: found[path] for path in paths if path in found}
    detections = list(in_order.values())
    page = detection_page(detector, detections, failed, _explained(detector, detections, explained))
    write_atomically(out / "report.html", page)
    return in_order


def _explained(
    detector: Detector, detections: Sequence[Detection], most: int
) -> dict[tuple[int, int], Explanation]:
    """The most confident events, by their recording's number and their own."""
    events = [
        (event.confidence, which, number)
        for which, found in enumerate(detections)
        for number, event in enumerate(found)
    ]
    chosen = sorted((which, number) for _, which, number in sorted(events, reverse=True)[:most])
    return {
        (which, number): detector.explain(
            detections[which].peak_window(number), target=detector.classes_[-1]
        )
        for which, number in progress(chosen, "Explaining", unit="event")
    }


def _distinct_targets(
    dataset: Dataset, out: Path, fail: Callable[[Exception], None]
) -> dict[Path, Recording]:
    """Where each recording's events go; one that would overwrite another's is reported."""
    targets, taken = {}, set()
    for recording in dataset:
        name = events_filename(re.sub(r"[\\/]", "_", recording.name))
        if name.casefold() in taken:
            reason = f"{recording.name} would overwrite the {name} of another recording: rename it."
            fail(ValueError(reason))
        else:
            taken.add(name.casefold())
            targets[out / name] = recording
    return targets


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
