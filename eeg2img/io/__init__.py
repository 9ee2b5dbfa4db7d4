"""Files and MNE objects as recordings, and annotation files as events."""

from eeg2img.io._annotations import (
    Annotations,
    events_filename,
    is_annotation_file,
    is_events_table,
    naming,
    read_annotations,
    read_events,
    record_key,
    reviewed_filename,
)
from eeg2img.io._hypnogram import belongs_to, holds_only_annotations
from eeg2img.io._marks import is_plain_note, understand_marks
from eeg2img.io._mne import header_of, read_epochs
from eeg2img.io._read import READERS, TEXT_ENDINGS, read, read_file, subject_of
from eeg2img.io._sidecars import unread_notes, warn_unread
from eeg2img.io._signal_file import SUBJECT_COLUMNS, AlreadyCutError, Options, SignalFile
from eeg2img.io._table import NoNumbersError
from eeg2img.io._text import LARGEST_BYTES, find_header, read_lines, read_table, to_number

__all__ = ["read", "read_events"]
