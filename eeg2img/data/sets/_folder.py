"""Folders of recordings, with labels from wherever their layout keeps them."""

import re
import warnings
from pathlib import Path

from eeg2img._utils import OnError, paths_below, reported
from eeg2img.data import Dataset, Recording
from eeg2img.data.readers import (
    READERS,
    TEXT_ENDINGS,
    NoNumbersError,
    Options,
    belongs_to,
    header_of,
    holds_only_annotations,
    is_annotation_file,
    is_events_table,
    read_file,
    unread_notes,
    warn_unread,
)
from eeg2img.data.sets._folder_names import label_by_file_names, label_by_folders
from eeg2img.data.sets._gathering import gathered, trust_inner_marks
from eeg2img.data.sets._manifest import load_manifest
from transfer._utils import progress

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|changes|records|sha256sums|md5sums|subject-info|participants|manifest|index)\b"
    r"|.*(summary|_channels|_scans|_sessions|_electrodes|_probabilities)\.",
    re.IGNORECASE,
)
_FOLDER_FORMATS = (".mff", ".mefd")
_OTHER_MODALITY = re.compile(r"sub-.*_(ecg|ekg|emg|eog|mov|motion|meg|nirs|physio|stim|beh)\.")
_LARGEST_NOTES = 2**16
_IGNORED_FOLDERS = ("__MACOSX", "derivatives", "sourcedata", "code", "phenotype", "stimuli")


def load_folder(folder: Path, options: Options, on_error: OnError) -> Dataset:
    """Annotations label the recordings; without any, the subfolders are the classes."""
    names = ("manifest.csv", "manifest.tsv")
    manifest = next((path for path in sorted(folder.iterdir()) if path.name.lower() in names), None)
    if manifest:
        return load_manifest(manifest, options, on_error)
    recordings: dict[Path, Recording] = {}
    files = _recording_files(folder)
    paths = [path for path in files if not holds_only_annotations(path)]
    for path in sorted(set(files) - set(paths)):
        if not any(belongs_to(path, recording) for recording in paths):
            warnings.warn(
                f"{path} holds annotations, but no recording beside it has its name.", stacklevel=3
            )
    for path in progress(paths, "Reading", unit="file"):
        with reported(on_error):
            try:
                recordings[path.relative_to(folder)] = read_file(path, options)
            except NoNumbersError:
                warnings.warn(f"Skipped {path}, which has no rows of numbers.", stacklevel=3)
    if not recordings:
        raise ValueError(f"{folder} holds no readable recordings ({', '.join(READERS)}).")

    for path in unread_notes(folder, set(paths)):
        if not _is_ignored(path.relative_to(folder)):
            warn_unread(path)
    has_files = any(recording.has_annotation_file for recording in recordings.values())
    annotated = has_files or trust_inner_marks(recordings.values())
    label_by_folders(recordings, not annotated, options.seizure_labels)
    if not annotated:
        label_by_file_names(recordings.values())
    return gathered(recordings, folder.resolve().name, options)


def _recording_files(folder: Path) -> list[Path]:
    paths = [
        path
        for path in paths_below(folder)
        if (path.suffix.lower() in READERS or path.name.lower().endswith(".fif.gz"))
        and (path.is_file() or path.suffix.lower() in _FOLDER_FORMATS)
        and not _is_ignored(path.relative_to(folder))
        and not header_of(path)
    ]
    # Beside recordings in a binary format, text files are annotations or notes.
    binary = {path.parent for path in paths if path.suffix.lower() not in TEXT_ENDINGS}
    above_binary = {parent for place in binary for parent in (place, *place.parents)}
    return [
        path
        for path in paths
        if path.suffix.lower() not in TEXT_ENDINGS
        or not (
            path.parent in above_binary
            or is_annotation_file(path)
            or _NO_RECORDING.match(path.name)
            or (path.stat().st_size < _LARGEST_NOTES and is_events_table(path))
        )
    ]


def _is_ignored(path: Path) -> bool:
    """Hidden files, and what a BIDS tree holds besides EEG."""
    hidden = any(part.startswith((".", "~$")) or part in _IGNORED_FOLDERS for part in path.parts)
    inside = any(parent.suffix.lower() in _FOLDER_FORMATS for parent in path.parents)
    return hidden or inside or bool(_OTHER_MODALITY.match(path.name))
