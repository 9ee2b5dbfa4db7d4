"""Pairs up two sets of annotation files, and scores one against the other."""

from pathlib import Path
from typing import Any

from eeg2img.datasets import load
from eeg2img.detection._scoring import score_events
from eeg2img.io import Annotations, is_annotation_file, read_annotations, record_key


def score_files(
    reference: str | Path,
    hypothesis: str | Path,
    duration: float | None = None,
    tolerance: tuple[float, float] = (30.0, 60.0),
) -> dict[str, Any]:
    """:func:`score_events` for two annotation files, or two folders matched by name.

    The reference may also be annotated recordings. ``duration`` serves where no file states one.
    """
    reference, hypothesis = Path(reference), Path(hypothesis)
    truth, found = _annotations(reference), _annotations(hypothesis)
    if reference.is_file() and hypothesis.is_file():
        found = dict(zip(truth, found.values(), strict=True))
    elif reference.is_file() or hypothesis.is_file():
        shared = truth.keys() & found.keys()
        truth, found = (
            {key: side[key] for key in shared} if shared else side for side in (truth, found)
        )
    if lonely := sorted(truth.keys() ^ found.keys()):
        raise ValueError(
            f"{len(lonely)} recordings are on one side only, such as {lonely[0]}: each needs both."
        )
    recordings = []
    for key in sorted(truth):
        if not (seconds := truth[key].duration or found[key].duration or duration):
            raise ValueError(f"No file states how long {key} is: give --duration.")
        recordings.append((truth[key].events, found[key].events, seconds))
    return {**score_events(recordings, tolerance), "recordings": len(recordings)}


def _annotations(source: Path) -> dict[str, Annotations]:
    """By record: from annotation files, or where there are none from the recordings themselves."""

    if source.is_file() and (
        is_annotation_file(source) or source.suffix.lower() in (".tsv", ".csv", ".txt")
    ):
        return {record_key(source): read_annotations(source)}
    found: dict[str, Annotations] = {}
    homes: dict[str, Path] = {}
    for path in sorted(source.rglob("[!.]*")):
        if is_annotation_file(path):
            if homes.setdefault(record_key(path), path.parent) != path.parent:
                raise ValueError(
                    f"Two folders of {source} have annotations for {record_key(path)}."
                )
            found.setdefault(record_key(path), read_annotations(path))
    if not found:
        for recording in load(source):
            if recording.events is None:
                raise ValueError(f"{recording.name} has no annotations to score with.")
            found[record_key(Path(f"{recording.name}.edf"))] = Annotations(
                list(recording.events), recording.duration
            )
    return found
