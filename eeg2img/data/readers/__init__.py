"""Files and MNE objects as recordings, and annotation files as events."""

from eeg2img._utils import import_modules_of
from eeg2img.data.readers._annotations import (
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
from eeg2img.data.readers._hypnogram import belongs_to, holds_only_annotations
from eeg2img.data.readers._marks import is_plain_note, understand_marks
from eeg2img.data.readers._mne import header_of, read_epochs
from eeg2img.data.readers._read import read, read_file, read_source, subject_of
from eeg2img.data.readers._sidecars import read_explained, unread_notes, warn_unread
from eeg2img.data.readers._signal_file import (
    READERS,
    SUBJECT_COLUMNS,
    CutWindows,
    Options,
    SignalFile,
)
from eeg2img.data.readers._table import TEXT_ENDINGS, NoNumbersError
from eeg2img.data.readers._text import LARGEST_BYTES, find_header, read_lines, read_table, to_number

import_modules_of(__name__)  # each reader registers itself
