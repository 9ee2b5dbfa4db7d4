"""Folders of recordings, with labels from wherever their layout keeps them."""

import re
import warnings
from contextlib import suppress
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
from eeg2img.data.sets._manifest import is_manifest, load_manifest
from transfer._utils import progress

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|changes|records|sha256sums|md5sums|subject-info|participants|manifest|index)\b"
    r"|.*(summary|_channels|_scans|_sessions|_electrodes|_probabilities)\.",
    re.IGNORECASE,
)
_FOLDER_FORMATS = (".mff", ".mefd")
_OTHER_MODALITY = re.compile(r"sub-.*_(ecg|ekg|emg|eog|mov|motion|meg|nirs|physio|stim|beh)\.")
_LARGEST_NOTES, _SMALLEST_SHARE = 2**16, 10
_IMAGES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".svg")
_NO_EEG = (
    *("", ".md", ".rst", ".pdf", ".doc", ".docx", ".odt", ".pptx", ".html", ".tex", ".bib", ".log"),
    *(".json", ".xml", ".yaml", ".yml", ".toml", ".ini", ".db", ".py", ".ipynb", ".m", ".r"),
    *(".zip", ".gz", ".tar", ".7z", ".rar", ".mp4", ".avi", ".mov", ".eeg2img"),
)
_IGNORED_FOLDERS = ("__MACOSX", "derivatives", "sourcedata", "code", "phenotype", "stimuli")


def load_folder(folder: Path, options: Options, on_error: OnError) -> Dataset:
    """Annotations label the recordings; without any, the subfolders are the classes."""
    names = ("manifest.csv", "manifest.tsv")
    manifest = next((path for path in sorted(folder.iterdir()) if path.name.lower() in names), None)
    if manifest:
        return load_manifest(manifest, options, on_error)
    recordings: dict[Path, Recording] = {}
    contents = [path for path in paths_below(folder) if not _is_ignored(path.relative_to(folder))]
    files = _recording_files(contents)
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
        has_images = any(path.suffix.lower() in _IMAGES for path in contents)
        raise ValueError(
            f"{folder} holds no readable recordings ({', '.join(READERS)})."
            + " To train on ready-made images, give them to transfer.TransferClassifier."
            * has_images
        )
    for path in _of_unknown_formats(contents, paths):
        with reported(on_error):
            raise ValueError(
                f"{path} may be a recording, but its format is none of {', '.join(READERS)}. Convert "
                "it, or move it out of the folder."
            )

    unread = sorted(set(unread_notes(folder, set(paths))) & set(contents))
    has_files = any(recording.has_annotation_file for recording in recordings.values())
    sheets = [] if has_files else list(filter(_is_sheet, unread))
    if len(sheets) == 1 and len(labelled := load_manifest(sheets[0], options, on_error)) >= len(
        paths
    ):
        return labelled
    for path in unread:
        warn_unread(path)
    annotated = has_files or trust_inner_marks(recordings.values())
    label_by_folders(recordings, not annotated, options.seizure_labels)
    if not annotated:
        label_by_file_names(recordings.values())
    return gathered(recordings, folder.resolve().name, options)


def _of_unknown_formats(contents: list[Path], recordings: list[Path]) -> list[Path]:
    """The files that are of about a recording's size or more, and neither documents nor part of one."""
    least = min(path.stat().st_size for path in recordings) / _SMALLEST_SHARE
    names = {path.name.partition(".")[0].lower() for path in recordings}
    return [
        path
        for path in contents
        if path.suffix.lower() not in (*READERS, *_IMAGES, *_NO_EEG) and path.is_file()
        if path.name.partition(".")[0].lower() not in names and path.stat().st_size > least
    ]


def _recording_files(contents: list[Path]) -> list[Path]:
    paths = [
        path
        for path in contents
        if (path.suffix.lower() in READERS or path.name.lower().endswith(".fif.gz"))
        and (path.is_file() or path.suffix.lower() in _FOLDER_FORMATS)
        and not header_of(path)
    ]
    # Beside recordings in a binary format, text files are annotations or notes.
    tables = (*TEXT_ENDINGS, ".parquet")
    binary = {path.parent for path in paths if path.suffix.lower() not in tables}
    above_binary = {parent for place in binary for parent in (place, *place.parents)}
    return [
        path
        for path in paths
        if path.suffix.lower() not in TEXT_ENDINGS
        or not (
            path.parent in above_binary
            or is_annotation_file(path)
            or _NO_RECORDING.match(path.name)
            or (path.stat().st_size < _LARGEST_NOTES and (is_events_table(path) or _is_sheet(path)))
        )
    ]


def _is_sheet(path: Path) -> bool:
    """Whether it lists recordings. A file that cannot be read is reported elsewhere."""
    with suppress(ValueError):
        return is_manifest(path)
    return False


def _is_ignored(path: Path) -> bool:
    """Hidden files, and what a BIDS tree holds besides EEG."""
    hidden = any(part.startswith((".", "~$")) or part in _IGNORED_FOLDERS for part in path.parts)
    inside = any(parent.suffix.lower() in _FOLDER_FORMATS for parent in path.parents)
    return hidden or inside or bool(_OTHER_MODALITY.match(path.name))
